// How a rule tests whether a packet is in a box.
import { FAMILIES } from '../net/address.ts';
import type { Range, Ranges } from '../net/ranges.ts';
import { fieldsOf, type Box } from '../pipeline/match.ts';
import type { Reader, Readers } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';

export const words = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join(' ');

/** The conditions of a box: one for each family that it can hold, or one for both. */
export function conditionsOf(table: TableBuilder, readers: Readers, box: Box): string[] {
  const fields = fieldsOf(box);
  const families = fields.some((field) => readers[field].length > 1) ? FAMILIES : [undefined];
  return families.flatMap((family) => {
    const parts = fields.map((field) => {
      const reader = readers[field].find((it) => it.family === undefined || it.family === family) as Reader;
      const ranges = (box[field] as Ranges).filter((range) => reader.keys(range).length > 0);
      return { reader, ranges };
    });
    if (parts.some(({ ranges }) => ranges.length === 0)) return [];
    return [parts.map(({ reader, ranges }) => membership(table, reader, ranges)).join(' ')];
  });
}

function membership(table: TableBuilder, reader: Reader, ranges: readonly Range[]): string {
  const keys = ranges.flatMap(reader.keys);
  if (keys.length === 1) return words(reader.guard, reader.expression, '==', keys[0]);
  const hasRanges = !reader.spelledOut && ranges.some(({ from, to }) => from !== to);
  const elements = new Map(keys.map((key) => [key, '']));
  const set = table.constant({ tag: reader.tag, key: reader.type }, elements, hasRanges);
  return words(reader.guard, reader.expression, set);
}
