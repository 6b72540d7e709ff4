// Reads captured frames back into the pipeline's idea of a packet.
import { addressFromBytes } from '../kernel/address-bytes.ts';
import type { Family } from '../net/address.ts';
import { PROTOCOLS_WITH_PORTS } from '../net/header-fields.ts';
import { contains } from '../net/ranges.ts';
import type { Packet } from '../pipeline/match.ts';
import {
  checksum,
  ETHER_TYPE,
  ETHERNET,
  FRAGMENT_UNIT_BYTES,
  IPV4,
  IPV6,
  IPV6_FRAGMENT,
  PORTS,
  transportChecksum,
  TRANSPORTS,
} from '../kernel/headers.ts';

export interface Fragment {
  readonly id: number;
  readonly offset: number;
  readonly more: boolean;
}

export interface Decoded extends Packet {
  readonly family: Family;
  readonly frameBytes: number;
  /** None for a whole packet. */
  readonly fragment: Fragment | undefined;
  /**
   * Covers the IPv4 header and, in a whole packet, the transport. It means something for crafted packets only: the
   * kernel's own TCP and UDP leave their checksum to a network card, which a veth link does not have.
   */
  readonly checksumsValid: boolean;
  /** What follows the fixed part of the transport header. */
  readonly payload: Buffer;
}

interface Network extends Packet {
  readonly family: Family;
  readonly fragment: Fragment;
  readonly headerValid: boolean;
  readonly segment: Buffer;
}

function readIpv4(ip: Buffer): Network {
  const headerBytes = (ip.readUInt8(IPV4.version) & 0x0f) * 4;
  const fragment = ip.readUInt16BE(IPV4.fragment);
  return {
    family: 4,
    src: addressFromBytes(ip.subarray(IPV4.src, IPV4.dst)),
    dst: addressFromBytes(ip.subarray(IPV4.dst, IPV4.size)),
    protocol: ip.readUInt8(IPV4.protocol),
    tos: ip.readUInt8(IPV4.tos),
    fragment: {
      id: ip.readUInt16BE(IPV4.id),
      offset: (fragment & IPV4.offsetMask) * FRAGMENT_UNIT_BYTES,
      more: (fragment & IPV4.moreFragments) !== 0,
    },
    headerValid: checksum(ip.subarray(0, headerBytes)) === 0,
    segment: ip.subarray(headerBytes, ip.readUInt16BE(IPV4.length)),
  };
}

function readIpv6(ip: Buffer): Network {
  const rest = ip.subarray(IPV6.size, IPV6.size + ip.readUInt16BE(IPV6.length));
  const fragmented = ip.readUInt8(IPV6.next) === IPV6_FRAGMENT.protocol && rest.length >= IPV6_FRAGMENT.size;
  const position = fragmented ? rest.readUInt16BE(IPV6_FRAGMENT.offset) : 0;
  return {
    family: 6,
    src: addressFromBytes(ip.subarray(IPV6.src, IPV6.dst)),
    dst: addressFromBytes(ip.subarray(IPV6.dst, IPV6.size)),
    protocol: fragmented ? rest.readUInt8(IPV6_FRAGMENT.next) : ip.readUInt8(IPV6.next),
    tos: (ip.readUInt16BE(IPV6.version) >> 4) & 0xff,
    fragment: {
      id: fragmented ? rest.readUInt32BE(IPV6_FRAGMENT.id) : 0,
      offset: position & IPV6_FRAGMENT.offsetMask,
      more: (position & IPV6_FRAGMENT.moreFragments) !== 0,
    },
    headerValid: true,
    segment: rest.subarray(fragmented ? IPV6_FRAGMENT.size : 0),
  };
}

function readNetwork(frame: Buffer): Network | undefined {
  const [type, ip] = [frame.readUInt16BE(ETHERNET.type), frame.subarray(ETHERNET.size)];
  if (type === ETHER_TYPE[4] && ip.length >= IPV4.size) return readIpv4(ip);
  return type === ETHER_TYPE[6] && ip.length >= IPV6.size ? readIpv6(ip) : undefined;
}

/** The packet in an untagged frame; none if it is not IP. */
export function decode(frame: Buffer): Decoded | undefined {
  const network = readNetwork(frame);
  if (network === undefined) return undefined;
  const { segment, headerValid, fragment, ...packet } = network;
  const first = fragment.offset === 0;
  const whole = first && !fragment.more;
  const transport = first ? TRANSPORTS[packet.protocol] : undefined;
  const hasPorts = first && segment.length >= PORTS.size && contains(PROTOCOLS_WITH_PORTS, BigInt(packet.protocol));
  const transportValid = !whole || transport?.checksum === undefined || transportChecksum(packet, segment) === 0;
  return {
    ...packet,
    srcPort: hasPorts ? segment.readUInt16BE(PORTS.src) : undefined,
    dstPort: hasPorts ? segment.readUInt16BE(PORTS.dst) : undefined,
    frameBytes: frame.length,
    fragment: whole ? undefined : fragment,
    checksumsValid: headerValid && transportValid,
    payload: segment.subarray(transport?.size ?? 0),
  };
}
