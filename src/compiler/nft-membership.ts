// How a rule tests one field.
import type { Range } from '../net/ranges.ts';
import type { Reader } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';

export const words = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join(' ');

export function membership(table: TableBuilder, reader: Reader, ranges: readonly Range[]): string {
  const keys = ranges.flatMap(reader.keys);
  if (keys.length === 1) return words(reader.guard, reader.expression, '==', keys[0]);
  const hasRanges = !reader.spelledOut && ranges.some(({ from, to }) => from !== to);
  const elements = new Map(keys.map((key) => [key, '']));
  const set = table.constant({ tag: reader.tag, key: reader.type }, elements, hasRanges);
  return words(reader.guard, reader.expression, set);
}

/** For a test that any number of rules may make. Sets in braces take the kernel a time that is quadratic in their number. */
export function among(table: TableBuilder, expression: string, keys: readonly string[], isAmong = true): string {
  const type = { tag: expression.split(' ').at(-1) ?? '', key: expression };
  const set = keys.length === 1 ? keys[0] : table.constant(type, new Map(keys.map((key) => [key, ''])), false);
  return words(expression, isAmong ? '' : '!=', set);
}
