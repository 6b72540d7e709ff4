// For showing that no key is accepted and ignored.
import { shapeOf } from '../../src/config/shape.ts';
import { HASHES, publicKey } from './users.ts';

export function keysOf(schema, path = []) {
  const shape = shapeOf(schema);
  if (shape.is === 'value') return [path.join('.')];
  if (shape.is === 'either') return [path.join('.'), ...keysOf(shape.group, path)];
  if (shape.is === 'group') return Object.entries(shape.keys).flatMap(([key, it]) => keysOf(it, [...path, key]));
  return keysOf(shape.entry, [...path, '*']);
}

export const under = (prefix, changes) => Object.entries(changes).map(([key, change]) => [`${prefix}.${key}`, change]);

/** `*` stands for the first entry that has the next key, or else for the first. */
export function changed(value = {}, [key, ...rest], leaf) {
  if (key === undefined) return leaf;
  const name = key === '*' ? (Object.keys(value).find((it) => rest[0] in value[it]) ?? Object.keys(value)[0]) : key;
  return Object.assign(structuredClone(value), { [name]: changed(value[name], rest, leaf) });
}

/** An interface of each kind. */
export const ROUTER_BASE = {
  version: 1,
  interfaces: [
    { name: 'lan0', addresses: '192.168.1.1/24', zone: 'inside', 'delegated-prefix': { from: 'ppp0' } },
    { name: 'ppp0', zone: 'outside', pppoe: { parent: 'wan0', user: 'a', password: 'b' }, 'request-prefix': 56 },
    { name: 'v7', vlan: { parent: 'lan0', id: 7 }, addresses: '10.7.0.1/24' },
    { name: 'br0', bridge: { ports: 'eth2' } },
  ],
  schedules: [{ name: 'future', absolute: '2999-01-01' }],
  routes: [{ to: '10.1.0.0/16', via: '192.168.1.5' }],
  nat: {
    masquerade: 'ppp0',
    forwards: [{ name: 'web', interface: 'ppp0', protocol: 'tcp', port: 80, to: '192.168.1.10' }],
  },
  dhcp: [
    {
      name: 'office',
      interface: 'lan0',
      range: '192.168.1.100-192.168.1.199',
      reservations: [{ name: 'printer', mac: '02:00:00:00:00:09', address: '192.168.1.9' }],
    },
  ],
  firewall: { rules: [{ name: 'r', action: 'accept', match: { src: '10.0.0.1', tos: 32 } }] },
};

/** For each key of the router, another value, and `label` or `refused` where it does not change the machine. */
export const ROUTER_CHANGES = new Map([
  ...under('system', { ntp: ['192.0.2.1'], 'name-servers': ['192.0.2.1'], syslog: ['192.0.2.1'] }),
  ...under('interfaces.*', {
    zone: ['outside', 'refused'],
    addresses: ['192.168.1.2/24'],
    mac: ['02:00:00:00:00:01'],
    enabled: [false],
    mtu: [9000],
    'clamp-mss': [true],
    'vlan.parent': ['eth3'],
    'vlan.id': [8],
    'bridge.ports': ['eth3'],
    'bridge.stp': [true],
    'pppoe.parent': ['eth3'],
    'pppoe.user': ['c'],
    'pppoe.password': ['d'],
    'pppoe.service': ['e'],
    'request-prefix': [60],
    'delegated-prefix.from': ['v7', 'refused'],
    'delegated-prefix.subnet': [3],
  }),
  ...under('routes.*', {
    name: ['branch', 'label'],
    to: ['10.2.0.0/16'],
    via: ['192.168.1.6'],
    interface: ['v7'],
    unreachable: [true, 'refused'],
    metric: [5],
    description: ['x', 'label'],
  }),
  ['nat.masquerade', ['v7']],
  ...under('nat.forwards.*', {
    name: ['x', 'label'],
    interface: ['v7'],
    protocol: ['udp'],
    port: [81],
    to: ['192.168.1.10:81'],
    from: ['10.0.0.0/8'],
    description: ['x', 'label'],
  }),
  ...under('dhcp.*', {
    name: ['x', 'label'],
    interface: ['v7', 'refused'],
    range: ['192.168.1.100-192.168.1.150'],
    'lease-time': ['1h'],
    domain: ['office.example'],
    'name-servers': ['192.0.2.1'],
    'router-advertisements': [false],
    description: ['x', 'label'],
  }),
  ...under('dhcp.*.reservations.*', {
    name: ['scanner'],
    mac: ['02:00:00:00:00:08'],
    address: ['192.168.1.8'],
    description: ['x', 'label'],
  }),
  ...under('firewall.rules.*', {
    name: ['x', 'label'],
    action: ['drop'],
    from: ['outside'],
    to: ['gateway'],
    description: ['x', 'label'],
  }),
  ...under('firewall.rules.*.match', {
    src: ['10.0.0.2'],
    dst: ['10.0.0.2'],
    protocol: ['udp'],
    'src-port': [1],
    'dst-port': [1],
    dscp: ['cs2'],
    tos: [64],
    'tos-mask': [0xe0],
    vlan: [7, 'refused'],
    'flow-label': [7],
    application: ['ssh'],
    'icmp-type': ['redirect'],
    'src-domain': ['example.com'],
    'dst-domain': ['example.com'],
    schedule: ['future'],
    operator: ['or'],
  }),
]);

/** For each key of a user, another value, which changes the firmware's account files. */
export const USER_CHANGES = new Map(
  under('system.users.*', { name: 'carol', role: 'admin', 'password-hash': HASHES.bcrypt, keys: publicKey('new') }),
);
