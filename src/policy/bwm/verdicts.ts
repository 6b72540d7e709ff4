// Numbers each set of contents that a rule needs, together with those of its ancestors.
import { createHash } from 'node:crypto';
import { range, union, type Ranges } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { grouped } from '../../net/text.ts';
import type { ContentTest } from '../../pipeline/content/model.ts';
import { VERDICT_BITS, type Inspection } from '../../pipeline/inspection.ts';
import { LIMITS } from '../limits.ts';

/** Places in the list of tests, in rising order. */
export type Clause = readonly number[];

const MOST_VERDICTS = 4 * LIMITS.bwm.contents;
const sorted = (places: readonly number[]): Clause => [...new Set(places)].sort((a, b) => a - b);

export class Verdicts {
  private readonly tests: ContentTest[] = [];
  private readonly places = new Map<string, number>();
  private readonly filters = new Map<string, number>();
  private readonly clauses = new Map<string, { readonly tests: Clause; isFinal: boolean }>();
  private numbered: Inspection['verdicts'] | undefined;
  private readonly byTest = new Map<number | undefined, Inspection['verdicts'][number][]>();

  constructor(private readonly contents: ReadonlyMap<string, ContentTest>) {}

  /** Filters with the same content share a test. */
  clauseOf(filters: readonly string[]): Clause {
    return sorted(
      filters.map((name) => {
        const test = this.contents.get(name) as ContentTest;
        const key = JSON.stringify(test);
        const place = this.places.get(key) ?? this.tests.push(test) - 1;
        this.places.set(key, place);
        this.filters.set(name, place);
        return place;
      }),
    );
  }

  /** Notes a rule. Returns the clauses that its connections may have, as `above` has those of its parent. */
  add(own: readonly Clause[], above: readonly Clause[], isFinal: boolean): Clause[] {
    const found = new Map<string, Clause>();
    for (const mine of own) {
      for (const tests of above.map((theirs) => sorted([...mine, ...theirs]))) {
        const key = tests.join();
        found.set(key, tests);
        if (mine.length > 0)
          this.clauses.set(key, { tests, isFinal: isFinal || this.clauses.get(key)?.isFinal === true });
        if (this.clauses.size > MOST_VERDICTS)
          throw new Refusal(
            `the contents of the rules combine in more than ${grouped(MOST_VERDICTS)} ways`,
            'nest fewer',
          );
      }
    }
    return [...found.values()];
  }

  /** The verdicts that vouch for a clause. No rule may be added after this. */
  numbersOf(clause: Clause): Ranges {
    this.number();
    const holding = this.byTest.get(clause[0])?.filter(({ tests }) => clause.every((it) => tests.includes(it)));
    return union((holding ?? []).map(({ number }) => range(number)));
  }

  get found(): Pick<Inspection, 'tests' | 'filters' | 'verdicts'> {
    return { tests: this.tests, filters: this.filters, verdicts: this.number() };
  }

  private number(): Inspection['verdicts'] {
    if (this.numbered) return this.numbered;
    const [keys, taken] = [[...this.places.keys()], new Set([0])];
    this.numbered = Array.from(this.clauses.values(), (it) => {
      const text = it.tests.map((place) => keys[place]).sort();
      return { ...it, digest: createHash('sha256').update(text.join()).digest() };
    })
      .sort((a, b) => a.digest.compare(b.digest))
      .map(({ digest, ...it }) => {
        let number = digest.readUInt32BE() >>> (32 - VERDICT_BITS);
        while (taken.has(number)) number = (number + 1) % 2 ** VERDICT_BITS;
        taken.add(number);
        return { ...it, number };
      });
    for (const it of this.numbered)
      for (const test of it.tests) if (!this.byTest.get(test)?.push(it)) this.byTest.set(test, [it]);
    return this.numbered;
  }
}
