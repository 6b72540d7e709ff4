import { familyOf, parseAddress } from '../net/address.ts';
import { applicationAt, HELPERS } from '../net/applications.ts';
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
import { splitEndpoint } from '../net/endpoint.ts';
import { parseIcmpType } from '../net/icmp-types.ts';
import { parseMac } from '../net/mac.ts';
import { parseNumber, type NumberKind } from '../net/numbers.ts';
import { contains } from '../net/ranges.ts';
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { STAGE, WAY, type Packet } from './match.ts';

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
  readonly icmpType?: string;
  /** One of STATES. */
  readonly state?: string;
  /** Filters, between commas. */
  readonly has?: string;
  /** An address with or without a port, as it is outside NAT. */
  readonly natSrc?: string;
  readonly natDst?: string;
}

/** A packet's place in its connection: the first, a later one of the opener, an answer, or data that a helper follows. */
export const STATES = ['new', 'original', 'reply', 'related'] as const;
type State = (typeof STATES)[number];

/** Unless the question says, what comes from an application's port is a reply, and so is an answer of ICMP. */
export function stateOf(question: Question): State {
  const given = STATES.find((it) => it === question.state?.toLowerCase());
  if (given) return given;
  if (question.state !== undefined)
    throw new Refusal(`${quote(question.state)} is not a state`, `use one of ${STATES.join(', ')}`);
  if (question.icmpType !== undefined)
    return parseIcmpType(question.icmpType).name.endsWith('request') ? 'new' : 'reply';
  const isKnown = (port?: string): boolean =>
    port !== undefined &&
    applicationAt(parseNumber(PROTOCOL, question.protocol), parseNumber(PORT, port)) !== undefined;
  return isKnown(question.srcPort) && !isKnown(question.dstPort) ? 'reply' : 'new';
}

function tracked(state: State, protocol: number): Pick<Packet, 'stage' | 'way' | 'helper'> {
  const helper = Object.values(HELPERS).find((it) => IP_PROTOCOL[it.protocol] === protocol)?.number;
  return {
    stage: state === 'new' ? STAGE.opens : STAGE.follows,
    way: state === 'reply' ? WAY.reply : WAY.original,
    helper: state === 'related' ? helper : undefined,
  };
}

function icmpTypeOf({ icmpType }: Question, protocol: number): number | undefined {
  if (icmpType === undefined) return undefined;
  if (protocol !== IP_PROTOCOL.icmp && protocol !== IP_PROTOCOL.icmpv6) throw new Refusal('only ICMP has a type');
  const number = parseIcmpType(icmpType)[protocol === IP_PROTOCOL.icmp ? 4 : 6];
  if (number === undefined) throw new Refusal(`this family's ICMP has no ${quote(icmpType)}`);
  return number;
}

function translatedOf({ natSrc, natDst }: Question): Packet['translated'] {
  const [src, dst] = [natSrc, natDst].map((text) => (text === undefined ? undefined : splitEndpoint(text)));
  return {
    src: src && parseAddress(src.host),
    dst: dst && parseAddress(dst.host),
    srcPort: src?.port,
    dstPort: dst?.port,
  };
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
  const [vlan, icmpType] = [optional(VLAN, question.vlan), icmpTypeOf(question, protocol)];
  const state = tracked(stateOf(question), protocol);
  const { has, natSrc, natDst } = question;
  return {
    ...{ flowLabel, src, dst, protocol, srcPort, dstPort, tos, vlan, srcMac, dstMac, icmpType, ...state },
    ...(has !== undefined && { filters: new Set(has.split(',').map((it) => it.trim().normalize('NFC'))) }),
    ...((natSrc ?? natDst) !== undefined && { translated: translatedOf(question) }),
  };
}
