// A stateful access list: it judges the first packet of each forwarded session, and all that fits no session.
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { range, setOf, subtract } from '../net/ranges.ts';
import { boxesOf, inBox, type Box, type Match, type Packet } from './match.ts';

export const ACL_PROTOCOLS = ['tcp', 'udp', 'icmp', 'gre', 'sctp', 'l2tp', 'gtp', 'ipinip', 'other'] as const;
export type AclProtocol = (typeof ACL_PROTOCOLS)[number];

export const VIOLATIONS = ['midSession', 'invalidReset', 'badHandshake', 'unaskedReply', 'icmpAnomaly'] as const;
export type Violation = (typeof VIOLATIONS)[number];

export interface AclPolicy {
  readonly name: string;
  readonly action: 'accept' | 'drop' | 'drop-and-reset';
  readonly reports: boolean;
  /** A packet of the end that opens a session is in any of these, and one of the other end in any of `answering`. */
  readonly opening: readonly Match[];
  readonly answering: readonly Match[];
}

export interface Acl {
  /** The last takes everything. */
  readonly policies: readonly AclPolicy[];
  readonly learningSeconds: number;
  readonly midSession: 'drop' | 'accept';
  readonly invalidReset: 'drop' | 'accept' | 'report';
  readonly unaskedReplies: 'drop' | 'accept';
  readonly reportsASecond: number;
  readonly tracesPackets: boolean;
  readonly periodSeconds: number;
}

/** In seconds. */
export type SessionTimeouts = Readonly<
  Record<Exclude<AclProtocol, 'tcp'> | `tcp-${'handshake' | 'established' | 'fin' | 'reset'}`, number>
>;

const { tcp, udp, icmp, icmpv6, gre, sctp, l2tp, ipip, ipv6 } = IP_PROTOCOL;
const PORTS = { l2tp: [1701], gtp: [2123, 2152, 3386] };

/** A session is of the first kind that holds its first packet. */
export const SESSION_KINDS: ReadonlyMap<AclProtocol, readonly Box[]> = new Map<AclProtocol, Box[]>([
  ['tcp', [{ protocol: setOf(tcp) }]],
  ['l2tp', [{ protocol: setOf(udp), dstPort: setOf(...PORTS.l2tp) }, { protocol: setOf(l2tp) }]],
  ['gtp', [{ protocol: setOf(udp), dstPort: setOf(...PORTS.gtp) }]],
  ['udp', [{ protocol: setOf(udp) }]],
  ['icmp', [{ protocol: setOf(icmp, icmpv6) }]],
  ['gre', [{ protocol: setOf(gre) }]],
  ['sctp', [{ protocol: setOf(sctp) }]],
  ['ipinip', [{ protocol: setOf(ipip, ipv6) }]],
  ['other', [{ protocol: subtract([range(0, 255)], setOf(tcp, udp, icmp, icmpv6, gre, sctp, l2tp, ipip, ipv6)) }]],
]);

const kindsSeen = new Map<number, AclProtocol>();
const TUNNEL_PORTS = new Set(Object.values(PORTS).flat());

export function sessionKindOf(protocol: number, port = 0): AclProtocol {
  const dstPort = TUNNEL_PORTS.has(port) ? port : 0;
  const key = protocol * 2 ** 16 + dstPort;
  if (!kindsSeen.has(key)) {
    const packet = { src: 0n, dst: 0n, tos: 0, protocol, dstPort };
    kindsSeen.set(key, [...SESSION_KINDS].find(([, all]) => all.some((box) => inBox(box, packet)))?.[0] ?? 'other');
  }
  return kindsSeen.get(key) as AclProtocol;
}

export type AclTrace = Pick<AclPolicy, 'name' | 'action'>;

/** The reference for a packet that opens a session. */
export function traceAcl({ policies }: Acl, packet: Packet): AclTrace {
  const takes = ({ opening }: AclPolicy): boolean => opening.flatMap(boxesOf).some((box) => inBox(box, packet));
  const { name, action } = policies.find(takes) as AclPolicy;
  return { name, action };
}
