// One direction of a connection as ten words, which can be hashed, compared and stored without making objects.
import { ALL_ADDRESSES, type Address, type Family } from '../net/address.ts';

/** An address takes four words, of which IPv4 uses the first. ICMP has its identifier, type and code for ports. */
export const TUPLE = { src: 0, dst: 4, ports: 8, kind: 9, words: 10 } as const;
export type End = 'src' | 'dst';

export const newTuple = (): Int32Array => new Int32Array(TUPLE.words);
export const kindOf = (protocol: number, family: Family, zone = 0): number => protocol | (family << 8) | (zone << 16);

const word = (words: Int32Array, at: number): number => (words[at] as number) >>> 0;

// Each of these reads the tuple that starts at `at`.

export const protocolIn = (words: Int32Array, at = 0): number => word(words, at + TUPLE.kind) & 0xff;
export const familyIn = (words: Int32Array, at = 0): Family => ((word(words, at + TUPLE.kind) >>> 8) & 0xff) as Family;
export const zoneIn = (words: Int32Array, at = 0): number => word(words, at + TUPLE.kind) >>> 16;

export function portIn(words: Int32Array, end: End, at = 0): number {
  const both = word(words, at + TUPLE.ports);
  return end === 'src' ? both >>> 16 : both & 0xffff;
}

export function addressIn(words: Int32Array, end: End, at = 0): Address {
  const start = at + TUPLE[end];
  let address = BigInt(word(words, start));
  if (familyIn(words, at) === 4) return address;
  for (let step = 1; step < 4; step++) address = (address << 32n) | BigInt(word(words, start + step));
  return ALL_ADDRESSES[6].from + address;
}

/** The other direction, for a protocol with ports. */
export function inverse(tuple: Int32Array): Int32Array {
  const turned = tuple.slice(0, TUPLE.words);
  turned.set(tuple.subarray(TUPLE.dst, TUPLE.ports), TUPLE.src);
  turned.set(tuple.subarray(TUPLE.src, TUPLE.dst), TUPLE.dst);
  turned[TUPLE.ports] = (portIn(tuple, 'dst') << 16) | portIn(tuple, 'src');
  return turned;
}
