// A table's rows, found by their indexes.
import { compareOids, countUpTo, type Oid } from '../../net/oid.ts';

export interface Row {
  /** What follows a column's OID. */
  readonly index: Oid;
}

export interface Rows<R extends Row> {
  find(index: Oid): R | undefined;
  /** The first row whose index comes after this one, which need not be a row's. */
  after(index: Oid): R | undefined;
}

const indexOf = ({ index }: Row): Oid => index;

export class SortedRows<R extends Row> implements Rows<R> {
  readonly all: readonly R[];

  constructor(rows: readonly R[]) {
    this.all = rows.toSorted((a, b) => compareOids(a.index, b.index));
  }

  /** The place of the first row after `index`. */
  placeAfter(index: Oid): number {
    return countUpTo(this.all, index, indexOf);
  }

  find(index: Oid): R | undefined {
    const row = this.all[this.placeAfter(index) - 1];
    return row && compareOids(row.index, index) === 0 ? row : undefined;
  }

  after(index: Oid): R | undefined {
    return this.all[this.placeAfter(index)];
  }
}

/** Rows with the indexes 1, 2, 3 and so on. */
export function numbered<Item extends object>(items: readonly Item[]): SortedRows<Item & Row> {
  return new SortedRows(items.map((item, at) => ({ ...item, index: [at + 1] })));
}

/** A string in an index: its length, then its octets. */
export const sized = (bytes: Buffer): Oid => [bytes.length, ...bytes];

/** The inverse of `sized`, for a string that ends the index. */
export function unsized([length, ...rest]: Oid): Buffer | undefined {
  return length === rest.length && rest.every((it) => it <= 0xff) ? Buffer.from(rest) : undefined;
}
