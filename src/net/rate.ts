import { Refusal } from './refusal.ts';
import { quote } from './text.ts';

export type BitsPerSecond = number;

/** Below this a full frame takes so long that HTB forgets its debt. */
export const MIN_RATE: BitsPerSecond = 1e3;
export const MAX_RATE: BitsPerSecond = 100e9;

const PREFIXES = ['', 'k', 'm', 'g', 't'];
const SPELLING = /^(\d+(?:\.\d*)?|\.\d+)(?:e([+-]?\d{1,2}))?\s*([kmgt]?)(i?)([a-z/]*)$/i;
const BIT_UNIT = /^(bits?(\/s(ec)?)?|b?ps|b?\/s(ec)?|b|)$/i;
/** A capital B means bytes, except in MBPS, which is Mbps typed in capitals. */
const BYTE_UNIT = /^(B(p[sS]|Ps|\/[sS](ec)?)?|[bB](ytes?|YTES?)(\/[sS](ec)?)?)$/;
const EXAMPLE = 'write it like 512kbit, 20mbit or 1.5gbit';

/** Reads `20mbit`, `1.5 Gbps`, `512k` or a bare number of bits per second. */
export function parseRate(written: string): BitsPerSecond {
  const text = written.trim();
  const [, digits, exponent = '0', prefix = '', binary, unit = ''] = SPELLING.exec(text) ?? [];
  if (digits === undefined) {
    if (/^-\s*[\d.]/.test(text)) throw new Refusal(`the rate ${quote(text)} is negative`, EXAMPLE);
    let fix = EXAMPLE;
    if (/\d[,_ ]\d|\.\d+\./.test(text)) fix = 'use a point for decimals and nothing between thousands';
    else if (text.endsWith('%')) fix = `shares are not taken; ${EXAMPLE}`;
    throw new Refusal(`${quote(text)} is not a rate`, fix);
  }
  const power = PREFIXES.indexOf(prefix.toLowerCase());
  // Moving the decimal point in the text keeps 1.1mbit exact.
  const value = binary ? Number(digits) * 1024 ** power : Number(`${digits}e${Number(exponent) + 3 * power}`);
  if (!Number.isFinite(value))
    throw new Refusal(`the rate ${quote(text)} is above the limit of ${formatRate(MAX_RATE)}`);
  if (BYTE_UNIT.test(unit)) {
    throw new Refusal(
      `${quote(text)} counts bytes, and rates are in bits`,
      `that is ${spellRate(Math.round(value * 8))}`,
    );
  }
  if (!BIT_UNIT.test(unit)) throw new Refusal(`the rate ${quote(text)} has an unknown unit`, EXAMPLE);
  if (binary) throw new Refusal(`${quote(text)} uses powers of 1024`, `that is ${spellRate(Math.round(value))}`);
  if (value > MAX_RATE) throw new Refusal(`the rate ${quote(text)} is above the limit of ${formatRate(MAX_RATE)}`);
  if (value !== 0 && value < MIN_RATE) {
    const fix =
      prefix === '' && unit === '' ? `a bare number is bits per second; did you mean ${text}mbit?` : undefined;
    throw new Refusal(`the rate ${quote(text)} is below the least of ${formatRate(MIN_RATE)}`, fix);
  }
  if (!Number.isInteger(value)) throw new Refusal(`the rate ${quote(text)} is not a whole number of bits per second`);
  return value;
}

function scale(rate: BitsPerSecond): { amount: number; power: number } {
  const power = rate >= 1e9 ? 3 : rate >= 1e6 ? 2 : rate >= 1e3 ? 1 : 0;
  return { amount: rate / 1000 ** power, power };
}

/** The exact spelling that a file takes: `1.5mbit`. */
export function spellRate(rate: BitsPerSecond): string {
  const { amount, power } = scale(rate);
  return rate === 0 ? '0' : `${amount}${PREFIXES[power] ?? ''}bit`;
}

/** A configured rate for people, exactly: `1.5 Mbit/s`. */
export function formatRate(rate: BitsPerSecond): string {
  const { amount, power } = scale(rate);
  return `${amount} ${['', 'k', 'M', 'G'][power] ?? ''}bit/s`;
}

/** A measured rate for people, to three digits. */
export function formatMeasuredRate(rate: BitsPerSecond): string {
  return formatRate(Math.round(Number(rate.toPrecision(3))));
}
