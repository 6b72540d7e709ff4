// The values that only DiffServ elements have.
import type * as z from 'zod';
import { parseRate, spellRate, type BitsPerSecond } from '../../net/rate.ts';
import { Refusal } from '../../net/refusal.ts';
import { grouped, quote } from '../../net/text.ts';
import { scalar } from '../values.ts';

const BYTES_IN: Readonly<Record<string, number>> = {
  '': 1,
  b: 1,
  bytes: 1,
  kb: 1e3,
  mb: 1e6,
  kib: 2 ** 10,
  mib: 2 ** 20,
};
const PERCENT = /^(\d+(?:\.\d+)?) ?%$/;

export function size(least: number, most: number): z.ZodType<number> {
  const hint = `a size of up to ${grouped(most)} bytes`;
  return scalar({ hint, json: { type: ['string', 'number'], examples: [15000, '64KB'] } }, (text) => {
    const [, number, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.trim().toLowerCase()) ?? [];
    const bytes = Math.round(Number(number) * (Object.hasOwn(BYTES_IN, unit) ? (BYTES_IN[unit] as number) : NaN));
    if (Number.isNaN(bytes)) throw new Refusal(`${quote(text)} is not a size`, 'write bytes, like 15000, 64KB or 1MiB');
    if (bytes >= least && bytes <= most) return bytes;
    throw new Refusal(`the size ${quote(text)} is out of range`, `give ${grouped(least)} to ${grouped(most)} bytes`);
  });
}

/** From 0 to 1. */
export const fractionOf = (percent: string): number => parseFloat(percent) / 100;
export const spellPercent = (fraction: number): string => `${Number((fraction * 100).toFixed(4))}%`;

function percentage(text: string, least: number): string {
  const fraction = fractionOf(text);
  if (fraction >= least && fraction <= 1) return spellPercent(fraction);
  throw new Refusal(`${quote(text)} is out of range`, `give ${spellPercent(least)} to 100%`);
}

/** A rate, or a percentage as text. */
export type Share = BitsPerSecond | string;

export const share = scalar<Share>(
  {
    hint: 'a rate or a percentage',
    json: { type: ['string', 'number'], examples: ['2mbit', '25%'] },
    spell: spellRate,
  },
  (text) => {
    const value = PERCENT.test(text.trim()) ? percentage(text.trim(), 1e-4) : parseRate(text);
    if (value === 0) throw new Refusal('the rate is 0', 'remove the key');
    return value;
  },
);

export const probability = scalar({ hint: 'a percentage', json: { type: ['string', 'number'] } }, (written) => {
  const text = written.trim();
  if (PERCENT.test(text)) return percentage(text, 1e-3);
  if (/^(0?\.\d+|1(\.0+)?)$/.test(text)) return percentage(spellPercent(Number(text)), 1e-3);
  throw new Refusal(`${quote(written)} is not a probability`, 'write it like 10% or 0.1');
});
