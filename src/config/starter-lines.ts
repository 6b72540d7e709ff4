// The lines that a starting policy can be made for. Every command loads this file, so it stays clear of the schema.
import { formatRate, parseRate, type BitsPerSecond } from '../net/rate.ts';
import { Refusal } from '../net/refusal.ts';
import { didYouMean, quote } from '../net/text.ts';

export const LINE_KINDS = ['ethernet', 'cable', 'vdsl', 'adsl', 'mobile', 'unknown'] as const;
export type LineKind = (typeof LINE_KINDS)[number];

const OTHER_NAMES: Readonly<Partial<Record<LineKind, readonly string[]>>> = {
  ethernet: ['fibre', 'fiber', 'ftth', 'fttp'],
  cable: ['docsis'],
  vdsl: ['vdsl2', 'fttc'],
  adsl: ['adsl2', 'adsl2+'],
  mobile: ['lte', '4g', '5g'],
};

export const LEAST_LINE_RATE: BitsPerSecond = 64e3;

export interface Line {
  readonly interface: string;
  readonly download: BitsPerSecond;
  readonly upload: BitsPerSecond;
  readonly kind: LineKind;
}

export function parseLineKind(written: string): LineKind {
  const word = written.trim().toLowerCase();
  const found = LINE_KINDS.find((kind) => kind === word || OTHER_NAMES[kind]?.includes(word));
  if (found !== undefined) return found;
  const guess = word === 'dsl' ? undefined : didYouMean(word, [...LINE_KINDS, ...Object.values(OTHER_NAMES).flat()]);
  throw new Refusal(`${quote(written)} is not a kind of line`, guess ?? `use one of ${LINE_KINDS.join(', ')}`);
}

/** A number without a unit, with the one that is likely meant: contracts state Mbit/s, and modems kbit/s. */
export function guessUnit(written: string): string | undefined {
  const text = written.trim();
  if (!/^\d+(\.\d+)?$/.test(text) || Number(text) === 0) return undefined;
  return text + (Number(text) <= 10e3 ? 'mbit' : Number(text) < 1e6 ? 'kbit' : 'bit');
}

export function parseLineRate(written: string): BitsPerSecond {
  const guess = guessUnit(written);
  if (guess !== undefined && Number(written) < LEAST_LINE_RATE) {
    throw new Refusal(`the rate ${quote(written.trim())} needs a unit`, `did you mean ${guess}?`);
  }
  const rate = parseRate(written);
  if (rate >= LEAST_LINE_RATE) return rate;
  throw new Refusal(`a line of ${formatRate(rate)} is below the least of ${formatRate(LEAST_LINE_RATE)}`);
}
