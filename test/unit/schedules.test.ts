import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { activeSchedules, parseLocalTime, pipelineWith, scheduleStates, timeZoneOf } from '../../src/config/timing.ts';
import { union } from '../../src/net/ranges.ts';
import { explain } from '../../src/net/refusal.ts';
import { grouped } from '../../src/net/text.ts';
import { parseAbsolute, parseWeekly } from '../../src/net/time-ranges.ts';
import { packetOf } from '../../src/pipeline/question.ts';
import { explainKey, tracePolicy } from '../../src/pipeline/trace.ts';
import { LIMITS } from '../../src/policy/limits.ts';
import { accept, child, errorsOf, onlyError, onWan, ROOT } from './config-texts.ts';

const SCHEDULES = [
  { name: 'night', weekly: '22:00-06:00', description: 'off peak' },
  { name: 'work', weekly: 'mon-fri 08:00-18:00' },
  { name: 'weekend', weekly: 'sat,sun' },
  { name: 'christmas', absolute: '2026-12-24 18:00 to 2026-12-27' },
];
const file = (classes, schedules: object[] = SCHEDULES, zone = 'Europe/Berlin') =>
  onWan(classes, { system: { 'time-zone': zone }, schedules });
const under = (...classes) => file([ROOT, ...classes]);
const iso = (timeMs) => new Date(timeMs).toISOString();

test('ranges may be spelled in many ways', () => {
  for (const [parse, ...spellings] of [
    [
      parseWeekly,
      'mon-fri 08:00-17:00',
      'Weekdays 8:00 – 17:00',
      'Monday to Friday, 8am to 5 pm',
      'mo-th,fr: 8:00:00-17:00',
    ],
    [parseWeekly, 'sat,sun', 'weekend', 'Saturdays and Sundays', 'sat-sun 00:00-24:00', 'sat 0:00-mon 0:00'],
    [parseWeekly, '22:00-06:00', 'daily 22:00-6:00', 'every day 10pm-6am', 'wed-tue 00:00-06:00, 22:00-24:00'],
    [parseWeekly, 'sun 22:00-06:00', 'sun 22:00-00:00, mon 12am-6am', 'sun 22:00 to mon 06:00'],
    [
      parseAbsolute,
      '2026-12-24 18:00 to 2026-12-27',
      '2026-12-24T18:00/2026-12-28T00:00',
      '2026-12-24 6pm – 2026-12-27 24:00',
    ],
    [parseAbsolute, '2026-12-24 to 2026-12-25', '2026-12-24, 2026-12-25', '2026-12-24..2026-12-25'],
    [parseAbsolute, '2026-12-31 22:00-02:00', '2026-12-31 22:00 until 2027-1-1 2:00'],
  ]) {
    for (const text of spellings) assert.deepEqual(union(parse(text)), union(parse(spellings[0])), text);
  }
});

test('a faulty range is refused with its cause', () => {
  for (const [key, text, message] of [
    ['weekly', 'mondya', /"mondya" is not a day; did you mean "monday"/],
    ['weekly', 'mon 25:00-26:00', /"25:00" is not a time of day/],
    ['weekly', 'mon 8:60-9:00', /"8:60" is not a time of day/],
    ['weekly', '8-17', /write hours and minutes/],
    ['weekly', 'mon 08:00', /is not a weekly range/],
    ['weekly', '08:00-08:00', /a whole day is 00:00-24:00/],
    ['weekly', '24:00-01:00', /cannot start at 24:00/],
    ['weekly', '2026-12-24', /put it under absolute/],
    ['weekly', ' ', /a range is empty/],
    ['weekly', 'mon,'.repeat(1000), /is too long/],
    ['absolute', '2026-02-29', /there is no date "2026-02-29"/],
    ['absolute', '0026-01-01', /before 1970/],
    ['absolute', '24.12.2026', /is not a range of dates/],
    ['absolute', '2026-12-24 18:00', /has no end/],
    ['absolute', '2026-12-24 to 2026-12-23', /does not end after it starts/],
    ['absolute', '2026-12-24T18:00Z to 2026-12-25', /with no zone/],
    ['description', 'no times', /has no times; add weekly or absolute/],
  ]) {
    const user = child('a', { match: { schedule: 's' }, during: [{ name: 's', rate: 0 }] });
    assert.match(onlyError(file([ROOT, user], [{ name: 's', [key]: text }])), message);
  }
  assert.match(onlyError(file([], [SCHEDULES[0], SCHEDULES[0]])), /already a schedule named "night"/);
});

test('YAML needs no quotes around dates and hours', () => {
  const { config } = accept('version: 1\nschedules:\n- name: s\n  weekly: 8:00-9:00\n  absolute: 2026-12-24\n');
  assert.deepEqual(config.schedules, [{ name: 's', weekly: '8:00-9:00', absolute: '2026-12-24' }]);
});

