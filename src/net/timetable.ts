// When a set of weekly and absolute ranges is active.
import { contains, covers, firstReaching, range, type Ranges } from './ranges.ts';
import { shiftBetween, type UnixSeconds, type Zone } from './time-zone.ts';
import { DAY, timeOfWeek, WEEK, type WallSeconds } from './wall-clock.ts';

export interface Timetable {
  /** Seconds since Monday 00:00. */
  readonly weekly: Ranges;
  /** Wall-clock seconds. */
  readonly absolute: Ranges;
}

export function isActive({ weekly, absolute }: Timetable, wall: WallSeconds): boolean {
  return contains(weekly, BigInt(timeOfWeek(wall))) || contains(absolute, BigInt(wall));
}

/** The next value after `at` that enters or leaves the set. */
function edgeAfter(set: Ranges, at: number): number {
  const next = set[firstReaching(set, BigInt(at))];
  return next === undefined ? Infinity : Number(next.from > at ? next.from : next.to + 1n);
}

/** A later time before which nothing changes. */
function steadyUntil({ weekly, absolute }: Timetable, wall: WallSeconds): WallSeconds {
  if (covers(weekly, [range(0, WEEK - 1)])) return Infinity;
  const dated = edgeAfter(absolute, wall);
  if (weekly.length === 0 || contains(absolute, BigInt(wall))) return dated;
  const inWeek = timeOfWeek(wall);
  return Math.min(dated, wall - inWeek + Math.min(WEEK, edgeAfter(weekly, inWeek)));
}

/** The first moment after `now` at which the timetable starts or stops being active; none if it never does. */
export function nextChange(timetable: Timetable, zone: Zone, now: UnixSeconds): UnixSeconds | undefined {
  const isActiveAt = (time: UnixSeconds): boolean => isActive(timetable, time + zone(time));
  const was = isActiveAt(now);
  for (let time = now; time < Infinity;) {
    const offset = zone(time);
    const edge = steadyUntil(timetable, time + offset) - offset;
    const horizon = Math.min(edge, time + DAY);
    const shift = shiftBetween(zone, time, horizon);
    time = shift ?? horizon;
    if (isActiveAt(time) !== was) return time;
    // No clock shifts by more than a day, so only shifts near an edge matter.
    if (shift === undefined) time = Math.max(time, edge - 2 * DAY);
  }
  return undefined;
}

/** Bit n stands for the nth timetable of a list. */
export type Combination = bigint;

interface Stretch {
  readonly start: number;
  readonly end: number;
  readonly active: Combination;
}

/** Cuts the line from `first` to `last` wherever one of the sets starts or stops. */
function stretchesOf(sets: readonly Ranges[], first: number, last: number): Stretch[] {
  const flips = new Map([[first, 0n]]);
  sets.forEach((set, index) => {
    for (const at of set.flatMap(({ from, to }) => [Number(from), Number(to) + 1])) {
      if (at < last) flips.set(at, (flips.get(at) ?? 0n) ^ (1n << BigInt(index)));
    }
  });
  const starts = [...flips.keys()].sort((a, b) => a - b);
  let active = 0n;
  return starts.map((start, at) => ({
    start,
    end: starts[at + 1] ?? last,
    active: (active ^= flips.get(start) ?? 0n),
  }));
}

/** Every combination that is active at some wall-clock time, past or future; none if there are more than `most`. */
export function combinationsOf(timetables: readonly Timetable[], most: number): Combination[] | undefined {
  const [weekly, absolute] = [timetables.map((it) => it.weekly), timetables.map((it) => it.absolute)];
  const week = stretchesOf(weekly, 0, WEEK);
  const found = new Set<Combination>();
  /** For each combination of absolute ranges, the stretches of the week that it has met. */
  const met = new Map<Combination, Uint8Array>();
  for (const { start, end, active } of stretchesOf(absolute, -WEEK, Infinity)) {
    const seen = met.get(active) ?? new Uint8Array(week.length);
    met.set(active, seen);
    const from = timeOfWeek(start);
    const to = from + end - start;
    week.forEach((part, index) => {
      if (seen[index] === 1 || !((part.start < to && part.end > from) || part.start + WEEK < to)) return;
      seen[index] = 1;
      found.add(active | part.active);
    });
    if (found.size > most) return undefined;
  }
  return [...found];
}
