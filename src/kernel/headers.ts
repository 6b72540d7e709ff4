// Where the fields of each header lie, for writing packets and for reading them.
import { familyOf, type Address } from '../net/address.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { addressBytes } from './address-bytes.ts';

export const ETHERNET = { size: 14, dst: 0, src: 6, type: 12 };
export const VLAN_TAG = { size: 4, type: 0, control: 2 };
export const ETHER_TYPE = { 4: 0x0800, 6: 0x86dd, vlan: 0x8100 };
export const FULL_FRAME_BYTES = 1514;

// prettier-ignore
export const IPV4 = {
  size: 20, version: 0, tos: 1, length: 2, id: 4, fragment: 6, ttl: 8, protocol: 9, checksum: 10, src: 12, dst: 16,
  moreFragments: 0x2000, offsetMask: 0x1fff,
};
export const IPV6 = { size: 40, version: 0, length: 4, next: 6, hopLimit: 7, src: 8, dst: 24 };
export const IPV6_FRAGMENT = { protocol: 44, size: 8, next: 0, offset: 2, id: 4, moreFragments: 1, offsetMask: 0xfff8 };
/** Fragments start on multiples of this. */
export const FRAGMENT_UNIT_BYTES = 8;

export const PORTS = { size: 4, src: 0, dst: 2 };
// prettier-ignore
export const TCP = {
  size: 20, sequence: 4, acknowledged: 8, dataOffset: 12, flags: 13, window: 14, checksum: 16,
  fin: 0x01, syn: 0x02, rst: 0x04, ack: 0x10,
};
export const UDP = { size: 8, length: 4, checksum: 6 };
export const ICMP = { size: 8, type: 0, checksum: 2, echo: { 4: 8, 6: 128 } };
const SCTP = { size: 12 };
const DCCP = { size: 16, checksum: 6 };

/** The protocols that have a header here. SCTP's CRC is not computed; no router looks at it. */
export const TRANSPORTS: Readonly<Record<number, { size: number; checksum?: number }>> = {
  [IP_PROTOCOL.tcp]: TCP,
  [IP_PROTOCOL.udp]: UDP,
  [IP_PROTOCOL.udplite]: UDP,
  [IP_PROTOCOL.icmp]: ICMP,
  [IP_PROTOCOL.icmpv6]: ICMP,
  [IP_PROTOCOL.sctp]: SCTP,
  [IP_PROTOCOL.dccp]: DCCP,
};

/** The Internet checksum of RFC 1071. Zero over bytes that include a correct one. */
export function checksum(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
  while (sum > 0xffff) sum = (sum & 0xffff) + Math.floor(sum / 0x10000);
  return sum ^ 0xffff;
}

interface PseudoHeader {
  readonly src: Address;
  readonly dst: Address;
  readonly protocol: number;
}

/** The checksum of a transport header and its data, with the pseudo-header that all but ICMP for IPv4 include. */
export function transportChecksum({ src, dst, protocol }: PseudoHeader, segment: Buffer): number {
  if (protocol === IP_PROTOCOL.icmp && familyOf(src) === 4) return checksum(segment);
  const rest = Buffer.of(0, protocol, segment.length >> 8, segment.length & 0xff);
  return checksum(Buffer.concat([addressBytes(src), addressBytes(dst), rest, segment]));
}
