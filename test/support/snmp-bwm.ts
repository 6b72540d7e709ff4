// A configuration with a row in each of BWM-MIB's tables, and with much that the module cannot express.
export const LONG = 'a-name-that-is-too-long-for-any-of-the-columns';

export const EVERYTHING = {
  networks: [
    { name: 'guests', addresses: '192.168.1.128/25, 10.0.0.1-10.0.0.9,fd00::/64', description: 'Visitors' },
    { name: LONG, addresses: ['10.9.0.0/16', '02:00:00:00:00:09'] },
  ],
  schedules: [{ name: 'office', weekly: ['mon-fri 08:00-17:00'] }],
  bwm: {
    borrowing: true,
    'statistics-period': '1s',
    ports: [{ name: 'lan0', bandwidth: 100_000_500, overhead: 4 }],
    'application-ports': [{ name: 'web', ports: ['http', '8000-8080'] }],
    'port-groups': [{ name: 'inside', ports: 'lan0' }],
    'vlan-groups': [{ name: 'floors', vlans: '10,20-29' }],
    'mac-groups': [{ name: 'phones', addresses: '02-00-00-00-00-01' }],
    'policy-groups': [{ name: 'tenants' }],
    filters: [
      { name: 'web', protocol: 'tcp', 'dst-port': 'web' },
      { name: LONG, protocol: ['tcp', 'udp'], 'dst-port': [53, 853] },
      { name: 'syn', protocol: 6, ompc: { base: 'l4-header', offset: 13, length: 1, mask: 2, pattern: 2 } },
      { name: 'site', content: { type: 'hostname', text: 'example.com' } },
    ],
    'filter-groups': [{ name: 'web-syn', filters: 'web, syn' }],
    'filter-policies': [{ name: 'either', filters: ['web-syn', LONG] }],
    rules: [
      { name: 'voice', src: 'phones', priority: 'real-time', guaranteed: 64_500, mark: 'ef', match: { dscp: 'ef' } },
      { name: 'büro', src: ['guests', LONG], priority: 2, guaranteed: '2mbit', 'policy-group': 'tenants' },
      { name: 'dns', parent: 'büro', filter: LONG, mark: { tos: 16, mask: 16 }, schedule: 'office' },
      { name: 'video', filter: 'site', 'per-flow': { by: 'client', max: 100_500 }, description: `${LONG} and more` },
      { name: 'spare', filter: 'either', 'vlan-group': 'floors', 'port-group': 'inside', enabled: false },
    ],
    dscp: [{ name: 'af41', max: 1_000_500 }],
    exempt: [
      { name: 'pair', from: 'dmz0', to: 'lan0' },
      { name: 'port', from: 'dmz0' },
      { name: 'tags', vlan: '100-102' },
    ],
    acl: {
      'default-action': 'accept',
      'mid-session': 'accept',
      'report-period': '1s',
      policies: [{ name: 'no-ping', src: '10.7.0.0/16', protocol: 'icmp', 'icmp-type': 'echo-request' }],
    },
  },
};
