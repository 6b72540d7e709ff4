// Schedules against a model that reads the wall clock minute by minute.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { evaluate } from '../../src/config/evaluate.ts';
import { activeSchedules, pipelineWith, scheduleStates } from '../../src/config/timing.ts';
import { child, ROOT, SEEDED } from './config-texts.ts';

const MINUTE_MS = 60_000;
const DAY = 1440;
const DAYS = ['mon', 'tue', 'wed', 'thu', 'fri', 'sat', 'sun'];

/** A day of the week and a time, as the clock of a zone shows them. */
function readingsOf(timeZone: string, fromMs: number, minutes: number) {
  const format = new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'short' });
  return Array.from({ length: minutes }, (_, at) => {
    const text = format.format(fromMs + at * MINUTE_MS);
    const day = (new Date(text.slice(0, 10)).getUTCDay() + 6) % 7;
    return { text, day, minute: Number(text.slice(11, 13)) * 60 + Number(text.slice(14)) };
  });
}

function holds({ weekly, absolute }, { text, day, minute }) {
  return (
    absolute.some(([from, to]) => from <= text && text < to) ||
    weekly.some(({ days, from, to }) =>
      from < to
        ? days.includes(day) && from <= minute && minute < to
        : (days.includes(day) && minute >= from) || (days.includes((day + 6) % 7) && minute < to),
    )
  );
}

const hhmm = (minute) => `${Math.floor(minute / 60)}:${String(minute % 60).padStart(2, '0')}`;
const written = (name, { weekly, absolute }) => ({
  name,
  ...(weekly.length > 0 && {
    weekly: weekly.map(({ days, from, to }) => `${days.map((day) => DAYS[day]).join()} ${hhmm(from)}-${hhmm(to)}`),
  }),
  ...(absolute.length > 0 && { absolute: absolute.map((ends) => ends.join(' to ')) }),
});

/** Clocks shift in the small hours, so most times lie there. */
const minuteOfDay = fc.oneof(
  fc.nat(16).map((quarter) => quarter * 15),
  fc.nat(DAY - 1),
);

function timetables(startMs: number, days: number) {
  const hours = fc
    .record({
      days: fc.subarray([0, 1, 2, 3, 4, 5, 6], { minLength: 1 }),
      from: minuteOfDay,
      to: fc.oneof({ weight: 5, arbitrary: minuteOfDay }, fc.constant(DAY)),
    })
    .filter(({ from, to }) => from !== to);
  const date = fc
    .tuple(fc.nat(days - 1), minuteOfDay)
    .map(([day, minute]) => new Date(startMs + (day * DAY + minute) * MINUTE_MS).toISOString().slice(0, 16))
    .map((text) => text.replace('T', ' '));
  const dates = fc.uniqueArray(date, { minLength: 2, maxLength: 2 }).map((ends) => ends.toSorted());
  return fc
    .record({ weekly: fc.array(hours, { maxLength: 2 }), absolute: fc.array(dates, { maxLength: 2 }) })
    .filter(({ weekly, absolute }) => weekly.length + absolute.length > 0);
}

for (const [zone, date, what] of [
  ['Europe/Berlin', '2026-03-29', 'clocks go forward'],
  ['Europe/Berlin', '2026-10-25', 'clocks go back'],
  ['America/St_Johns', '2026-11-01', 'clocks go back, half an hour off UTC'],
  ['Asia/Kolkata', '2026-12-31', 'the year ends'],
  ['Australia/Sydney', '2026-10-04', 'clocks go forward in the south'],
  ['Australia/Lord_Howe', '2026-04-05', 'clocks go back by half an hour'],
  ['America/Santiago', '2026-04-05', 'clocks go back across midnight'],
  ['Pacific/Apia', '2011-12-30', 'a day is skipped'],
]) {
  test(`states and next changes follow the wall clock of ${zone} as ${what}`, () => {
    const startMs = Date.parse(date) - 2 * DAY * MINUTE_MS;
    const readings = readingsOf(zone, startMs, 12 * DAY);
    const timeAt = (index) => startMs + index * MINUTE_MS;
    fc.assert(
      fc.property(timetables(startMs + DAY * MINUTE_MS, 3), fc.nat(59_999), (timetable, lateMs) => {
        const document = { version: 1, system: { 'time-zone': zone }, schedules: [written('s', timetable)] };
        const { config } = evaluate(document).accepted;
        const states = readings.map((reading) => holds(timetable, reading));
        for (let at = 0; at < 4 * DAY; at++) {
          if (at % 97 !== 0 && states[at] === states[at + 1] && states[at] === states[at - 1]) continue;
          assert.equal(activeSchedules(config, timeAt(at) + lateMs).has('s'), states[at], readings[at].text);
          const [{ active, nextChange }] = scheduleStates(config, timeAt(at) + lateMs);
          const next = states.indexOf(!states[at], at);
          assert.equal(active, states[at]);
          if (next >= 0) assert.equal(nextChange, new Date(timeAt(next)).toISOString(), readings[at].text);
          else assert.ok(nextChange === null || Date.parse(nextChange) >= timeAt(states.length));
        }
      }),
      { ...SEEDED, numRuns: 40 },
    );
  });
}

test('a tree is refused exactly if some minute oversubscribes it, and has the right rates otherwise', () => {
  const startMs = Date.parse('2026-06-05');
  const readings = readingsOf('UTC', startMs, 12 * DAY);
  const NAMES = ['x', 'y', 'z'];
  const during = (...rates) =>
    fc.uniqueArray(fc.record({ name: fc.constantFrom(...NAMES), rate: fc.constantFrom(...rates) }), {
      selector: ({ name }) => name,
    });
  const share = during(0, 30e6, 60e6);
  const outcomes = new Set();
  fc.assert(
    fc.property(
      fc.array(timetables(startMs, 4), { minLength: 3, maxLength: 3 }),
      fc.tuple(during(70e6, 150e6), share, share, share),
      (tables, lists) => {
        const classes = lists.map((during, at) =>
          at === 0 ? { ...ROOT, rate: 100e6, during } : child(`c${at}`, { rate: 10e6, during }),
        );
        const schedules = NAMES.map((name, at) => written(name, tables[at]));
        const { accepted } = evaluate({ version: 1, schedules, cbq: { wan0: { classes } } });
        const occurring = new Set(readings.map((it) => NAMES.filter((_, at) => holds(tables[at], it)).join('')));
        const ratesIn = (active) =>
          classes.map((it) => (it.during.find(({ name }) => active.includes(name)) ?? it).rate);
        const fits = [...occurring].map(ratesIn).every(([all, a, b, c]) => a + b + c <= all);
        assert.equal(accepted !== undefined, fits);
        outcomes.add(fits);
        for (const active of fits ? occurring : []) {
          const rates = pipelineWith(accepted, new Set(active)).policies[0].classes.map(({ rate }) => rate);
          assert.deepEqual(rates, ratesIn(active));
        }
      },
    ),
    SEEDED,
  );
  assert.equal(outcomes.size, 2);
});
