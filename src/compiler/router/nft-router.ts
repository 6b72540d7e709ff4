// The firewall, NAT and MSS clamping. Interfaces go by name here, so the rules are in force before one appears.
import { familyOf, formatAddress, formatAddressRange } from '../../net/address.ts';
import { range, type Ranges } from '../../net/ranges.ts';
import { inSubnet, subnetOf, type Cidr } from '../../net/subnet.ts';
import { hasFirewall, outsideOf } from '../../pipeline/firewall.ts';
import { boxesOf } from '../../pipeline/match.ts';
import type { Pipeline } from '../../pipeline/model.ts';
import type { FirewallRule, PortForward, Router } from '../../pipeline/router.ts';
import { conditionsOf } from '../nft-conditions.ts';
import { words } from '../nft-membership.ts';
import { HEADER, readers } from '../nft-fields.ts';
import type { TableBuilder } from '../nft-table.ts';
import type { Link, Machine } from '../plan.ts';

type Addresses = ReadonlyMap<string, readonly Cidr[]>;

const FIELDS = readers({ expression: 'meta iif', devices: [] });
const ESTABLISHED = 'ct state established,related accept';
/** Connection tracking knows nothing of these, and IPv6 stops without them. Errors count as related. */
const LINK_HOUSEKEEPING = [
  'icmpv6 type { nd-router-solicit, nd-router-advert, nd-neighbor-solicit, nd-neighbor-advert } ip6 hoplimit 255 accept',
  'icmpv6 type { mld-listener-query, mld-listener-report, mld2-listener-report } ip6 saddr fe80::/10 accept',
];
const REJECT = ['meta l4proto tcp reject with tcp reset', 'reject with icmpx admin-prohibited'];

const oneOf = (items: readonly string[]): string => (items.length === 1 ? items.join() : `{ ${items.join(', ')} }`);
const named = (names: readonly string[]): string => oneOf([...new Set(names)].map((name) => `"${name}"`));

/** A rule for the packets that arrive on some interfaces, if there are any. */
const arriving = (names: readonly string[], rest: string): string[] =>
  names.length > 0 ? [`iifname ${named(names)} ${rest}`] : [];

function writeRule(table: TableBuilder, { from, to, match, action }: FirewallRule): string[] {
  const places = words(from && `iifname ${named(from)}`, typeof to === 'object' ? `oifname ${named(to)}` : undefined);
  const conditions = boxesOf(match).flatMap((box) => conditionsOf(table, FIELDS, box));
  // A chain of its own keeps a reset from contradicting a protocol in the match.
  const verdict = action === 'reject' ? `jump ${table.chain('firewall_reject', REJECT)}` : action;
  return conditions.map((condition) => words(places, condition, verdict));
}

const portsOf = ({ ports: { from, to } }: PortForward): string => (from === to ? `${from}` : `${from}-${to}`);

/** The packets of a forward once their destination is rewritten. */
function rewritten(forward: PortForward): string {
  const { to, protocols, toPort } = forward;
  const destination = `${HEADER[familyOf(to)]} daddr ${formatAddress(to)}`;
  return `ct status dnat ${destination} meta l4proto ${oneOf(protocols)} th dport ${toPort ?? portsOf(forward)}`;
}

/** With bridge-nf-call-iptables on, bridged frames visit the forward hook. Only one sent to the gateway is routed. */
function passingBridged(bridge: Link, links: readonly Link[]): string[] {
  const ports = links.filter((it) => it.bridge?.name === bridge.name);
  const own = [...new Set([bridge, ...ports].flatMap(({ mac }) => mac ?? []))].sort();
  if (ports.length === 0 || own.length === 0) return [];
  return arriving([bridge.name], `oifname "${bridge.name}" ether daddr != ${oneOf(own)} accept`);
}

function writeFirewall(table: TableBuilder, router: Router, links: readonly Link[]): void {
  const { interfaces, rules, forwards, masquerade } = router;
  const closing = [...new Set(forwards.map((it) => `${rewritten(it)} accept`)), ...arriving(outsideOf(router), 'drop')];
  const dhcp = interfaces.filter(({ sources }) => sources.includes('dhcp'));
  const dhcpv6 = interfaces.flatMap(({ name, sources, delegated }) => [
    ...(sources.some((it) => it !== 'dhcp') ? [name] : []),
    ...(delegated ? [delegated.from] : []),
  ]);
  table.chain(
    'firewall_input',
    [
      'iifname "lo" accept',
      ESTABLISHED,
      ...LINK_HOUSEKEEPING,
      // Answers to a broadcast or a multicast are not known as answers.
      ...arriving(
        dhcp.map(({ name }) => name),
        'meta nfproto ipv4 udp sport 67 udp dport 68 accept',
      ),
      ...arriving(dhcpv6, 'ip6 daddr fe80::/10 udp dport 546 accept'),
      // A rule that keeps guests off the gateway is not meant to leave them without an address.
      ...arriving(
        router.dhcp.map((scope) => scope.interface),
        'meta nfproto ipv4 udp dport 67 accept',
      ),
      ...rules.filter(({ to }) => typeof to !== 'object').flatMap((rule) => writeRule(table, rule)),
      ...closing,
    ],
    'type filter hook input priority filter;',
  );
  const coversAll = rules.some(({ from, to }) => from === undefined && to === undefined);
  const bridges = links.filter(
    ({ name, kind }) => kind === 'bridge' && (coversAll || interfaces.some((it) => it.name === name)),
  );
  table.chain(
    'firewall_forward',
    [
      ESTABLISHED,
      ...bridges.flatMap((bridge) => passingBridged(bridge, links)),
      // NAT passes these by, and they would leave with their inside address.
      ...(masquerade.length > 0 ? [`meta nfproto ipv4 oifname ${named(masquerade)} ct state invalid drop`] : []),
      ...rules.filter(({ to }) => to !== 'gateway').flatMap((rule) => writeRule(table, rule)),
      ...closing,
    ],
    'type filter hook forward priority filter;',
  );
}

