// How a rule tests whether a packet is in a box.
import { FAMILIES } from '../net/address.ts';
import type { Ranges } from '../net/ranges.ts';
import { fieldsOf, type Box } from '../pipeline/match.ts';
import type { Reader, Readers } from './nft-fields.ts';
import { membership, words } from './nft-membership.ts';
import type { TableBuilder } from './nft-table.ts';
import { dependsOnFamily, testConditions } from './nft-tests.ts';

/** The conditions of a box, of which any one must hold: for each family that it can hold, or for both. */
export function conditionsOf(table: TableBuilder, readers: Readers, box: Box): string[] {
  const [fields, { tests }] = [fieldsOf(box), box];
  const isSplit = fields.some((field) => readers[field].length > 1) || tests?.some(dependsOnFamily);
  return (isSplit ? FAMILIES : [undefined]).flatMap((family) => {
    const parts = fields.map((field) => {
      const reader = readers[field].find((it) => it.family === undefined || it.family === family) as Reader;
      const ranges = (box[field] as Ranges).filter((range) => reader.keys(range).length > 0);
      return { reader, ranges };
    });
    if (parts.some(({ ranges }) => ranges.length === 0)) return [];
    const own = parts.map(({ reader, ranges }) => membership(table, reader, ranges)).join(' ');
    return tests
      ? testConditions(tests, { table, family, site: readers.site ?? [] }).map((it) => words(own, it))
      : [own];
  });
}
