// The types of managed objects: how each is written in a module, and which values it holds.
import { Refusal } from '../../net/refusal.ts';
import { MAX_INT32, TAG, type Value } from '../wire/ber.ts';

/** Both ends are inside. */
export type Bounds = readonly [least: number, most: number];

/** `Written` is what a SET hands to the object. */
export interface Syntax<Written = unknown> {
  /** A base type or a textual convention. */
  readonly type: string;
  /** The module that defines the type; none for ASN.1's own. */
  readonly from?: string | undefined;
  /** What follows the type in a SYNTAX clause. */
  readonly refinement?: string | undefined;
  readonly tag: number;
  /** Of a number's value, or of a string's length. */
  readonly bounds: Bounds;
  readonly labels?: Readonly<Record<string, number>>;
  /** For a textual convention, what it stands for. */
  readonly definition?: { readonly syntax: Syntax; readonly about: string; readonly hint?: string | undefined };
  /** Throws a `Refusal` for a value that is of no use. */
  readonly decode: (value: Value) => Written;
}

export const SMI = 'SNMPv2-SMI';
const UNSIGNED: Bounds = [0, 2 ** 32 - 1];
const spell = ([least, most]: Bounds): string => (least === most ? String(least) : `${least}..${most}`);

const numeric = (type: string, tag: number, bounds: Bounds): Syntax<number> => ({
  type,
  from: SMI,
  tag,
  bounds,
  decode: Number,
});

export const integer32 = numeric('Integer32', TAG.integer, [-MAX_INT32 - 1, MAX_INT32]);
export const unsigned32 = numeric('Unsigned32', TAG.gauge32, UNSIGNED);
export const gauge32 = numeric('Gauge32', TAG.gauge32, UNSIGNED);
export const counter32 = numeric('Counter32', TAG.counter32, UNSIGNED);
export const timeTicks = numeric('TimeTicks', TAG.timeTicks, UNSIGNED);
export const counter64 = numeric('Counter64', TAG.counter64, [0, 2 ** 64]);

export const octets: Syntax<Buffer> = {
  type: 'OCTET STRING',
  tag: TAG.octets,
  bounds: [0, 65_535],
  decode: (value) => value as Buffer,
};
export const ipAddress: Syntax<Buffer> = {
  ...octets,
  type: 'IpAddress',
  from: SMI,
  tag: TAG.ipAddress,
  bounds: [4, 4],
};
export const objectId: Syntax = { type: 'OBJECT IDENTIFIER', tag: TAG.oid, bounds: [0, Infinity], decode: (it) => it };

/** Narrows a number's range, or a string's length. */
export function within<Written>(syntax: Syntax<Written>, ...bounds: Bounds): Syntax<Written> {
  const refinement = syntax.tag === TAG.octets ? `(SIZE (${spell(bounds)}))` : `(${spell(bounds)})`;
  return { ...syntax, bounds, refinement };
}

/** Such an object is read and written by its labels. */
export function enumeration<const Label extends string>(labels: Readonly<Record<Label, number>>): Syntax<Label> {
  const entries = Object.entries<number>(labels).sort(([, a], [, b]) => a - b);
  return {
    ...integer32,
    type: 'INTEGER',
    from: undefined,
    refinement: `{ ${entries.map(([label, value]) => `${label}(${value})`).join(', ')} }`,
    labels,
    decode: (value) => entries.find(([, it]) => it === value)?.[0] as Label,
  };
}

/** An enumeration that counts from 1. */
export function oneOf<const Label extends string>(...labels: Label[]): Syntax<Label> {
  return enumeration(Object.fromEntries(labels.map((it, at) => [it, at + 1])) as Record<Label, number>);
}

/** Named bits, counted from the highest of the first octet. */
export function bits(
  labels: readonly string[],
): Syntax<string[]> & { readonly encode: (set: readonly string[]) => Buffer } {
  const size = Math.ceil(labels.length / 8);
  const maskOf = (bit: number): number => 0x80 >> (bit % 8);
  return {
    ...octets,
    type: 'BITS',
    refinement: `{ ${labels.map((label, bit) => `${label}(${bit})`).join(', ')} }`,
    bounds: [0, size],
    decode(value) {
      const set = Array.from({ length: 8 * size }, (_, bit) => bit).filter(
        (bit) => ((value as Buffer)[bit >> 3] ?? 0) & maskOf(bit),
      );
      if (set.some((bit) => bit >= labels.length)) throw new Refusal('a bit is set that has no name');
      return set.map((bit) => labels[bit] as string);
    },
    encode(set) {
      const bytes = Buffer.alloc(size);
      labels.forEach(
        (label, bit) => (bytes[bit >> 3] = (bytes[bit >> 3] ?? 0) | (set.includes(label) ? maskOf(bit) : 0)),
      );
      return bytes;
    },
  };
}

export function convention<Written>(
  from: string,
  type: string,
  syntax: Syntax<Written>,
  about: string,
  hint?: string,
): Syntax<Written> {
  return { ...syntax, type, from, refinement: undefined, definition: { syntax, about, hint } };
}

/** Whole characters, up to a number of bytes. */
export function clip(text: string, mostBytes: number): string {
  if (text.length * 3 <= mostBytes || Buffer.byteLength(text) <= mostBytes) return text;
  return text.slice(0, new TextEncoder().encodeInto(text, new Uint8Array(mostBytes)).read);
}

/** What an object may read as. A truth value is a boolean, and an enumeration a label. */
export type Reading = Value | boolean;

/** Counters and clocks wrap, other numbers stop at their bounds, and text is cut. */
export function toWire({ tag, bounds, labels }: Syntax, value: Reading): Value {
  if (typeof value === 'number') {
    if (tag === TAG.counter32 || tag === TAG.timeTicks) return value >>> 0;
    return Math.max(bounds[0], Math.min(bounds[1], Math.round(value)));
  }
  if (labels) return labels[String(value)] as number;
  return typeof value === 'string' ? clip(value, bounds[1]) : (value as Value);
}
