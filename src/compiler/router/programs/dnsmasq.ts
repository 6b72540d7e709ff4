// One dnsmasq serves DHCP, DNS and router advertisements on all the interfaces that have them.
import { familyOf, formatAddress, formatAddressRange, type Family } from '../../../net/address.ts';
import { subnetOf, type Cidr } from '../../../net/subnet.ts';
import type { DhcpScope } from '../../../pipeline/router.ts';
import { FILES, lines, word, type Machine, type Program } from './program.ts';

export const DNSMASQ = 'dnsmasq';
const HOME = '/var/lib/misc';
const CACHED_NAMES = 1000;
/** Room for leases from ranges that are served no longer. */
const SPARE_LEASES = 1000;

const netmask = ({ length }: Cidr): string =>
  [24, 16, 8, 0].map((shift) => ((2 ** 32 - 2 ** (32 - length)) >>> shift) & 0xff).join('.');

/** dnsmasq tags each request with the name of its interface. */
const option = (scope: DhcpScope, ...fields: string[]): string =>
  `dhcp-option=${[`tag:${word(scope.interface)}`, ...fields].join(',')}`;

/** Without the option clients are given the gateway, and with an empty one nothing. */
function nameServers(scope: DhcpScope, family: Family): string | false {
  const addresses = scope.nameServers.filter((address) => familyOf(address) === family).map(formatAddress);
  if (scope.nameServers.length === 0) return false;
  return family === 4
    ? option(scope, 'option:dns-server', ...addresses)
    : option(scope, 'option6:dns-server', ...addresses.map((address) => `[${address}]`));
}

function ipv4(scope: DhcpScope, own: Cidr): string {
  const { range, domain, leaseSeconds, reservations } = scope;
  const pool = range ? [range.from, range.to].map(formatAddress) : [formatAddress(subnetOf(own).from), 'static'];
  return lines(
    `dhcp-range=${pool.join(',')},${netmask(own)},${leaseSeconds}`,
    nameServers(scope, 4),
    domain !== undefined && `domain=${word(domain)},${formatAddressRange(subnetOf(own))}`,
    ...reservations.flatMap(({ name, mac, address }) => {
      // The final point keeps a host called "ignore" or "12h" from being read as a keyword or a time.
      const names = [...(domain === undefined ? [] : [`${name}.${domain}`]), name].map((it) => `${word(it)}.`);
      return [
        `dhcp-host=${word(mac)},${formatAddress(address)},${word(name)}.`,
        `host-record=${names.join(',')},${formatAddress(address)}`,
      ];
    }),
  );
}

function ipv6(scope: DhcpScope): string {
  return lines(
    `dhcp-range=::,constructor:${word(scope.interface)},ra-only,${scope.leaseSeconds}`,
    nameServers(scope, 6),
    scope.domain !== undefined && option(scope, 'option6:domain-search', word(scope.domain)),
  );
}

const mostLeases = ({ range, reservations }: DhcpScope): number =>
  reservations.length + (range ? Number(range.to - range.from) + 1 : 0);

export function dnsmasq(scopes: readonly DhcpScope[], machine: Machine): Program[] {
  if (scopes.length === 0) return [];
  const general = lines(
    'bind-dynamic',
    'except-interface=lo',
    'no-hosts',
    'domain-needed',
    `cache-size=${CACHED_NAMES}`,
    `resolv-file=${HOME}/${FILES.upstream}`,
    'clear-on-reload',
    `dhcp-leasefile=${HOME}/${FILES.leases}`,
    `dhcp-lease-max=${scopes.reduce((sum, scope) => sum + mostLeases(scope), SPARE_LEASES)}`,
    'dhcp-authoritative',
    // A client of this name would be every browser's proxy.
    'dhcp-name-match=set:proxy/name,wpad',
    'dhcp-ignore-names=tag:proxy/name',
    'quiet-ra',
  );
  const served = scopes.flatMap((scope) => [
    lines(`interface=${word(scope.interface)}`),
    scope.own ? ipv4(scope, scope.own) : '',
    scope.advertises ? ipv6(scope) : '',
  ]);
  return [
    {
      id: DNSMASQ,
      command: 'dnsmasq',
      package: 'dnsmasq-base',
      args: [
        ...['--keep-in-foreground', '--log-facility=-', '--pid-file=', `--conf-file=${HOME}/dnsmasq.conf`],
        ...(machine.hasOnlyRoot ? ['--user=root', '--group='] : []),
      ],
      home: HOME,
      files: { 'dnsmasq.conf': [general, ...served].join('') },
      // Its DHCP socket can be bound to an interface's index.
      follows: scopes.map((scope) => scope.interface),
      greeting: 'started, version',
      graceMs: 0,
    },
  ];
}
