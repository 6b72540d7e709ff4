// The headers of an IP packet, read where they lie. One view serves packet after packet.
import { IP_PROTOCOL, PROTOCOLS_WITH_PORTS } from '../net/header-fields.ts';
import { contains } from '../net/ranges.ts';
import { IPV4, IPV6, IPV6_FRAGMENT, PORTS, TCP, UDP } from './headers.ts';
import { kindOf, newTuple, TUPLE } from './tuple.ts';

/** Hop-by-hop options, routing and destination options. */
const IPV6_OPTIONS = [0, 43, 60];
const OPTION_UNIT_BYTES = 8;
const HAS_PORTS = Uint8Array.from({ length: 256 }, (_, it) => Number(contains(PROTOCOLS_WITH_PORTS, BigInt(it))));

export class IpView {
  /** Without ports unless `hasPorts`. */
  readonly tuple = newTuple();
  protocol = 0;
  tos = 0;
  hasPorts = false;
  /** As the IP header has it. */
  bytes = 0;
  /** These are set while `isTcp`. */
  isTcp = false;
  flags = 0;
  sequence = 0;
  acknowledged = 0;
  /** Where the data of TCP or UDP starts, and its whole length, however much of it is at hand. */
  dataAt = 0;
  dataBytes = 0;
  /** None in a later fragment. */
  private transportAt: number | undefined;

  /** Returns false for what is not IP. `wireBytes` serves for a merged packet that is too long for its header. */
  read(buffer: Buffer, start = 0, end = buffer.length, wireBytes = end - start): boolean {
    const family = (buffer[start] ?? 0) >> 4;
    if (family === 4 && end - start >= IPV4.size) this.readIpv4(buffer, start, wireBytes);
    else if (family === 6 && end - start >= IPV6.size) this.readIpv6(buffer, start, end, wireBytes);
    else return false;
    const at = this.transportAt ?? end;
    this.hasPorts = HAS_PORTS[this.protocol] === 1 && at + PORTS.size <= end;
    this.isTcp = this.protocol === IP_PROTOCOL.tcp && at + TCP.size <= end;
    this.tuple[TUPLE.ports] = this.hasPorts ? buffer.readInt32BE(at) : 0;
    this.tuple[TUPLE.kind] = kindOf(this.protocol, family);
    this.dataAt = at + (this.isTcp ? (buffer.readUInt8(at + TCP.dataOffset) >> 4) * 4 : UDP.size);
    this.dataBytes = Math.max(0, start + this.bytes - this.dataAt);
    if (!this.isTcp) return true;
    this.flags = buffer.readUInt8(at + TCP.flags);
    this.sequence = buffer.readInt32BE(at + TCP.sequence);
    this.acknowledged = buffer.readInt32BE(at + TCP.acknowledged);
    return true;
  }

  private readIpv4(buffer: Buffer, start: number, wireBytes: number): void {
    const { tuple } = this;
    for (let step = 1; step < 4; step++) tuple[TUPLE.src + step] = tuple[TUPLE.dst + step] = 0;
    tuple[TUPLE.src] = buffer.readInt32BE(start + IPV4.src);
    tuple[TUPLE.dst] = buffer.readInt32BE(start + IPV4.dst);
    this.protocol = buffer.readUInt8(start + IPV4.protocol);
    this.tos = buffer.readUInt8(start + IPV4.tos);
    this.bytes = buffer.readUInt16BE(start + IPV4.length) || wireBytes;
    const isFirst = (buffer.readUInt16BE(start + IPV4.fragment) & IPV4.offsetMask) === 0;
    this.transportAt = isFirst ? start + (buffer.readUInt8(start) & 0x0f) * 4 : undefined;
  }

  private readIpv6(buffer: Buffer, start: number, end: number, wireBytes: number): void {
    for (let step = 0; step < TUPLE.ports; step++) this.tuple[step] = buffer.readInt32BE(start + IPV6.src + 4 * step);
    this.tos = (buffer.readUInt16BE(start) >> 4) & 0xff;
    const length = buffer.readUInt16BE(start + IPV6.length);
    this.bytes = length === 0 ? wireBytes : IPV6.size + length;
    let [next, at, isFirst] = [buffer.readUInt8(start + IPV6.next), start + IPV6.size, true];
    while (
      isFirst &&
      at + OPTION_UNIT_BYTES <= end &&
      (next === IPV6_FRAGMENT.protocol || IPV6_OPTIONS.includes(next))
    ) {
      const isFragment = next === IPV6_FRAGMENT.protocol;
      isFirst = !isFragment || (buffer.readUInt16BE(at + IPV6_FRAGMENT.offset) & IPV6_FRAGMENT.offsetMask) === 0;
      next = buffer.readUInt8(at);
      at += OPTION_UNIT_BYTES * (isFragment ? 1 : 1 + buffer.readUInt8(at + 1));
    }
    this.protocol = next;
    this.transportAt = isFirst ? at : undefined;
  }
}
