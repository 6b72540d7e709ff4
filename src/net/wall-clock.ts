// Days, dates and times of day as people write them, in no time zone.
import { Refusal } from './refusal.ts';
import { didYouMean, quote } from './text.ts';

/** What a clock on the wall shows, as seconds from 1970-01-01 00:00 on that clock. */
export type WallSeconds = number;

export const MINUTE = 60;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const WEEK = 7 * DAY;

export const DAY_NAMES = ['monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday', 'sunday'];
/** Of 1970-01-01. */
const FIRST_WEEKDAY = DAY_NAMES.indexOf('thursday');

/** Sources of regular expressions for tidied text. They are loose, so that the parsers can say what is wrong. */
export const DATE = String.raw`\d{4}-\d\d?-\d\d?`;
export const TIME = String.raw`\d[\d:.]*(?: ?[ap]m)?`;

export const modulo = (value: number, period: number): number => ((value % period) + period) % period;

/** Seconds since Monday 00:00. */
export const timeOfWeek = (wall: WallSeconds): number => modulo(wall + FIRST_WEEKDAY * DAY, WEEK);

/** Lower case, single spaces, a space for the T of ISO 8601, and a bare `-` for every kind of dash and "to". */
export function tidy(written: string): string {
  return written
    .normalize('NFKC')
    .toLowerCase()
    .replace(/\s+/g, ' ')
    .trim()
    .replace(/(?<=\d)t(?=\d)/g, ' ')
    .replace(/ ?(?:[-\u2010-\u2015\u2212]+|\.\.|\b(?:to|until|through)\b) ?/g, '-');
}

/** Monday is 0. Two letters of a name are enough. */
export function parseDay(word: string): number {
  const day = word.length < 2 ? -1 : DAY_NAMES.findIndex((name) => `${name}s`.startsWith(word));
  if (day >= 0) return day;
  const known = [...DAY_NAMES.map((name) => name.slice(0, 3)), ...DAY_NAMES, 'weekdays', 'weekend', 'daily'];
  throw new Refusal(
    `${quote(word)} is not a day`,
    didYouMean(word, known) ?? 'use mon, tue, wed, thu, fri, sat or sun',
  );
}

/** Seconds since midnight, up to 24:00. */
export function parseTimeOfDay(text: string): number {
  const [, hours, minutes, seconds = '0', half] = /^(\d\d?)(?::(\d\d)(?::(\d\d))?)? ?([ap]m)?$/.exec(text) ?? [];
  const hour = half === undefined ? Number(hours) : (Number(hours) % 12) + (half === 'pm' ? 12 : 0);
  const time = hour * HOUR + Number(minutes ?? 0) * MINUTE + Number(seconds);
  const fitsHalf = half === undefined ? minutes !== undefined : Number(hours) >= 1 && Number(hours) <= 12;
  if (fitsHalf && Number(minutes ?? 0) < 60 && Number(seconds) < 60 && time <= DAY) return time;
  throw new Refusal(`${quote(text)} is not a time of day`, 'write hours and minutes, from 00:00 to 24:00');
}

/** The start of a day written as `DATE`. */
export function parseDate(text: string): WallSeconds {
  const [year = 0, month = 0, day = 0] = text.split('-').map(Number);
  const date = new Date(Date.UTC(year, month - 1, day));
  if (year < 1970) throw new Refusal(`${quote(text)} is before 1970`, 'check the year');
  if (date.getUTCMonth() === month - 1 && date.getUTCDate() === day) return date.getTime() / 1000;
  throw new Refusal(`there is no date ${quote(text)}`, 'write year-month-day, as in 2026-12-24');
}
