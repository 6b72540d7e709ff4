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
  throw new Refusal(`${quote(written)} is not a valid ${kind.what}`, advise(kind, text, value));
}

function advise(kind: NumberKind, text: string, value: number | undefined): string {
  if (kind.min === kind.max) return `use ${kind.min}`;
  const guess = value === undefined ? didYouMean(text, kind.names.keys()) : undefined;
  return guess ?? `use ${kind.names.size > 0 ? 'a known name or ' : ''}a whole number from ${kind.min} to ${kind.max}`;
}

/** Sets of numbers as other routers and firewalls spell them, and how to write each here. */
function adviseOnSet({ what, min, max }: NumberKind, text: string): string | undefined {
  if (/^(any|all|ip|\*)$/i.test(text)) return `leave the key out to match any ${what}`;
  if (/^(!|not )/i.test(text)) return 'a match cannot exclude: give those packets to an earlier class';
  const [, low, high] = /^(\d+)\s*(?::|\.\.|–|to)\s*(\d+)$/.exec(text) ?? [];
  if (low !== undefined && high !== undefined) return `write ${low}-${high}`;
  const [, sign, equal, bound] = /^([<>])(=?)\s*(\d+)$/.exec(text) ?? [];
  if (sign === '>') return `write ${Number(bound) + Number(!equal)}-${max}`;
  if (sign === '<') return `write ${min}-${Number(bound) - Number(!equal)}`;
  if (/^\d+\/(tcp|udp)$|^(tcp|udp)[/ :]\d+$/i.test(text)) return 'give the protocol and the port in keys of their own';
  return /^\w+[\s;/|]+\w/.test(text) ? 'separate values with commas' : undefined;
}

/** Reads one value or `low-high`. */
export function parseNumberRange(kind: NumberKind, text: string): Range {
  const [, low, high] = /^(\w+)\s*-\s*(\w+)$/.exec(text) ?? [];
  if (low === undefined || high === undefined || kind.names.has(text.toLowerCase())) {
    const fix = adviseOnSet(kind, text);
    if (fix !== undefined) throw new Refusal(`${quote(text)} is not a valid ${kind.what}`, fix);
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
