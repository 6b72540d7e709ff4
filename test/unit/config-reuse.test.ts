// Evaluating a configuration that shares objects with an earlier one is quicker, and otherwise no different.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { evaluate } from '../../src/config/evaluate.ts';
import { pipelineWith } from '../../src/config/timing.ts';
import { LIMITS } from '../../src/policy/limits.ts';
import { child, ROOT, SEEDED } from './config-texts.ts';

const START = {
  version: 1,
  networks: [
    { name: 'office', addresses: '10.0.1.0/24' },
    { name: 'lab', addresses: '10.0.2.0/24' },
  ],
  schedules: [
    { name: 'night', weekly: '22:00-06:00' },
    { name: 'weekend', weekly: 'sat,sun' },
  ],
  cbq: {
    wan0: {
      classes: [
        ROOT,
        child('a', { rate: '20mbit', match: { src: 'office' } }),
        child('b', { match: { src: 'office,lab', schedule: 'night', protocol: 'ipv6' } }),
        child('c', { match: { src: '10.0.3.1' }, during: [{ name: 'night', rate: '50mbit' }] }),
        child('d', { parent: 'a', match: { dst: '10.0.4.1' } }),
        child('e', { parent: 'a', match: { src: '10.0.1.5' }, rate: 0 }),
      ],
    },
  },
};

const withClasses = (config, change) => ({ ...config, cbq: { wan0: { classes: change(config.cbq.wan0.classes) } } });
const withKeys = (config, name, keys) =>
  withClasses(config, (list) => list.map((it) => (it.name === name ? { ...it, ...keys } : it)));

const oneOf = fc.constantFrom;
const name = oneOf('all', 'a', 'b', 'c', 'd', 'e', 'f', 'g');
const rate = oneOf(0, '1mbit', '10mbit', '60mbit', '100mbit', 'fast');
const addresses = oneOf('10.0.0.0/8', '10.0.1.0/24', '10.0.2.0/24', '10.0.3.1', '::/0', '10.0.0.300');
const schedule = oneOf('night', 'weekend', 'night,weekend');
const match = fc.record(
  {
    src: fc.oneof(addresses, oneOf('office', 'lab', 'office,lab')),
    dst: addresses,
    schedule,
    operator: oneOf('and', 'or'),
  },
  { requiredKeys: [] },
);
const keys = fc.oneof(
  { weight: 4, arbitrary: fc.record({ match }) },
  ...Object.entries({
    rate,
    'max-rate': rate,
    parent: fc.oneof(name, oneOf('input')),
    name,
    bounded: fc.boolean(),
    priority: oneOf(1, 7),
    order: oneOf(1, 200),
    queue: oneOf('fifo', 'cake'),
    mark: oneOf('ef', { tos: 4 }),
    during: fc.array(fc.record({ name: schedule, rate }), { maxLength: 2 }),
  }).map(([key, value]) => fc.record({ [key]: value })),
);
const setEntry = (section) => (entry) => (config) => ({
  ...config,
  [section]: [...config[section].filter((it) => it.name !== entry.name), entry],
});
const edit = fc.oneof(
  { weight: 5, arbitrary: fc.tuple(name, keys).map((it) => (config) => withKeys(config, ...it)) },
  fc.tuple(name, match, fc.nat(6)).map(
    ([name, match, at]) =>
      (it) =>
        withClasses(it, (list) => list.toSpliced(at, 0, child(name, { match }))),
  ),
  fc.nat(6).map((at) => (config) => withClasses(config, (list) => list.toSpliced(at, 1))),
  fc.constant((config) => withClasses(config, (list) => list.toReversed())),
  fc.record({ name: oneOf('office', 'lab', 'office,lab'), addresses }).map(setEntry('networks')),
  fc.record({ name: schedule, weekly: oneOf('mon', '01:00-02:00', 'daily', 'never') }).map(setEntry('schedules')),
  oneOf('networks', 'schedules').map((section) => (config) => ({ ...config, [section]: config[section].slice(1) })),
);

test('after any series of edits, the result is that of a copy which shares nothing', () => {
  const outcomes = { accepted: 0, warned: 0, refused: 0 };
  fc.assert(
    fc.property(fc.array(edit, { minLength: 12, maxLength: 20 }), (edits) => {
      let { config } = evaluate(START).accepted;
      for (const change of edits) {
        const document = change(config);
        const [reused, fresh] = [evaluate(document), evaluate(structuredClone(document))];
        assert.deepEqual(reused, fresh);
        outcomes[reused.accepted ? (reused.problems.length > 0 ? 'warned' : 'accepted') : 'refused']++;
        if (reused.accepted === undefined) continue;
        const active = new Set(['night']);
        assert.deepEqual(pipelineWith(reused.accepted, active), pipelineWith(fresh.accepted, active));
        config = reused.accepted.config;
      }
    }),
    SEEDED,
  );
  for (const [outcome, times] of Object.entries(outcomes)) assert.ok(times > 10, `${outcome}: ${times}`);
});

function partsOf({ policies: [{ entry, classes }] }) {
  const rulesOf = (element) => element.rules?.flatMap((rule) => [rule, ...rulesOf(rule.next)]) ?? [];
  const byName = (list, pick = (it) => it) => new Map(list.map((it) => [it.name, pick(it)]));
  return { classes: byName(classes), rules: byName(rulesOf(entry)), matches: byName(rulesOf(entry), (it) => it.match) };
}

/** The names of the classes whose objects are not the same in both pipelines. */
function renewed(before, after) {
  const was = partsOf(before);
  return Object.fromEntries(
    Object.entries(partsOf(after)).map(([kind, all]) => [
      kind,
      [...all.keys()].filter((name) => all.get(name) !== was[kind].get(name)).join(),
    ]),
  );
}

test('what a change leaves alone stays the same objects', () => {
  const after = (change) => {
    const before = evaluate(START).accepted;
    return renewed(before.pipeline, change(before));
  };
  const edited = (change) => after(({ config }) => evaluate(change(config)).accepted.pipeline);
  assert.deepEqual(
    edited((config) => withKeys(config, 'c', { rate: '2mbit' })),
    { classes: 'all,c', rules: 'all,c', matches: '' },
  );
  assert.deepEqual(edited(setEntry('networks')({ name: 'lab', addresses: '10.9.0.0/16' })), {
    classes: '',
    rules: 'all,b',
    matches: 'b',
  });
  assert.deepEqual(
    after((accepted) => pipelineWith(accepted, new Set(['night']))),
    { classes: 'all,c', rules: 'all,b', matches: 'b' },
  );
});

test('matches that are not read again still count towards the limit', () => {
  const addresses = Array.from({ length: 1000 }, (_, at) => `10.${at >> 8}.${at & 255}.1`);
  const user = (at) => child(`c${at}`, { rate: 0, match: { src: 'big', 'dst-port': at + 1 } });
  const fitting = Math.floor(LIMITS.matchRanges / (addresses.length + 1));
  const classes = [ROOT, ...Array.from({ length: fitting }, (_, at) => user(at))];
  const { config } = evaluate({
    version: 1,
    networks: [{ name: 'big', addresses }],
    cbq: { wan0: { classes } },
  }).accepted;
  const { problems } = evaluate(withClasses(config, (list) => [user(fitting), ...list]));
  assert.match(problems[0].message, /the matches hold more than/);
});