function writeNat(table: TableBuilder, router: Router, live: Addresses, isProxied: boolean): void {
  const { interfaces, forwards, masquerade } = router;
  if (forwards.length === 0 && masquerade.length === 0) return;
  const configured = new Map(interfaces.map(({ name, addresses = [] }) => [name, addresses]));
  const addressesOf = (name: string): Cidr[] => [...(configured.get(name) ?? []), ...(live.get(name) ?? [])];
  const subnets = [...new Set([...configured.keys(), ...live.keys()])].flatMap(addressesOf);
  const outside = outsideOf(router);

  /** A SYN proxy calls the server in the client's name, at the address that the client called. */
  const proxied: string[] = [];
  const inbound = forwards.flatMap((forward) => {
    const { interface: device, to, toPort, from, protocols } = forward;
    const [family, host] = [familyOf(to), formatAddress(to)];
    const target = toPort === undefined ? host : `${family === 6 ? `[${host}]` : host}:${toPort}`;
    const rewrite = `meta l4proto ${oneOf(protocols)} th dport ${portsOf(forward)} dnat ${HEADER[family]} to ${target}`;
    const sameFamily = (ranges: Ranges): Ranges => ranges.filter((it) => familyOf(it.from) === family);
    const callers =
      from === undefined ? [`meta nfproto ipv${family}`] : conditionsOf(table, FIELDS, { src: sameFamily(from) });
    const own = [...new Set(addressesOf(device).map(({ address }) => address))].map((address) => range(address));
    if (isProxied && protocols.includes('tcp')) {
      const called = conditionsOf(table, FIELDS, { dst: sameFamily(own) });
      proxied.push(...called.map((it) => `fib saddr type != local ${it} ${rewrite}`));
    }
    return [
      ...callers.flatMap((caller) => arriving([device], `${caller} fib daddr type local ${rewrite}`)),
      ...conditionsOf(table, FIELDS, { dst: sameFamily(own) }).map(
        (called) => `iifname != ${named([device, ...outside])} ${called} ${rewrite}`,
      ),
    ];
  });
  // A server would answer a neighbour directly, from an address that the neighbour did not call.
  const hairpins = forwards.flatMap((forward) => {
    const subnet = subnets.find((cidr) => inSubnet(cidr, forward.to));
    return subnet
      ? [
          `${HEADER[familyOf(forward.to)]} saddr ${formatAddressRange(subnetOf(subnet))} ${rewritten(forward)} masquerade`,
        ]
      : [];
  });
  const outbound =
    masquerade.length > 0 ? [`meta nfproto ipv4 oifname ${named(masquerade)} fib saddr type != local masquerade`] : [];
  if (inbound.length > 0) table.chain('nat_destination', inbound, 'type nat hook prerouting priority -100;');
  if (proxied.length > 0) table.chain('nat_proxied', proxied, 'type nat hook output priority -100;');
  table.chain('nat_source', [...new Set(hairpins), ...outbound], 'type nat hook postrouting priority 100;');
}

function writeClamping(table: TableBuilder, { interfaces }: Router): void {
  const narrow = interfaces.filter(({ clampMss }) => clampMss).map(({ name }) => name);
  if (narrow.length === 0) return;
  const clamp = 'tcp flags & (syn | rst) == syn tcp option maxseg size set rt mtu';
  const rules = ['iifname', 'oifname'].map((side) => `${side} ${named(narrow)} ${clamp}`);
  table.chain('clamp_mss', rules, 'type filter hook forward priority mangle;');
}

export function writeRouter(table: TableBuilder, { router, synProxy }: Pipeline, { links, addresses }: Machine): void {
  if (hasFirewall(router)) writeFirewall(table, router, links);
  writeNat(table, router, addresses ?? new Map(), synProxy !== undefined);
  writeClamping(table, router);
}
