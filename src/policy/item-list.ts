import { union, type Range, type Ranges } from '../net/ranges.ts';
import type { Path, Problems } from './problems.ts';
import type { Items, Scalar } from './values.ts';

export type ItemParser = (text: string) => readonly Range[];

/**
 * What `parse` makes of each item of a value, a list or a comma-separated string; none if an item is faulty.
 * `isWhole` keeps a string with commas together, as the name of a network may need.
 */
export function readEach<T>(
  written: Items,
  path: Path,
  problems: Problems,
  parse: (text: string) => readonly T[],
  isWhole: (text: string) => boolean = () => false,
): T[] | undefined {
  const isList = typeof written === 'object';
  const list: readonly Scalar[] = isList ? written : [written];
  const before = problems.found.length;
  const found: T[] = [];
  list.forEach((item, index) => {
    const text = String(item);
    const where = isList ? [...path, index] : path;
    const parts = isWhole(text) ? [text] : text.split(',').map((part) => part.trim());
    // A comma at the end is a slip that changes nothing.
    if (parts.length > 1 && parts.at(-1) === '') parts.pop();
    for (const part of parts) {
      if (part === '') problems.error(where, 'a value is empty', 'fill it in, or remove the spare comma');
      else for (const it of problems.attempt(where, () => parse(part)) ?? []) found.push(it);
    }
  });
  return problems.found.length > before ? undefined : found;
}

/** The set that the items stand for together. */
export function readItems(...input: Parameters<typeof readEach<Range>>): Ranges | undefined {
  const ranges = readEach(...input);
  // The copy has no spare room, which is most of the size of a short array.
  return ranges && union(ranges).slice();
}
