// The lists of `bwm`, by name.
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { listed, type Listed } from '../router/entries.ts';

export const SECTION = 'bwm';

/** An entry that has lost a faulty key would be blamed for lacking it, and one without a required key cannot be read. */
export const isSound = (entry: object, problems: Problems): boolean =>
  [entry, ...(Object.values(entry) as unknown[])].every(
    (it) => typeof it !== 'object' || it === null || !(problems.isDamaged(it) || problems.lacksKeys(it)),
  );

/** A faulty entry has a name and no value. */
export class Named<Value> {
  readonly values = new Map<string, Value | undefined>();

  constructor(
    private readonly what: string,
    private readonly list: string,
    private readonly problems: Problems,
  ) {}

  read<Entry extends { readonly name: string }>(
    entries: Salvaged<readonly Entry[]> | undefined,
    make: (it: Listed<Entry>) => Value | undefined,
  ): this {
    const all = entries as readonly (Entry | undefined)[] | undefined;
    for (const it of listed(all, [SECTION, this.list], this.what, this.problems))
      this.values.set(it.name, isSound(it.entry, this.problems) ? make(it) : undefined);
    return this;
  }

  has(name: string): boolean {
    return this.values.has(name.normalize('NFC'));
  }

  /** Throws a `Refusal` for an unknown name. */
  get(name: string): Value | undefined {
    if (this.has(name)) return this.values.get(name.normalize('NFC'));
    const guess = this.problems.wantsGuesses ? didYouMean(name, this.values.keys()) : undefined;
    throw new Refusal(`there is no ${this.what} named ${quote(name)}`, guess ?? `define it under ${this.list}`);
  }

  at(path: Path, name: string): Value | undefined {
    return this.problems.attempt(path, () => this.get(name));
  }
}
