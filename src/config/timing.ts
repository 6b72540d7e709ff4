// What a configuration means at a given time.
import { parseMoment } from '../net/moment.ts';
import { machineZoneName, zoneNamed, type UnixSeconds, type Zone } from '../net/time-zone.ts';
import { isActive, nextChange, type Timetable } from '../net/timetable.ts';
import type { Pipeline } from '../pipeline/model.ts';
import { Problems } from '../policy/problems.ts';
import { readTimetables } from '../policy/schedules.ts';
import { translate, type Accepted, type Translation } from './evaluate.ts';
import type { Config } from './schema.ts';

export interface ScheduleState {
  readonly name: string;
  readonly active: boolean;
  /** ISO 8601, in UTC. Null if the schedule stays as it is for ever. */
  readonly nextChange: string | null;
  readonly description: string | null;
}

interface Clock {
  readonly zone: Zone;
  readonly schedules: readonly { name: string; description: string | null; timetable: Timetable }[];
  active: ReadonlySet<string>;
}

const NONE: ReadonlySet<string> = new Set();
const clocks = new WeakMap<Config, Clock>();

const secondsOf = (timeMs: number): UnixSeconds => Math.floor(timeMs / 1000);
const zoneOf = (config: Config): Zone => zoneNamed(config.system?.['time-zone']);

function isSame(names: readonly string[], set: ReadonlySet<string>): boolean {
  return names.length === set.size && names.every((name) => set.has(name));
}

/** None if there are no schedules. */
function clockOf(config: Config): Clock | undefined {
  if (!config.schedules?.length) return undefined;
  if (!clocks.has(config)) {
    const timetables = readTimetables(config.schedules, new Problems());
    const schedules = config.schedules.flatMap(({ name, description = null }) => {
      const timetable = timetables.get(name);
      return timetable === undefined ? [] : [{ name, description, timetable }];
    });
    clocks.set(config, { zone: zoneOf(config), schedules, active: NONE });
  }
  return clocks.get(config);
}

/** Returns the same set, by reference, for as long as its members stay the same. */
export function activeSchedules(config: Config, timeMs: number): ReadonlySet<string> {
  const clock = clockOf(config);
  if (clock === undefined) return NONE;
  const now = secondsOf(timeMs);
  const wall = now + clock.zone(now);
  const names = clock.schedules.filter(({ timetable }) => isActive(timetable, wall)).map(({ name }) => name);
  if (!isSame(names, clock.active)) clock.active = new Set(names);
  return clock.active;
}

export function scheduleStates(config: Config, timeMs: number): ScheduleState[] {
  const clock = clockOf(config);
  if (clock === undefined) return [];
  const now = secondsOf(timeMs);
  const wall = now + clock.zone(now);
  return clock.schedules.map(({ name, description, timetable }) => {
    const next = nextChange(timetable, clock.zone, now);
    const at = next === undefined ? null : new Date(next * 1000).toISOString();
    return { name, active: isActive(timetable, wall), nextChange: at, description };
  });
}

export function timeZoneOf(config: Config): string {
  return config.system?.['time-zone'] ?? machineZoneName();
}

/** Reads `2026-12-24 18:00`, `sat 23:00` or `23:00` in the configuration's zone, as milliseconds since 1970. */
export function parseLocalTime(config: Config, text: string, nowMs = Date.now()): number {
  return parseMoment(text, zoneOf(config), secondsOf(nowMs)) * 1000;
}

interface Timed extends Translation {
  /** Those of its schedules that it was made with. */
  readonly active: ReadonlySet<string>;
}

const latest = new WeakMap<Config, Timed>();

/** Returns the same pipeline, by reference, until a schedule that a policy refers to changes. */
export function pipelineWith({ config, pipeline }: Accepted, active: ReadonlySet<string>): Pipeline {
  if (active.size === 0) return pipeline;
  const translation = (): Timed => {
    const made = translate(config, active);
    const kept = { ...made, active: new Set([...active].filter((name) => made.schedules.has(name))) };
    latest.set(config, kept);
    return kept;
  };
  const last = latest.get(config) ?? translation();
  const relevant = [...active].filter((name) => last.schedules.has(name));
  if (relevant.length === 0) return pipeline;
  return (isSame(relevant, last.active) ? last : translation()).pipeline;
}

/** The pipeline at a local time as `parseLocalTime` reads it, or else now. */
export function pipelineAt(accepted: Accepted, localTime?: string): Pipeline {
  const { config } = accepted;
  return pipelineWith(
    accepted,
    activeSchedules(config, localTime === undefined ? Date.now() : parseLocalTime(config, localTime)),
  );
}
