import * as z from 'zod';
import { union, type Range, type Ranges } from '../net/ranges.ts';
import { Refusal } from '../net/refusal.ts';
import { didYouMean, grouped, quote } from '../net/text.ts';
import { parseAbsolute, parseWeekly } from '../net/time-ranges.ts';
import type { Timetable } from '../net/timetable.ts';
import type { ItemParser } from './item-list.ts';
import { LIMITS } from './limits.ts';
import type { Path, Problems, Salvaged } from './problems.ts';
import { description, items, name, type Items } from './values.ts';

export const schedulesSchema = z
  .array(
    z.strictObject({
      name: name.describe('The name that matches and classes use for these times'),
      weekly: items('a weekly range', ['daily', 'weekdays', 'weekend'])
        .optional()
        .describe('Days, hours or both, such as mon-fri 22:00-06:00'),
      absolute: items('a range of dates')
        .optional()
        .describe('Dates with optional times, such as 2026-12-24 18:00 to 2026-12-27'),
      description: description.optional().describe('A note for people'),
    }),
  )
  .max(LIMITS.schedules);

/** A faulty schedule has a name and no timetable. */
export type Timetables = ReadonlyMap<string, Timetable | undefined>;

const known = new WeakMap<object, Timetables>();

export function readTimetables(entries: Salvaged<z.output<typeof schedulesSchema>>, problems: Problems): Timetables {
  const earlier = known.get(entries);
  if (earlier !== undefined) return earlier;
  const atStart = problems.found.length;
  const timetables = new Map<string, Timetable | undefined>();
  let total = 0;
  const read = (written: Items | undefined, path: Path, parse: ItemParser): Ranges => {
    const ranges: Range[] = [];
    for (const [index, item] of [written ?? []].flat().entries()) {
      if (total > LIMITS.scheduleRanges) break;
      const where = typeof written === 'object' ? [...path, index] : path;
      const found = problems.attempt(where, () => parse(String(item))) ?? [];
      ranges.push(...found);
      total += found.length;
      if (total <= LIMITS.scheduleRanges) continue;
      const message = `the schedules hold more than ${grouped(LIMITS.scheduleRanges)} ranges`;
      problems.error(where, message, 'join ranges that touch, or remove those that are past');
    }
    return union(ranges);
  };
  entries.forEach((entry, index) => {
    if (entry === undefined) return;
    const [path, before] = [['schedules', index], problems.found.length];
    const weekly = read(entry.weekly as Items | undefined, [...path, 'weekly'], parseWeekly);
    const absolute = read(entry.absolute as Items | undefined, [...path, 'absolute'], parseAbsolute);
    if (entry.name === undefined) return;
    const isDamaged = problems.isDamaged(entry) || total > LIMITS.scheduleRanges;
    if (timetables.has(entry.name)) {
      problems.error([...path, 'name'], `there is already a schedule named ${quote(entry.name)}`, 'rename one of them');
      return;
    }
    if ((entry.weekly ?? entry.absolute) === undefined && !isDamaged) {
      problems.error([...path, 'name'], `the schedule ${quote(entry.name)} has no times`, 'add weekly or absolute');
    }
    timetables.set(entry.name, isDamaged || problems.found.length > before ? undefined : { weekly, absolute });
  });
  if (problems.found.length === atStart && !problems.failed) known.set(entries, timetables);
  return timetables;
}

/** The schedules as one translation sees them. */
export class Schedules {
  /** Those that a policy refers to. */
  readonly used = new Set<string>();

  constructor(
    readonly timetables: Timetables,
    /** Shapes the pipeline, and never a check. */
    readonly active: ReadonlySet<string>,
    private readonly problems: Problems,
  ) {}

  /** Notes a reference, and refuses one that leads nowhere. */
  use(name: string): void {
    if (this.timetables.has(name)) {
      this.used.add(name);
      return;
    }
    const guess = this.problems.wantsGuesses ? didYouMean(name, this.timetables.keys()) : undefined;
    throw new Refusal(`there is no schedule named ${quote(name)}`, guess ?? 'define it under schedules');
  }
}
