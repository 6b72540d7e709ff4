import type { Originals } from './plan.ts';

type Value = Originals[string];

/** Remembers what the machine had before each setting was configured, and gives it back when that ends. */
export class Claims {
  readonly held: Record<string, Value> = {};

  constructor(private readonly earlier: Originals) {}

  /** The value to have: the configured one, else the original, else the present one. No key means no original. */
  settle<T extends Value>(key: string | undefined, present: T, configured: T | undefined): T {
    if (key === undefined) return configured ?? present;
    const original = (this.earlier[key] ?? present) as T;
    if (configured !== undefined) this.held[key] = original;
    return configured ?? original;
  }

  /** What follows `prefix` in the keys that were claimed before. */
  under(prefix: string): string[] {
    return Object.keys(this.earlier).flatMap((key) => (key.startsWith(prefix) ? [key.slice(prefix.length)] : []));
  }

  /** Ends a claim on something that the machine never had. */
  dropIfAbsent(key: string): void {
    if (this.held[key] === false) Reflect.deleteProperty(this.held, key);
  }
}

export const keyOn = ({ index }: { readonly index: number | undefined }, what: string): string | undefined =>
  index === undefined ? undefined : `${index} ${what}`;
