import { familyOf, formatAddress, formatAddressRange, parseAddress, parseAddressRange } from '../../net/address.ts';
import { parseDuration } from '../../net/duration.ts';
import { parseMac } from '../../net/mac.ts';
import { covers, range, type Range, type Ranges } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { holds, hostsOf, inSubnet, subnetOf, type Cidr } from '../../net/subnet.ts';
import { quote } from '../../net/text.ts';
import type { DhcpScope, Reservation, RouterInterface } from '../../pipeline/router.ts';
import { LIMITS } from '../limits.ts';
import type { Networks } from '../networks.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { checkListed, each, listed, type Listed } from './entries.ts';
import { hasOwnIpv6 } from './interfaces.ts';
import { DEFAULT_LEASE, type RouterSections } from './schema.ts';
import { checkForHost } from './values.ts';

type Entries = Salvaged<RouterSections>['dhcp'];
type Entry = NonNullable<NonNullable<Entries>[number]>;

/** An unchanged reservation keeps its set, so that the matches that name it need no second reading. */
const knownHosts = new WeakMap<object, Ranges>();

/** The networks, and each reservation as a network of its address and its MAC address. */
export function withReservations(networks: Networks, entries: Entries, problems: Problems): Networks {
  const all = (entries ?? []).flatMap((scope, at) =>
    listed(scope?.reservations, ['dhcp', at, 'reservations'], 'host', problems),
  );
  if (all.length === 0) return networks;
  const merged = new Map(networks);
  for (const { name, entry, path } of all) {
    if (merged.has(name))
      problems.error([...path, 'name'], `a network or a host is named ${quote(name)} already`, 'rename one');
    const { address, mac } = entry;
    const host = knownHosts.get(entry) ?? (address && mac ? [range(parseAddress(address)), range(parseMac(mac))] : []);
    knownHosts.set(entry, host);
    merged.set(name, host);
  }
  return merged;
}

/** The gateway's address in the subnet that holds all of `wanted`. */
function subnetFor(wanted: Range, { name, addresses = [] }: RouterInterface): Cidr {
  const subnets = addresses.filter(({ address }) => familyOf(address) === 4);
  const own = subnets.find((cidr) => covers([hostsOf(cidr)], [wanted]));
  if (subnets.length === 0) throw new Refusal(`${name} has no static IPv4 address to serve from`, 'give it one');
  if (own === undefined) {
    const known = subnets.map((cidr) => formatAddressRange(subnetOf(cidr))).join(', ');
    throw new Refusal(
      `${formatAddressRange(wanted)} is outside the subnet ${known} of ${name}`,
      `stay within ${formatAddressRange(hostsOf(subnets[0] as Cidr))}`,
    );
  }
  const taken = subnets.find(({ address }) => holds(wanted, address));
  if (taken)
    throw new Refusal(
      `${formatAddressRange(wanted)} holds the gateway's own address`,
      `leave ${formatAddress(taken.address)} out`,
    );
  return own;
}

function readReservations(
  entry: Entry,
  list: Path,
  check: (address: bigint) => void,
  problems: Problems,
): Reservation[] {
  const owners = new Map<string, string>();
  return (entry.reservations ?? []).flatMap((host, at) => {
    const { name, mac, address } = host ?? {};
    if (name === undefined || mac === undefined || address === undefined) return [];
    for (const [key, value] of Object.entries({ mac, address })) {
      const owner = owners.get(value);
      if (owner !== undefined) problems.error([...list, at, key], `${value} is reserved for ${quote(owner)} already`);
      owners.set(value, name);
    }
    problems.attempt([...list, at, 'address'], () => check(parseAddress(address)));
    return [{ name, mac, address: parseAddress(address) }];
  });
}

function readScope({ name, entry, path }: Listed<Entry>, link: RouterInterface, problems: Problems): DhcpScope {
  const pool = entry.range === undefined ? undefined : parseAddressRange(entry.range);
  let own = pool && problems.attempt([...path, 'range'], () => subnetFor(pool, link));
  if (pool && pool.to - pool.from >= LIMITS.leases)
    problems.error([...path, 'range'], `a range holds at most ${LIMITS.leases} addresses`);
  const checkHost = (address: bigint): void => {
    own ??= subnetFor(range(address), link);
    subnetFor(range(address), link);
    if (!inSubnet(own, address)) throw new Refusal(`${formatAddress(address)} is outside the subnet that is served`);
  };
  const reservations = readReservations(entry, [...path, 'reservations'], checkHost, problems);
  const advertises = entry['router-advertisements'] ?? hasOwnIpv6(link);
  if (advertises && !hasOwnIpv6(link)) {
    problems.error(
      [...path, 'router-advertisements'],
      `${link.name} has no IPv6 prefix to advertise`,
      'give it an address or a delegated-prefix',
    );
  } else if (!advertises && pool === undefined && reservations.length === 0 && !problems.isDamaged(entry)) {
    problems.error(path, `${quote(name)} has nothing to hand out`, 'add a range');
  }
  const nameServers =
    each(entry['name-servers'], [...path, 'name-servers'], problems, (text) => checkForHost(parseAddress(text))) ?? [];
  if (nameServers.length > LIMITS.servers)
    problems.error([...path, 'name-servers'], `at most ${LIMITS.servers} servers are taken`);
  const leaseSeconds = Math.round(parseDuration(entry['lease-time'] ?? DEFAULT_LEASE));
  return {
    name,
    interface: link.name,
    own,
    range: pool,
    leaseSeconds,
    domain: entry.domain,
    nameServers,
    advertises,
    reservations,
  };
}

export function readDhcp(entries: Entries, interfaces: readonly RouterInterface[], problems: Problems): DhcpScope[] {
  const served = new Map<string, string>();
  return listed(entries, ['dhcp'], 'DHCP server', problems).flatMap((scope) => {
    const { interface: device } = scope.entry;
    if (device === undefined) return [];
    const link = problems.attempt([...scope.path, 'interface'], () => {
      checkListed(
        device,
        interfaces.map(({ name }) => name),
      );
      const [found, other] = [interfaces.find(({ name }) => name === device) as RouterInterface, served.get(device)];
      if (other !== undefined) throw new Refusal(`${quote(other)} serves ${device} already`, 'merge the two');
      if (found.master !== undefined) throw new Refusal(`${device} is a port of a bridge`, `name ${found.master}`);
      if (found.zone === 'outside') throw new Refusal(`${device} is outside, where the firewall lets no client in`);
      served.set(device, scope.name);
      return found;
    });
    return link === undefined ? [] : [readScope(scope, link, problems)];
  });
}
