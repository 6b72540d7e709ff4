import { union, type Range, type Ranges } from '../net/ranges.ts';
import type { Path, Problems } from './problems.ts';
import type { Items, Scalar } from './values.ts';

export type ItemParser = (text: string) => readonly Range[];

/**
 * The set that a value, a list or a comma-separated string stands for; none if an item is faulty.
 * `isWhole` keeps a string with commas together, as the name of a network may need.
 */
export function readItems(
  written: Items,
  path: Path,
  problems: Problems,
  parse: ItemParser,
  isWhole: (text: string) => boolean = () => false,
): Ranges | undefined {
  const isList = typeof written === 'object';
  const list: readonly Scalar[] = isList ? written : [written];
  const before = problems.found.length;
  const ranges: Range[] = [];
  list.forEach((item, index) => {
    const text = String(item);
    const where = isList ? [...path, index] : path;
    const parts = isWhole(text) ? [text] : text.split(',').map((part) => part.trim());
    // A comma at the end is a slip that changes nothing.
    if (parts.length > 1 && parts.at(-1) === '') parts.pop();
    for (const part of parts) {
      if (part === '') problems.error(where, 'a value is empty', 'fill it in, or remove the spare comma');
      else for (const range of problems.attempt(where, () => parse(part)) ?? []) ranges.push(range);
    }
  });
  return problems.found.length > before ? undefined : union(ranges);
}
