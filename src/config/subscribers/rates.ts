// Rates as spreadsheets write them: with the unit in the title, decimal commas and marks between thousands.
import { parseRate, type BitsPerSecond } from '../../net/rate.ts';
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { RATE_KEYS } from './columns.ts';
import type { Findings } from './findings.ts';
import type { Cell, Sheet } from './sheet.ts';

export interface NumberOptions {
  /** Of the numbers that have none in their cell or their title. */
  readonly unit?: string | undefined;
  readonly decimal?: 'point' | 'comma' | undefined;
}

/** A bare number is bits, unless it is this low, or all of a file's are below a megabit. */
const PLAUSIBLE = { least: 32_000, largest: 1_000_000 };
const LONGEST_RATE = 64;
const BLANK = /^([-–—]?|n\/?a|null|none)$/i;
const NO_LIMIT = /^(unlimited|no limit|∞)$/i;
const NUMBER = /^([\d.,](?:[\d.,'’_ ]*\d)?)(e[+-]?\d+)? ?([a-z/]*)$/i;

export const isBlank = (cell: Cell | undefined): boolean => BLANK.test(cell?.text ?? '');
export const isNoLimit = (cell: Cell | undefined): boolean => isBlank(cell) || NO_LIMIT.test(cell?.text ?? '');

/** `1,500` and `1.500` may each be one and a half, or fifteen hundred. */
const isAmbiguous = (digits: string): boolean => /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits);

/** The number with a point for decimals and nothing between thousands; none if it is malformed. */
function plainNumber(digits: string, decimalMark: string | undefined): string | undefined {
  if (isAmbiguous(digits)) return digits.replace(/[.,]/, (mark) => (mark === decimalMark ? '.' : ''));
  if (/^\d*[.,]?\d+$/.test(digits)) return digits.replace(',', '.');
  const [, whole, , fraction] = /^([1-9]\d{0,2}([.,'’_ ])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/.exec(digits) ?? [];
  return whole === undefined ? undefined : `${whole.replace(/\D/g, '')}.${fraction ?? '0'}`.replace(/\.0$/, '');
}

function partsOf({ text }: Cell): { digits: string; exponent: string; unit: string } | undefined {
  const [, digits, exponent = '', unit = ''] =
    NUMBER.exec(text.slice(0, LONGEST_RATE).normalize('NFKC').replace(/\s+/g, ' ')) ?? [];
  return digits === undefined || text.length > LONGEST_RATE ? undefined : { digits, exponent, unit };
}

/** Gives the rate in a cell, or reports why it has none. */
export function rateReader(
  { rows, separator }: Sheet,
  options: NumberOptions,
  findings: Findings,
): (cell: Cell) => BitsPerSecond | undefined {
  let [hasDecimalComma, hasLargeOrUnit] = [false, false];
  for (const cell of rows.flatMap((row) => RATE_KEYS.flatMap((key) => row[key] ?? []))) {
    const parts = partsOf(cell);
    if (parts === undefined) continue;
    hasDecimalComma ||= /,\d\d?$/.test(parts.digits);
    hasLargeOrUnit ||=
      parts.unit !== '' || Number(`${plainNumber(parts.digits, '.') ?? 0}${parts.exponent}`) >= PLAUSIBLE.largest;
  }
  const declared = options.decimal && { point: '.', comma: ',' }[options.decimal];
  const pointIsDecimal = separator === ',' && !hasDecimalComma;

  return (cell) => {
    const parts = partsOf(cell);
    if (parts === undefined) return findings.attempt(cell, () => parseRate(cell.text.slice(0, 2 * LONGEST_RATE)));
    const { digits, exponent } = parts;
    const unit = parts.unit || (cell.unit ?? options.unit ?? '');
    const decimalMark =
      declared ?? (exponent !== '' || (pointIsDecimal && digits.includes('.')) ? /[.,]/.exec(digits)?.[0] : undefined);
    if (decimalMark === undefined && isAmbiguous(digits)) {
      const message = `${quote(cell.text)} may be ${Number(digits.replace(',', '.'))} or ${digits.replace(/\D/, '')}`;
      findings.error(cell, message, 'name the decimal mark with --decimal point or --decimal comma', 'ambiguous');
      return undefined;
    }
    const number = plainNumber(digits, decimalMark);
    const bits = Number(`${number ?? 0}${exponent}`);
    if (unit === '' && bits > 0 && (bits < PLAUSIBLE.least || !hasLargeOrUnit)) {
      const fix = 'add --unit mbit, kbit or bit, or put the unit in the title or the cell';
      findings.error(cell, `${quote(cell.text)} has no unit, and is unlikely to be bits per second`, fix, 'no unit');
      return undefined;
    }
    return findings.attempt(cell, () => {
      if (number === undefined) throw new Refusal(`${quote(cell.text)} is not a rate`, 'write it like 1.5mbit');
      return parseRate(`${number}${exponent}${unit}`);
    });
  };
}