test('a zone may be in any letter case, and a wrong one draws a suggestion', () => {
  const zoneOf = (zone) => timeZoneOf(accept(file([], [], zone)).config);
  assert.deepEqual(['europe/BERLIN', 'utc', 'America/New York', 'Asia/Kolkata'].map(zoneOf), [
    'Europe/Berlin',
    'UTC',
    'America/New_York',
    'Asia/Kolkata',
  ]);
  for (const zone of ['Europe/Berln', 'berlin']) assert.match(onlyError(file([], [], zone)), /mean "Europe\/Berlin"/);
  for (const zone of ['+02:00', 'BST', '']) assert.match(onlyError(file([], [], zone)), /is not a time zone/);
});

test("without a zone, schedules follow the machine's", (t) => {
  const { TZ } = process.env;
  t.after(() => (TZ === undefined ? delete process.env.TZ : (process.env.TZ = TZ)));
  process.env.TZ = 'Asia/Tokyo';
  const { config } = accept(onWan([], { schedules: SCHEDULES }));
  assert.equal(timeZoneOf(config), 'Asia/Tokyo');
  assert.deepEqual([...activeSchedules(config, Date.parse('2026-06-01T13:00Z'))], ['night']);
});

test('a configuration with no zone and no schedule never touches Intl', (t) => {
  const format = t.mock.method(Intl, 'DateTimeFormat');
  const { config } = accept(onWan([ROOT]));
  assert.deepEqual([activeSchedules(config, 0).size, scheduleStates(config, 0), format.mock.callCount()], [0, [], 0]);
});

test('states give the next change, to the second and however far off', () => {
  const schedules = [
    SCHEDULES[0],
    { name: 'always', weekly: ['weekdays', 'weekend'] },
    { name: 'past', absolute: '2001-01-01' },
    { name: 'far', absolute: '2999-07-01 12:00:30-13:00' },
    { name: 'long', weekly: 'mon', absolute: '2020-01-01 to 9000-01-01' },
  ];
  const states = scheduleStates(accept(file([], schedules)).config, Date.parse('2026-12-21T21:00Z'));
  assert.deepEqual(states.map(Object.values), [
    ['night', true, '2026-12-22T05:00:00.000Z', 'off peak'],
    ['always', true, null, null],
    ['past', false, null, null],
    ['far', false, '2999-07-01T10:00:30.000Z', null],
    ['long', true, '9000-01-01T23:00:00.000Z', null],
  ]);
});

test("a time is read in the configuration's zone", () => {
  const { config } = accept(file([]));
  const read = (text) => iso(parseLocalTime(config, text, Date.parse('2026-12-21T23:30Z'))).slice(0, 16);
  for (const [text, utc] of Object.entries({
    'Sat 23:00': '2026-12-26T22:00',
    'tue 0:10': '2026-12-21T23:10',
    monday: '2026-12-27T23:00',
    '8pm': '2026-12-22T19:00',
    '2026-07-01': '2026-06-30T22:00',
    '2026-10-25T02:30': '2026-10-25T00:30',
    '2026-07-01T12:00:00.000Z': '2026-07-01T12:00',
    '2026-07-01T12:00-03:30': '2026-07-01T15:30',
  })) {
    assert.equal(read(text), utc, text);
  }
  assert.throws(() => read('2026-03-29 02:30'), /the clocks skip/);
  assert.throws(
    () => read(''),
    (error) => /is not a time; write it like/.test(explain(error)),
  );
});

test('a match holds only while one of its schedules is active, and trace says so', () => {
  const accepted = accept(
    under(
      child('both', { match: { schedule: 'night', protocol: 'udp' } }),
      child('either', { match: { schedule: ['weekend', 'christmas'], protocol: 'icmp', operator: 'or' } }),
    ),
  );
  const traced = (protocol, ...active) =>
    tracePolicy(
      pipelineWith(accepted, new Set(active)).policies[0],
      packetOf({ in: 'lan0', out: 'wan0', src: '10.0.0.1', dst: '10.0.0.2', protocol }),
    );
  assert.deepEqual(
    [traced('udp'), traced('udp', 'night'), traced('tcp', 'night'), traced('tcp', 'christmas'), traced('icmp')].map(
      (it) => it.class,
    ),
    ['all', 'both', 'all', 'either', 'either'],
  );
  assert.deepEqual(traced('udp').levels[1].tried[0].keys.map(explainKey), [
    'protocol is udp',
    'schedule night is not active',
  ]);
});

test('the first active entry of during sets the rates, and rate 0 blocks a bounded class', () => {
  const during = [{ name: 'christmas' }, { name: 'night', rate: 0 }, { name: 'weekend', rate: '5mbit' }];
  const accepted = accept(under(child('kids', { bounded: true, mark: 'le', during })));
  const kids = (...active) => {
    const [{ entry, classes }] = pipelineWith(accepted, new Set(active)).policies;
    return [classes[1].ceiling, entry.rules[0].next.rules[0].next.kind];
  };
  assert.deepEqual(accepted.warnings, []);
  assert.deepEqual(kids('weekend'), [5e6, 'remark']);
  assert.deepEqual(kids('weekend', 'night'), [0, 'drop']);
  assert.deepEqual(kids('night', 'christmas'), [1e6, 'remark']);
});

