// The addresses and settings of each interface.
import { familyOf, formatAddress, formatAddressRange } from '../../net/address.ts';
import { Refusal } from '../../net/refusal.ts';
import { formatCidr, holds, hostsOf, LINK_LOCAL, parseCidr, subnetOf, type Cidr } from '../../net/subnet.ts';
import { didYouMean, quote } from '../../net/text.ts';
import { ADDRESS_SOURCES, type AddressSource, type RouterInterface } from '../../pipeline/router.ts';
import { LIMITS } from '../limits.ts';
import type { Problems } from '../problems.ts';
import { checkListed, each } from './entries.ts';
import type { LinkNode } from './links.ts';
import { checkForHost } from './values.ts';

const ETHERNET_MTU = 1500;
const LEAST_IPV6_MTU = 1280;
const NOT_FOR_PORTS = ['addresses', 'zone', 'clamp-mss', 'delegated-prefix', 'request-prefix'] as const;

function parseAddressing(text: string): Cidr | AddressSource {
  const source = ADDRESS_SOURCES.find((word) => word === text.toLowerCase());
  if (source !== undefined) return source;
  if (!/[.:]/.test(text)) {
    const fix =
      didYouMean(text, ADDRESS_SOURCES) ?? `write it like 192.168.1.1/24, or use ${ADDRESS_SOURCES.join(', ')}`;
    throw new Refusal(`${quote(text)} is not an address`, fix);
  }
  const cidr = parseCidr(text);
  const hosts = hostsOf(cidr);
  if (holds(hosts, checkForHost(cidr.address))) return cidr;
  const which = cidr.address < hosts.from ? 'network' : 'broadcast';
  throw new Refusal(
    `${text} is the ${which} address of its subnet`,
    `use one such as ${formatCidr({ ...cidr, address: hosts.from })}`,
  );
}

export const hasOwnIpv6 = ({ addresses, delegated }: RouterInterface): boolean =>
  delegated !== undefined ||
  (addresses ?? []).some(({ address }) => familyOf(address) === 6 && !holds(LINK_LOCAL, address));

function readInterface(node: LinkNode, problems: Problems): RouterInterface {
  const { name, entry, path, virtual, master, zone } = node;
  const { mac, mtu, enabled, 'delegated-prefix': delegation } = entry;
  const addressing = each(entry.addresses, [...path, 'addresses'], problems, parseAddressing);
  const isSetUp = [entry.addresses, entry.zone, mac, virtual, delegation, node.carries].some(Boolean);
  const it: RouterInterface = {
    ...{ name, zone, mac, virtual, master, mtu },
    up: enabled ?? (isSetUp || undefined),
    clampMss:
      entry['clamp-mss'] ?? (master === undefined && (virtual?.kind === 'pppoe' || (mtu ?? Infinity) < ETHERNET_MTU)),
    addresses: addressing?.filter((item) => typeof item !== 'string'),
    sources: ADDRESS_SOURCES.filter((source) => addressing?.includes(source)),
    requestedPrefix: entry['request-prefix'],
    delegated: delegation?.from === undefined ? undefined : { from: delegation.from, subnet: delegation.subnet ?? 0 },
  };

  for (const key of master === undefined ? [] : NOT_FOR_PORTS) {
    if (entry[key] === undefined) continue;
    problems.errorInKey(
      [...path, key],
      `${quote(name)} is a port of a bridge, so ${key} would do nothing`,
      `set it on ${master ?? ''}`,
    );
  }
  if (virtual?.kind === 'pppoe' && (it.sources.includes('dhcp') || it.addresses?.length)) {
    problems.error(
      [...path, 'addresses'],
      'a PPPoE session gets its addresses from the provider',
      'keep only slaac and dhcpv6',
    );
  }
  if ((mtu ?? Infinity) < LEAST_IPV6_MTU && (hasOwnIpv6(it) || it.sources.some((source) => source !== 'dhcp'))) {
    problems.error([...path, 'mtu'], `IPv6 needs an MTU of at least ${LEAST_IPV6_MTU}`);
  }
  if ((it.addresses?.length ?? 0) <= LIMITS.addressesPerInterface) return it;
  problems.error([...path, 'addresses'], `an interface takes at most ${LIMITS.addressesPerInterface} addresses`);
  return { ...it, addresses: [] };
}

function checkSubnets(all: readonly (readonly [RouterInterface, LinkNode])[], problems: Problems): void {
  const subnets = all
    .flatMap(([{ addresses = [] }, node]) => addresses.map((cidr) => ({ ...subnetOf(cidr), cidr, node })))
    .filter(({ from }) => !holds(LINK_LOCAL, from))
    .sort((a, b) => Number(a.from - b.from || b.to - a.to));
  // Prefixes either nest or lie apart, so each need only be compared with the widest before it.
  let widest: (typeof subnets)[number] | undefined;
  const seen = new Set<bigint>();
  for (const it of subnets) {
    const where = [...it.node.path, 'addresses'];
    if (widest === undefined || it.from > widest.to) widest = it;
    if (widest.node !== it.node) {
      const [own, other] = [it, widest].map((subnet) => `${formatAddressRange(subnet)} of ${subnet.node.name}`);
      problems.error(
        where,
        `the subnet ${own ?? ''} overlaps ${other ?? ''}`,
        'give each its own, or join them in a bridge',
      );
    } else if (seen.has(it.cidr.address)) {
      problems.error(where, `${formatAddress(it.cidr.address)} is listed twice`, 'remove one');
    }
    seen.add(it.cidr.address);
  }
}

function checkDelegations(all: readonly (readonly [RouterInterface, LinkNode])[], problems: Problems): void {
  const byName = new Map(all.map(([it]) => [it.name, it]));
  const taken = new Map<string, string>();
  for (const [{ name, delegated, requestedPrefix }, { path }] of all) {
    if (requestedPrefix !== undefined && !all.some(([it]) => it.delegated?.from === name)) {
      problems.error(
        [...path, 'request-prefix'],
        'no interface takes a subnet of this prefix',
        'give one a delegated-prefix',
      );
    }
    if (delegated === undefined) continue;
    const { from, subnet } = delegated;
    problems.attempt([...path, 'delegated-prefix'], () => {
      const upstream = byName.get(checkListed(from, [...byName.keys()]));
      const [subnets, other] = [2 ** (64 - (upstream?.requestedPrefix ?? 0)), taken.get(`${from} ${subnet}`)];
      if (upstream?.delegated) throw new Refusal(`${from} cannot both ask for a prefix and take a subnet of one`);
      if (subnet >= subnets) throw new Refusal(`the prefix that ${from} asks for has only subnets 0 to ${subnets - 1}`);
      if (other !== undefined) throw new Refusal(`${other} has subnet ${subnet} already`, 'give each another subnet');
      taken.set(`${from} ${subnet}`, name);
    });
  }
}

export function readInterfaces(nodes: readonly LinkNode[], problems: Problems): RouterInterface[] {
  const all = nodes.map((node) => [readInterface(node, problems), node] as const);
  checkSubnets(all, problems);
  checkDelegations(all, problems);
  // The kernel takes a VLAN down with its parent, and refuses to bring it up alone.
  const down = new Set<string>();
  return all.map(([it]) => {
    if (it.up !== false && !(it.virtual?.kind === 'vlan' && down.has(it.virtual.parent))) return it;
    down.add(it.name);
    return { ...it, up: false };
  });
}
