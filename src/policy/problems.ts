import { isRefusal } from '../net/refusal.ts';

/** The way from the top of a configuration to one of its values. */
export type Path = readonly (string | number)[];

export interface Problem {
  readonly severity: 'error' | 'warning';
  readonly path: Path;
  readonly message: string;
  readonly fix?: string | undefined;
  /** The fault is in the last key of the path, not in its value. */
  readonly inKey?: boolean;
}

/** A value with its faulty parts left out, so that checks can go on and one run reports everything. */
export type Salvaged<T> = T extends readonly (infer Item)[]
  ? readonly (Salvaged<Item> | undefined)[]
  : T extends object
    ? { readonly [Key in keyof T]?: Salvaged<T[Key]> }
    : T;

/** Checking stops after this many errors, and warnings past this many are not shown. */
export const MAX_SHOWN = 1000;
const MAX_GUESSES = 100;

/** Ends a check that has found more errors than anyone would read. */
export class TooManyErrors extends Error {}

/** Collects what is wrong with a configuration. */
export class Problems {
  readonly found: Problem[] = [];
  private errors = 0;
  private readonly damaged = new WeakSet();
  private readonly lacking = new WeakSet();

  /** Notes that a salvaged value lost a part. */
  markDamaged(value: object): void {
    this.damaged.add(value);
  }

  isDamaged(value: object | undefined): boolean {
    return this.failed && value !== undefined && this.damaged.has(value);
  }

  /** Notes that a group was written without a required key. */
  markLacking(group: object): void {
    this.lacking.add(group);
  }

  lacksKeys(group: object): boolean {
    return this.failed && this.lacking.has(group);
  }

  get failed(): boolean {
    return this.errors > 0;
  }

  /** Searching thousands of names for a likely one is slow, so only the first problems get it. */
  get wantsGuesses(): boolean {
    return this.errors < MAX_GUESSES;
  }

  error(path: Path, message: string, fix?: string): void {
    this.fail({ severity: 'error', path, message, fix });
  }

  errorInKey(path: Path, message: string, fix?: string): void {
    this.fail({ severity: 'error', path, message, fix, inKey: true });
  }

  warn(path: Path, message: string, fix?: string): void {
    this.found.push({ severity: 'warning', path, message, fix });
  }

  private fail(problem: Problem): void {
    if (++this.errors > MAX_SHOWN) throw new TooManyErrors();
    this.found.push(problem);
  }

  /** Runs a parser, and turns its refusal into an error at `path`. */
  attempt<T>(path: Path, parse: () => T, inKey = false): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this[inKey ? 'errorInKey' : 'error'](path, error.message, error.fix);
      return undefined;
    }
  }
}
