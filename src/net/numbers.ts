import { range, type Range } from './ranges.ts';
import { Refusal } from './refusal.ts';
import { didYouMean, quote } from './text.ts';

/** A header field that is written as a number or by name. */
export interface NumberKind {
  readonly what: string;
  readonly min: number;
  readonly max: number;
  /** Lower-case names. */
  readonly names: ReadonlyMap<string, number>;
}

export function numberKind(what: string, min: number, max: number, names: Record<string, number> = {}): NumberKind {
  return { what, min, max, names: new Map(Object.entries(names)) };
}

/** Reads a name in any letter case, a decimal number or a `0x` number. */
export function parseNumber(kind: NumberKind, written: string): number {
  const text = written.trim().toLowerCase();
  const value = kind.names.get(text) ?? (/^(-?\d+|0x[\da-f]+)$/.test(text) ? Number(text) : undefined);
  if (value !== undefined && value >= kind.min && value <= kind.max) return value;
  const usage = `use ${kind.names.size > 0 ? 'a known name or ' : ''}a whole number from ${kind.min} to ${kind.max}`;
  const guess = value === undefined ? didYouMean(text, kind.names.keys()) : undefined;
  throw new Refusal(`${quote(written)} is not a valid ${kind.what}`, guess ?? usage);
}

/** Reads one value or `low-high`. */
export function parseNumberRange(kind: NumberKind, text: string): Range {
  const [, low, high] = /^(\w+)\s*-\s*(\w+)$/.exec(text) ?? [];
  if (low === undefined || high === undefined || kind.names.has(text.toLowerCase())) {
    return range(parseNumber(kind, text));
  }
  const [from, to] = [parseNumber(kind, low), parseNumber(kind, high)];
  if (from > to) throw new Refusal(`the range ${quote(text)} runs backwards`, `write ${high}-${low}`);
  return range(from, to);
}

/** The first name of a value, or else its number. */
export function formatNumber(kind: NumberKind, value: number): string {
  for (const [name, named] of kind.names) if (named === value) return name;
  return String(value);
}
