// From a field of a protocol to the tests that it satisfies, in a time that hardly depends on their number.
import { bytesOf, DEFAULT_CODING, FOLDS, patternOf } from './codings.ts';
import type { Fold } from './codings.ts';
import type { Comparison } from './kinds.ts';
import type { Bytes, Coding, ContentTest } from './model.ts';
import { START, Substrings } from './substrings.ts';

/** The places of tests that always match together. */
export type Places = readonly number[];

const LONGEST_DOMAIN = 253;

/** The entry of a key, which is made if there is none. */
export function entryOf<Key, Entry>(map: Map<Key, Entry>, key: Key, make: () => NoInfer<Entry>): Entry {
  const entry = map.get(key) ?? make();
  map.set(key, entry);
  return entry;
}

interface Entry {
  readonly places: number[];
  /** The tests that also ask for a value. */
  values?: FieldIndex;
}

export class FieldIndex {
  private readonly byFold = new Map<Fold, Map<Bytes, Entry>>();
  private readonly automata = new Map<Fold, Substrings<Entry>>();

  constructor(private readonly comparison: Comparison) {}

  add(test: ContentTest, place: number): void {
    const pattern = patternOf(test);
    const entry = this.entry(pattern, test.coding);
    if (test.value === undefined) entry.places.push(place);
    else {
      entry.values ??= new FieldIndex('contains');
      entry.values.entry(bytesOf(test.value, test.valueCoding), test.valueCoding).places.push(place);
    }
  }

  /** Call it after the last `add`. */
  finish(): void {
    for (const [fold, entries] of this.byFold) {
      if (this.comparison === 'contains') this.automata.set(fold, new Substrings(entries));
      for (const { values } of entries.values()) values?.finish();
    }
  }

  find(field: Bytes, value: Bytes, found: (places: Places) => void): void {
    const take = (entry: Entry | undefined): void => {
      if (entry === undefined) return;
      found(entry.places);
      entry.values?.find(value, '', found);
    };
    const takeOnce = (entry: Entry): number => {
      take(entry);
      return Infinity;
    };
    for (const [fold, entries] of this.byFold) {
      if (this.comparison === 'contains') this.automata.get(fold)?.search(START, fold(field), takeOnce);
      else if (this.comparison === 'equals') take(entries.get(fold(field)));
      else if (this.comparison === 'domain') for (const pattern of domainPatterns(field)) take(entries.get(pattern));
      else for (let least = Number(field); least > 0; least--) take(entries.get(String(least)));
    }
  }

  private entry(pattern: Bytes, coding: Coding = DEFAULT_CODING): Entry {
    const entries = entryOf(this.byFold, FOLDS[coding], () => new Map());
    return entryOf(entries, pattern, () => ({ places: [] }));
  }
}

/** Here a pattern without a wildcard also takes the names below it. */
function domainPatterns(written: Bytes): string[] {
  const name = written.replace(/\.$/, '').toLowerCase();
  if (name.length > LONGEST_DOMAIN) return [];
  const patterns = [name];
  for (let dot = name.indexOf('.'); dot >= 0; dot = name.indexOf('.', dot + 1))
    patterns.push(`*${name.slice(dot)}`, name.slice(dot + 1));
  return patterns;
}
