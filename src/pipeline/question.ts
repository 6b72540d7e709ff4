import { familyOf, parseAddress } from '../net/address.ts';
import {
  DSCP,
  ECN_BITS,
  FLOW_LABEL,
  IP_PROTOCOL,
  PORT,
  PROTOCOL,
  PROTOCOLS_WITH_PORTS,
  TOS,
  VLAN,
} from '../net/header-fields.ts';
import { parseMac } from '../net/mac.ts';
import { parseNumber, type NumberKind } from '../net/numbers.ts';
import { contains } from '../net/ranges.ts';
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import type { Packet } from './match.ts';

/** A packet and its way through the gateway, as a person types them. */
export interface Question {
  readonly in: string;
  readonly out: string;
  readonly src: string;
  readonly dst: string;
  readonly protocol: string;
  readonly srcPort?: string;
  readonly dstPort?: string;
  readonly dscp?: string;
  readonly tos?: string;
  readonly vlan?: string;
  readonly flowLabel?: string;
  readonly srcMac?: string;
  readonly dstMac?: string;
}

export function packetOf(question: Question): Packet {
  const optional = (kind: NumberKind, text?: string): number | undefined =>
    text === undefined ? undefined : parseNumber(kind, text);
  const [src, dst] = [parseAddress(question.src), parseAddress(question.dst)];
  if (familyOf(src) !== familyOf(dst)) throw new Refusal('one address is IPv4 and the other IPv6');
  const isIcmpv6 = question.protocol.toLowerCase() === 'icmp' && familyOf(src) === 6;
  const protocol = isIcmpv6 ? IP_PROTOCOL.icmpv6 : parseNumber(PROTOCOL, question.protocol);
  const [srcPort, dstPort] = [optional(PORT, question.srcPort), optional(PORT, question.dstPort)];
  if ((srcPort ?? dstPort) !== undefined && !contains(PROTOCOLS_WITH_PORTS, BigInt(protocol))) {
    throw new Refusal(`the protocol ${quote(question.protocol)} has no ports`);
  }
  const tos = optional(TOS, question.tos) ?? (optional(DSCP, question.dscp) ?? 0) << ECN_BITS;
  const [srcMac, dstMac] = [question.srcMac, question.dstMac].map((it) => (it === undefined ? it : parseMac(it)));
  if (question.flowLabel !== undefined && familyOf(src) === 4) throw new Refusal('only IPv6 has a flow label');
  const flowLabel = familyOf(src) === 6 ? (optional(FLOW_LABEL, question.flowLabel) ?? 0) : undefined;
  return { flowLabel, src, dst, protocol, srcPort, dstPort, tos, vlan: optional(VLAN, question.vlan), srcMac, dstMac };
}
