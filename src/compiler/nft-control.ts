// The rules that put control traffic in its leaf, before a policy can see it.
import type { ManagementPort } from '../pipeline/model.ts';
import { CONTROL_FRAMES, DHCP_PORTS, DISCOVERY_FRAME, LISTENER_DISCOVERY } from './control-traffic.ts';
import { NEIGHBOUR_DISCOVERY, PPP_CONTROL_FRAME, VLAN_TAG, type FramePattern, type Span } from './control-traffic.ts';
import { words } from './nft-membership.ts';
import { hex, ipv6Only, skipLaterFragments } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';
import { OWN_CONTROL } from './plan.ts';

/** A tree on a bridge's port. */
export interface ControlPlace {
  /** What its chains are named after. */
  readonly tree: string;
  readonly control: string;
  readonly management: readonly ManagementPort[];
  /** The gateway's address on the bridge, if it is known. */
  readonly mac: string | undefined;
}

export const NOT_IP = 'meta protocol != { ip, ip6 }';
const DISCOVERY = `icmpv6 type { ${[NEIGHBOUR_DISCOVERY.join('-'), ...LISTENER_DISCOVERY].join(', ')} }`;
const DHCP = `{ ${[...DHCP_PORTS[4], ...DHCP_PORTS[6]].join(', ')} }`;

const into = (control: string, kinds: readonly string[]): string[] =>
  kinds.map((kind) => `${kind} meta priority set ${control} accept`);

const managing = (way: 'sent' | 'received', ports: readonly ManagementPort[]): string[] =>
  ports.map(
    ({ protocol, port, isGateways }) => `${protocol} ${isGateways === (way === 'sent') ? 'sport' : 'dport'} ${port}`,
  );

/** Rules for the output hook that give the gateway's own SSH, SNMP, DHCP, neighbour discovery and resets this priority. */
export function exemptOwnTraffic(control: string, management: readonly ManagementPort[]): string[] {
  return into(control, [
    ...managing('sent', management),
    `udp sport ${DHCP}`,
    DISCOVERY,
    `meta priority ${OWN_CONTROL}`,
  ]);
}

const span = ([first, last]: Span): string => (first === last ? hex(first) : `${hex(first)}-${hex(last)}`);

/** The payload starts `skipped` bytes into the network header. */
const payloadOf = ({ fields = [] }: FramePattern, skipped: number): string =>
  words(...fields.map(({ at, bytes, within }) => `@nh,${(skipped + at) * 8},${bytes * 8} ${span(within)}`));

/** `type` reads the EtherType. nft 1.0.6 crashes when it lists a raw field after an EtherType that it does not know. */
const recognise = (pattern: FramePattern, type: string, skipped: number): string =>
  words(payloadOf(pattern, skipped) || undefined, type, span(pattern.etherType));

/** The link's own protocols. The kernel sets one tag aside; a second is at the start of the network header. */
function exemptFrames(table: TableBuilder, { tree, control }: ControlPlace): string {
  const innerType = `@nh,${VLAN_TAG.nextTypeOffset * 8},16`;
  const plain = CONTROL_FRAMES.map((it) => recognise(it, 'meta protocol', 0));
  const tagged = CONTROL_FRAMES.map((it) => recognise(it, innerType, VLAN_TAG.bytes));
  const twoTags = table.chain(`${tree}_two_tags`, into(control, tagged));
  const tags = `{ ${VLAN_TAG.types.map(hex).join(', ')} }`;
  const rules = [
    `meta protocol ${tags} jump ${twoTags}`,
    // Linux 7.3 gives PPPoE as the protocol of such a frame, and leaves the second tag where it was.
    `@ll,96,16 ${tags} @ll,128,16 ${tags} jump ${twoTags}`,
    // It gives no protocol for other PPPoE frames that do not hold IP.
    ...into(control, [words(payloadOf(PPP_CONTROL_FRAME, 0), 'meta protocol 0')]),
    'meta protocol 0 return',
    ...into(control, plain),
  ];
  return `${NOT_IP} jump ${table.chain(`${tree}_frames`, rules)}`;
}

function exemptOnPort(table: TableBuilder, place: ControlPlace, own: readonly string[]): string[] {
  // A kernel that finds IPv6 under two tags may not find its ICMP header there.
  const kinds = [DISCOVERY, payloadOf(DISCOVERY_FRAME, 0)].map((kind) => ipv6Only(table.family, kind));
  const discovery = into(place.control, kinds);
  const packets = table.chain(`${place.tree}_control`, [...skipLaterFragments(table.family), ...discovery, ...own]);
  return [exemptFrames(table, place), `jump ${packets}`];
}

/** The opening rules of a port's input policy. */
export function exemptArriving(table: TableBuilder, place: ControlPlace): string[] {
  const { tree, control, mac } = place;
  const toBridge = (kind?: string): string[] => (mac === undefined ? [] : [words(kind, `ether daddr ${mac}`)]);
  // The routing table is asked about the port, where a link-local address of the bridge is unknown.
  const own = table.chain(`${tree}_own`, into(control, ['fib daddr type local', ...toBridge('ip6 daddr fe80::/10')]));
  // An offer is sent to an address that the gateway does not have yet.
  const leases = into(control, ['meta pkttype { broadcast, multicast }', ...toBridge()]);
  return exemptOnPort(table, place, [
    ...managing('received', place.management).map((kind) => `${kind} jump ${own}`),
    `udp dport ${DHCP} jump ${table.chain(`${tree}_dhcp`, [...leases, `jump ${own}`])}`,
  ]);
}

/** The opening rules of a port's output policy. The gateway's own control traffic comes with one of `priorities`. */
export function exemptLeaving(table: TableBuilder, place: ControlPlace, priorities: readonly string[]): string[] {
  const { control, mac } = place;
  const rawDhcp = mac === undefined ? [] : [`udp dport ${span(DHCP_PORTS[4])} ether saddr ${mac}`];
  return [
    ...into(control, [`meta priority { ${priorities.join(', ')} }`]),
    ...exemptOnPort(table, place, into(control, rawDhcp)),
  ];
}
