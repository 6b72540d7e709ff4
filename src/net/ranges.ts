/** Both ends are inside. */
export interface Range {
  readonly from: bigint;
  readonly to: bigint;
}

/** A set of whole numbers: ranges in rising order that neither overlap nor touch. */
export type Ranges = readonly Range[];

export function compare(a: bigint, b: bigint): number {
  return a < b ? -1 : a > b ? 1 : 0;
}

export function range(from: bigint | number, to: bigint | number = from): Range {
  return { from: BigInt(from), to: BigInt(to) };
}

/** The set of everything in `ranges`, which may come in any order and overlap. */
export function union(ranges: readonly Range[]): Ranges {
  if (ranges.length < 2) return ranges;
  const merged: Range[] = [];
  for (const next of ranges.toSorted((a, b) => compare(a.from, b.from))) {
    const last = merged.at(-1);
    if (last === undefined || next.from > last.to + 1n) merged.push(next);
    else if (next.to > last.to) merged[merged.length - 1] = { from: last.from, to: next.to };
  }
  return merged;
}

export const setOf = (...numbers: readonly number[]): Ranges => union(numbers.map((it) => range(it)));

/** The index of the first range that ends at or after `value`; the length if there is none. */
export function firstReaching(set: Ranges, value: bigint): number {
  let [low, high] = [0, set.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if ((set[middle] as Range).to < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function contains(set: Ranges, value: bigint): boolean {
  const found = set[firstReaching(set, value)];
  return found !== undefined && found.from <= value;
}

export function covers(outer: Ranges, inner: Ranges): boolean {
  return inner.every(({ from, to }) => {
    const found = outer[firstReaching(outer, from)];
    return found !== undefined && found.from <= from && found.to >= to;
  });
}

export function intersect(a: Ranges, b: Ranges): Ranges {
  if (a.length > b.length) return intersect(b, a);
  const shared: Range[] = [];
  for (const { from, to } of a) {
    for (let index = firstReaching(b, from), other = b[index]; other && other.from <= to; other = b[++index]) {
      shared.push({ from: from > other.from ? from : other.from, to: to < other.to ? to : other.to });
    }
  }
  return shared;
}

export function subtract(set: Ranges, holes: Ranges): Ranges {
  return set.flatMap((whole) => {
    const left: Range[] = [];
    let { from } = whole;
    for (const hole of intersect([whole], holes)) {
      if (hole.from > from) left.push({ from, to: hole.from - 1n });
      from = hole.to + 1n;
    }
    return from > whole.to ? left : [...left, { from, to: whole.to }];
  });
}
