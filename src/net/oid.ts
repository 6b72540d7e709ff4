import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

/** An object identifier, or a part of one. */
export type Oid = readonly number[];

export const MAX_OID_LENGTH = 128;
export const MAX_SUB_ID = 2 ** 32 - 1;

/** Reads `1.3.6.1`, with or without a leading point. */
export function parseOid(text: string): Oid {
  const oid = /^\.?\d+(\.\d+)*$/.test(text) ? text.replace(/^\./, '').split('.').map(Number) : [];
  if (oid.length > 0 && oid.length <= MAX_OID_LENGTH && oid.every((it) => it <= MAX_SUB_ID)) return oid;
  throw new Refusal(
    `${quote(text)} is not an OID`,
    'write its numbers, like 1.3.6.1.2.1.1; "snmptranslate -On" finds them',
  );
}

/** In the order of a walk. */
export function compareOids(a: Oid, b: Oid): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) if (a[at] !== b[at]) return (a[at] as number) - (b[at] as number);
  return a.length - b.length;
}

export function isUnder(oid: Oid, prefix: Oid): boolean {
  if (oid.length < prefix.length) return false;
  for (let at = prefix.length - 1; at >= 0; at--) if (oid[at] !== prefix[at]) return false;
  return true;
}

/** How many of a sorted list's items have an OID that is not after `oid`. */
export function countUpTo<Item>(items: readonly Item[], oid: Oid, oidOf: (item: Item) => Oid): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (compareOids(oidOf(items[middle] as Item), oid) <= 0) low = middle + 1;
    else high = middle;
  }
  return low;
}
