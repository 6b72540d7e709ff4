// Turns the pipeline's idea of a packet into Ethernet frames.
import { addressBytes } from '../kernel/address-bytes.ts';
import { familyOf } from '../net/address.ts';
import { IP_PROTOCOL, PROTOCOLS_WITH_PORTS } from '../net/header-fields.ts';
import { contains } from '../net/ranges.ts';
import type { Packet } from '../pipeline/match.ts';
import {
  checksum,
  ETHER_TYPE,
  ETHERNET,
  FRAGMENT_UNIT_BYTES,
  ICMP,
  IPV4,
  IPV6,
  IPV6_FRAGMENT,
  PORTS,
  TCP,
  transportChecksum,
  TRANSPORTS,
  UDP,
  VLAN_TAG,
} from '../kernel/headers.ts';

const DEFAULT_FRAME_BYTES = 100;
const HOP_LIMIT = 64;

export interface Crafted extends Packet {
  /** The untagged frame without FCS, before any fragmenting: 100 unless given, and never less than its headers. */
  readonly frameBytes?: number;
  /** The start of the data; zeros follow. */
  readonly payload?: Buffer;
  /** Splits the packet into fragments that carry this many bytes each, a multiple of 8. */
  readonly fragmentBytes?: number;
  /** The identification that fragments share; a fresh one unless given. */
  readonly id?: number;
  /** ACK unless given. */
  readonly tcpFlags?: number;
  /** An echo request unless given. */
  readonly icmpType?: number;
}

/** The MAC addresses of a frame. */
export interface Hop {
  readonly from: string;
  readonly to: string;
}

interface Piece {
  readonly id: number;
  readonly offset: number;
  readonly more: boolean;
  readonly data: Buffer;
}

let lastId = 0;

function segmentOf(packet: Crafted): Buffer {
  const { protocol, payload = Buffer.alloc(0), frameBytes = DEFAULT_FRAME_BYTES } = packet;
  const family = familyOf(packet.src);
  const transport = TRANSPORTS[protocol] ?? { size: 0 };
  const room = frameBytes - ETHERNET.size - (family === 4 ? IPV4 : IPV6).size;
  const segment = Buffer.alloc(Math.max(room, transport.size + payload.length));
  payload.copy(segment, transport.size);
  if (contains(PROTOCOLS_WITH_PORTS, BigInt(protocol))) {
    segment.writeUInt16BE(packet.srcPort ?? 0, PORTS.src);
    segment.writeUInt16BE(packet.dstPort ?? 0, PORTS.dst);
  }
  if (protocol === IP_PROTOCOL.udp) segment.writeUInt16BE(segment.length, UDP.length);
  if (transport === ICMP) segment[ICMP.type] = packet.icmpType ?? ICMP.echo[family];
  if (transport === TCP) {
    segment[TCP.dataOffset] = (TCP.size / 4) << 4;
    segment[TCP.flags] = packet.tcpFlags ?? TCP.ack;
    segment.writeUInt16BE(0xffff, TCP.window);
  }
  // To UDP a zero means "no checksum"; all ones is the same number.
  if (transport.checksum !== undefined) {
    segment.writeUInt16BE(transportChecksum(packet, segment) || 0xffff, transport.checksum);
  }
  return segment;
}

function ipv4Header(packet: Packet, { id, offset, more, data }: Piece): Buffer {
  const header = Buffer.alloc(IPV4.size);
  header[IPV4.version] = (4 << 4) | (IPV4.size / 4);
  header[IPV4.tos] = packet.tos;
  header.writeUInt16BE(IPV4.size + data.length, IPV4.length);
  header.writeUInt16BE(id & 0xffff, IPV4.id);
  header.writeUInt16BE((more ? IPV4.moreFragments : 0) | (offset / FRAGMENT_UNIT_BYTES), IPV4.fragment);
  header[IPV4.ttl] = HOP_LIMIT;
  header[IPV4.protocol] = packet.protocol;
  addressBytes(packet.src).copy(header, IPV4.src);
  addressBytes(packet.dst).copy(header, IPV4.dst);
  header.writeUInt16BE(checksum(header), IPV4.checksum);
  return header;
}

function ipv6Header(packet: Packet, { id, offset, more, data }: Piece): Buffer {
  const fragmented = more || offset > 0;
  const header = Buffer.alloc(IPV6.size + (fragmented ? IPV6_FRAGMENT.size : 0));
  header.writeUInt16BE((6 << 12) | (packet.tos << 4), IPV6.version);
  header.writeUInt16BE(header.length - IPV6.size + data.length, IPV6.length);
  header[IPV6.next] = fragmented ? IPV6_FRAGMENT.protocol : packet.protocol;
  header[IPV6.hopLimit] = HOP_LIMIT;
  addressBytes(packet.src).copy(header, IPV6.src);
  addressBytes(packet.dst).copy(header, IPV6.dst);
  if (fragmented) {
    const extension = header.subarray(IPV6.size);
    extension[IPV6_FRAGMENT.next] = packet.protocol;
    extension.writeUInt16BE(offset | (more ? IPV6_FRAGMENT.moreFragments : 0), IPV6_FRAGMENT.offset);
    extension.writeUInt32BE(id, IPV6_FRAGMENT.id);
  }
  return header;
}

function ethernetHeader({ src, vlan }: Packet, { from, to }: Hop): Buffer {
  const header = Buffer.alloc(ETHERNET.size + (vlan === undefined ? 0 : VLAN_TAG.size));
  header.write(to.replaceAll(':', ''), ETHERNET.dst, 'hex');
  header.write(from.replaceAll(':', ''), ETHERNET.src, 'hex');
  if (vlan !== undefined) {
    header.writeUInt16BE(ETHER_TYPE.vlan, ETHERNET.type + VLAN_TAG.type);
    header.writeUInt16BE(vlan, ETHERNET.type + VLAN_TAG.control);
  }
  header.writeUInt16BE(ETHER_TYPE[familyOf(src)], header.length - 2);
  return header;
}

/** The frames of a packet, with valid checksums: one, or one for each fragment in order. */
export function craft(packet: Crafted, hop: Hop): Buffer[] {
  if (familyOf(packet.src) !== familyOf(packet.dst)) throw new Error('a packet cannot mix IPv4 and IPv6');
  if ((packet.fragmentBytes ?? 0) % FRAGMENT_UNIT_BYTES !== 0) throw new Error('fragmentBytes is not a multiple of 8');
  const segment = segmentOf(packet);
  const id = packet.id ?? ++lastId;
  const step = packet.fragmentBytes || segment.length || 1;
  const ipHeader = familyOf(packet.src) === 4 ? ipv4Header : ipv6Header;
  return Array.from({ length: Math.ceil(segment.length / step) || 1 }, (_, at) => {
    const [offset, end] = [at * step, (at + 1) * step];
    const data = segment.subarray(offset, end);
    const header = ipHeader(packet, { id, offset, more: end < segment.length, data });
    return Buffer.concat([ethernetHeader(packet, hop), header, data]);
  });
}
