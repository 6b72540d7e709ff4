// What a box can ask that is no set of values of one field. Each is tried by itself, where fields are looked up.
import type { Ranges } from '../net/ranges.ts';

export const OFFSET_BASES = [
  'ethernet',
  'ip-header',
  'ipv6-header',
  'ip-data',
  'l4-header',
  'tcp-data',
  'asn1',
] as const;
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

export type Test =
  | BytesTest
  /** The interface or the bridge's port that it came by is one of these, or is none of them. */
  | { readonly kind: 'arrival'; readonly interfaces: readonly string[]; readonly isAmong: boolean }
  | { readonly kind: 'arrival-vlan'; readonly vlans: Ranges }
  /** Addresses and ports as they are outside NAT. */
  | { readonly kind: 'translated'; readonly box: Readonly<Partial<Record<TranslatedField, Ranges>>> }
  | { readonly kind: 'not-ip' };