test('the pipeline is the same object until a schedule that it uses changes', () => {
  const accepted = accept(under(child('a', { match: { schedule: 'night' } })));
  const during = (...active) => pipelineWith(accepted, new Set(active));
  assert.equal(during('work'), accepted.pipeline);
  assert.notEqual(during('night'), accepted.pipeline);
  assert.equal(during('night'), during('night', 'weekend'));
  assert.equal(activeSchedules(accepted.config, 0), activeSchedules(accepted.config, 1000));
});

test('rates are checked for the combinations of schedules that occur, and no others', () => {
  const pair = (...names) =>
    under(...names.map((name, at) => child(`c${at}`, { match: { vlan: at + 1 }, during: [{ name, rate: '60mbit' }] })));
  assert.deepEqual(accept(pair('night', 'work')).warnings, []);
  assert.match(
    onlyError(pair('night', 'weekend')),
    /"all" is oversubscribed during "night" and "weekend": .* 120 Mbit/,
  );
  // The holiday starts on a Thursday evening and takes in a Friday.
  assert.match(onlyError(pair('work', 'christmas')), /during "work" and "christmas"/);
  const lowered = file([{ ...ROOT, during: [{ name: 'work', rate: '500kbit' }] }, child('a')]);
  assert.equal(errorsOf(lowered)[0].path, 'cbq.wan0.classes.0.during.0.rate');
  const capped = child('a', { 'max-rate': '2mbit', during: [{ name: 'night', rate: '3mbit' }] });
  assert.match(onlyError(under(capped)), /max-rate of 2 Mbit\/s during "night", below its rate of 3 Mbit\/s/);
});

test('a wrong name draws a suggestion', () => {
  assert.match(onlyError(under(child('a', { match: { schedule: 'nigth' } }))), /did you mean "night"/);
  assert.match(onlyError(under(child('a', { during: [{ name: 'Work', rate: 0 }] }))), /did you mean "work"/);
  assert.match(onlyError(under(child('a', { during: [{ name: 'work' }, { name: 'work' }] }))), /listed twice/);
});

test('a warning is given only for what holds at all times', () => {
  const warnings = (...classes) => accept(under(...classes)).warnings.join('\n');
  const [timed, plain] = [child('t', { match: { vlan: 1, schedule: 'night' } }), child('p', { match: { vlan: 1 } })];
  assert.equal(warnings(timed, plain), '');
  assert.match(warnings(plain, timed), /"t" gets no packet: its earlier sibling "p"/);
  const either = child('e', { match: { vlan: 1, schedule: 'night', operator: 'or' } });
  assert.equal(warnings(plain, either, child('rest')), '');
  assert.match(warnings(either, plain), /"p" gets no packet/);
  assert.equal(
    warnings(child('a', { rate: 0, bounded: true, mark: 'ef', during: [{ name: 'night', rate: 1e6 }] })),
    '',
  );
  assert.match(warnings(child('a', { during: [{ name: 'night', 'max-rate': '1gbit' }] })), /cannot reach its max-rate/);
  assert.match(warnings(child('a', { during: [{ name: 'night' }] })), /changes nothing during "night"/);
  const hidden = child('a', { during: [{ name: 'all' }, { name: 'work', rate: '1gbit' }] });
  const { warnings: said } = accept(file([ROOT, hidden], [...SCHEDULES, { name: 'all', weekly: 'daily' }]));
  assert.match(said.join(), /never gets its rates during "work"/);
});

test('each limit is stated in the manual, and refused by name', () => {
  const { schedules, scheduleRanges, duringPerClass, duringLists, scheduleCombinations } = LIMITS;
  const stated = readFileSync('docs/schedules.md', 'utf8').split('## Limits')[1];
  assert.deepEqual(
    [...stated.matchAll(/\| (\d[^|]*?) +\|$/gm)].map(([, limit]) => limit),
    [schedules, scheduleRanges, duringPerClass, duringLists, scheduleCombinations].map(grouped),
  );
  const many = (length, make) => Array.from({ length }, (_, at) => make(at));
  const dated = (length) => many(length, (at) => ({ name: `s${at}`, absolute: `${2000 + at}-01-01` }));
  const using = (at, ...used) => child(`c${at}`, { rate: 0, during: used.map((it) => ({ name: `s${it}`, rate: 0 })) });
  assert.match(onlyError(file([], dated(schedules + 1))), /the limit is 1,000/);
  assert.match(onlyError(file([], [{ name: 's', weekly: many(1500, () => 'daily') }])), /more than 10,000 ranges/);
  assert.match(
    onlyError(file([ROOT, ...many(schedules, (at) => using(at, at))], dated(schedules))),
    /1,000 combinations/,
  );
  const pairs = many(duringLists + 1, (at) => using(at, at % 40, 40 + Math.floor(at / 40)));
  assert.match(onlyError(file([ROOT, ...pairs], dated(80))), /1,000 different lists/);
});
