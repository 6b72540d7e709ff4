// Weekly and absolute ranges of wall-clock time, as sets of seconds. The written end is the first second outside.
import { range, type Range } from './ranges.ts';
import { Refusal } from './refusal.ts';
import { quote } from './text.ts';
import { DATE, DAY, modulo, parseDate, parseDay, parseTimeOfDay, tidy, TIME, WEEK } from './wall-clock.ts';

const DAY_GROUPS = new Map([
  ['daily', 'mon-sun'],
  ['everyday', 'mon-sun'],
  ['weekday', 'mon-fri'],
  ['weekdays', 'mon-fri'],
  ['weekend', 'sat-sun'],
  ['weekends', 'sat-sun'],
]);

const HOURS = new RegExp(`^(${TIME})-(${TIME})$`);
const ACROSS_DAYS = new RegExp(`^([a-z]+) (${TIME})-([a-z]+) (${TIME})$`);
const DATES = new RegExp(`^(${DATE})(?: (${TIME}))?(?:[-/](?:(${DATE})(?: (${TIME}))?|(${TIME})))?$`);

function parseDays(text: string): number[] {
  const words = text
    .replace('every day', 'daily')
    .split(/[ ,&:]+/)
    .filter((word) => word !== '' && word !== 'and');
  const days = (words.length === 0 ? ['daily'] : words).flatMap((word) => {
    const [, first = word, last = first] = /^([^-]+)-([^-]+)$/.exec(DAY_GROUPS.get(word) ?? word) ?? [];
    const start = parseDay(first);
    return Array.from({ length: modulo(parseDay(last) - start, 7) + 1 }, (_, step) => (start + step) % 7);
  });
  return [...new Set(days)];
}

/** Seconds from the midnight before the start. An end that is earlier in the day lies in the next. */
function parseHours(from: string, to: string): [start: number, end: number] {
  const [start, end] = [parseTimeOfDay(from), parseTimeOfDay(to)];
  if (start === DAY) throw new Refusal('a range cannot start at 24:00', 'write 00:00, on the next day');
  if (start === end) {
    throw new Refusal(`${quote(`${from}-${to}`)} starts and ends at the same time`, 'a whole day is 00:00-24:00');
  }
  return [start, end < start ? end + DAY : end];
}

/** What runs past Sunday night goes on at the start of the week. */
function inWeek(start: number, end: number): Range[] {
  return end <= WEEK ? [range(start, end - 1)] : [range(start, WEEK - 1), range(0, end - WEEK - 1)];
}

function parseWeeklyPart(text: string): Range[] {
  const [, firstDay, from = '', lastDay = '', to = ''] = ACROSS_DAYS.exec(text) ?? [];
  if (firstDay !== undefined) {
    const start = (parseDay(firstDay) * DAY + parseTimeOfDay(from)) % WEEK;
    const length = modulo(parseDay(lastDay) * DAY + parseTimeOfDay(to) - start, WEEK);
    return inWeek(start, start + (length || WEEK));
  }
  if (new RegExp(DATE).test(text)) throw new Refusal(`${quote(text)} has a date`, 'put it under absolute');
  const digit = text.search(/\d/);
  const days = parseDays(digit < 0 ? text : text.slice(0, digit));
  return (digit < 0 ? '00:00-24:00' : text.slice(digit)).split(/ ?, ?| and /).flatMap((hours) => {
    const [, opens, closes = ''] = HOURS.exec(hours) ?? [];
    if (opens === undefined) {
      throw new Refusal(`${quote(text)} is not a weekly range`, 'write days and then hours, as in mon-fri 22:00-06:00');
    }
    const [start, end] = parseHours(opens, closes);
    return days.flatMap((day) => inWeek(day * DAY + start, day * DAY + end));
  });
}

function parseAbsolutePart(text: string): Range {
  const [, firstDate, from, lastDate, to, sameDayTo] = DATES.exec(text) ?? [];
  if (firstDate === undefined) {
    const hasZone = /:\d\d ?(z|utc|gmt|\+\d)/.test(text);
    throw new Refusal(
      `${quote(text)} is not a range of dates`,
      hasZone ? 'write local times, with no zone' : 'write it like 2026-12-24 18:00 to 2026-12-27',
    );
  }
  const day = parseDate(firstDate);
  if (sameDayTo !== undefined) {
    const [start, end] = parseHours(from ?? '00:00', sameDayTo);
    return range(day + start, day + end - 1);
  }
  if (from !== undefined && lastDate === undefined) {
    throw new Refusal(`${quote(text)} has no end`, 'add "to" and a date or a time');
  }
  const start = day + parseTimeOfDay(from ?? '00:00');
  const end = parseDate(lastDate ?? firstDate) + parseTimeOfDay(to ?? '24:00');
  if (end <= start) throw new Refusal('the range does not end after it starts', 'write the earlier time first');
  return range(start, end - 1);
}

const MAX_CHARACTERS = 1000;

function partsOf(written: string, separator: RegExp): string[] {
  if (written.length > MAX_CHARACTERS) throw new Refusal(`${quote(written)} is too long`, 'split it into a list');
  const parts = tidy(written)
    .replace(/ ?[,;]$/, '')
    .split(separator);
  if (parts.some((part) => !/[^ ,&:]/.test(part))) throw new Refusal('a range is empty', 'fill it in, or remove it');
  return parts;
}

/** Reads `mon-fri 22:00-06:00` as seconds since Monday 00:00. */
export function parseWeekly(written: string): Range[] {
  return partsOf(written, / ?; ?|(?<=\d|\d ?[ap]m) ?, ?(?=[a-z])/).flatMap(parseWeeklyPart);
}

/** Reads `2026-12-24 18:00 to 2026-12-27` as wall-clock seconds. */
export function parseAbsolute(written: string): Range[] {
  return partsOf(written, / ?[,;] ?/).map(parseAbsolutePart);
}
