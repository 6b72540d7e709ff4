// What a box can ask that is no set of values of one field. Each is tried by itself, where fields are looked up.
import type { Address } from '../net/address.ts';
import { contains, type Ranges } from '../net/ranges.ts';

export const OFFSET_BASES = [
  'ethernet',
  'ip-header',
  'ipv6-header',
  'ip-data',
  'l4-header',
  'tcp-data',
  'asn1',
] as const;
/** The tag and the length before the contents of an ASN.1 value, for a length below 128, 256 and 65,536. */
export const ASN1_HEADER_BYTES = [2, 3, 4] as const;
export const COMPARISONS = ['equal', 'not-equal', 'greater-than', 'less-than'] as const;

/** Bytes at a fixed place, read as one number. A packet that is too short passes no comparison. */
export interface BytesTest {
  readonly kind: 'bytes';
  /** The filter that it comes from. */
  readonly filter: string;
  readonly base: (typeof OFFSET_BASES)[number];
  readonly offset: number;
  readonly length: number;
  readonly mask: number;
  readonly comparison: (typeof COMPARISONS)[number];
  readonly pattern: number;
}

export const TRANSLATED_FIELDS = ['src', 'dst', 'srcPort', 'dstPort'] as const;
export type TranslatedField = (typeof TRANSLATED_FIELDS)[number];

/** `in` is where a packet arrives, and `out` where it leaves. */
export type Passage = 'in' | 'out';

export type Test =
  | BytesTest
  /** Its interface or its bridge's port there is one of these, or is none of them. */
  | {
      readonly kind: 'interface';
      readonly passage: Passage;
      readonly names: readonly string[];
      readonly isAmong: boolean;
    }
  | { readonly kind: 'vlan'; readonly passage: Passage; readonly vlans: Ranges }
  /** Addresses and ports as they are outside NAT. */
  | { readonly kind: 'translated'; readonly box: Readonly<Partial<Record<TranslatedField, Ranges>>> }
  | { readonly kind: 'not-ip' };

export type Ends = Readonly<Partial<Record<TranslatedField, Address | number | undefined>>>;

/** Each device that a packet crosses on its way in or out, and its VLAN there. */
export interface Place {
  readonly names: readonly string[];
  readonly vlan: number | undefined;
}

/** What tests need to know of a packet. One that lacks a part fails the tests of it. */
export interface Circumstances {
  /** The filters whose bytes and content it is taken to have. */
  readonly filters?: ReadonlySet<string> | undefined;
  readonly places?: Readonly<Record<Passage, Place>>;
  /** What NAT changes. */
  readonly translated?: Ends | undefined;
}

export function passes(test: Test, packet: Circumstances & Ends): boolean {
  const isIn = (set: Ranges, value: Address | number | undefined): boolean =>
    value !== undefined && contains(set, BigInt(value));
  if (test.kind === 'not-ip') return false;
  if (test.kind === 'bytes') return packet.filters?.has(test.filter) ?? false;
  if (test.kind === 'vlan') return isIn(test.vlans, packet.places?.[test.passage].vlan);
  if (test.kind === 'interface')
    return packet.places?.[test.passage].names.some((name) => test.names.includes(name)) === test.isAmong;
  return TRANSLATED_FIELDS.every((field) => {
    const wanted = test.box[field];
    return wanted === undefined || isIn(wanted, packet.translated?.[field] ?? packet[field]);
  });
}
