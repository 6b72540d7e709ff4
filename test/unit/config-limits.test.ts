import assert from 'node:assert/strict';
import { test } from 'node:test';
import { LIMITS } from '../../src/policy/limits.ts';
import { MAX_SHOWN } from '../../src/policy/problems.ts';
import { accept, child, classesOf, errorsOf, onlyError, onWan, read, ROOT } from './config-texts.ts';

const many = <T>(length: number, make: (at: number) => T) => Array.from({ length }, (_, at) => make(at));
const host = (at: number) => `10.0.${at >> 8}.${at & 255}`;
const onEach = (count: number, classes: object[]) =>
  JSON.stringify({ version: 1, cbq: Object.fromEntries(many(count, (at) => [`eth${at}`, { classes }])) });

test('an interface takes 25,000 classes under 100 Gbit/s, and the one hidden class among them is found', () => {
  const hosts = many(24_998, (at) => child(`host ${at}`, { match: { src: host(at) } }));
  const { pipeline, warnings } = accept(
    onWan([{ ...ROOT, rate: '100gbit' }, ...hosts, child('twin', { match: { src: host(12_345) } })]),
  );
  assert.equal(pipeline.policies[0].classes.length, 25_000);
  assert.equal(warnings.length, 1);
  assert.match(warnings[0], /"twin".*"host 12345"/);
});

test('one class too many is one error, and no class is looked at', () => {
  assert.match(
    onlyError(onWan(many(LIMITS.classesPerInterface + 1, () => ({})))),
    /25,001 entries; the limit is 25,000/,
  );
});

test('too many interfaces, or too many classes in all, are refused by number', () => {
  assert.equal(classesOf(onEach(LIMITS.interfaces, [ROOT])).length, LIMITS.interfaces);
  assert.match(onlyError(onEach(LIMITS.interfaces + 1, [ROOT])), /257 interfaces.*the limit is 256/);
  assert.match(
    onlyError(
      onEach(
        5,
        many(20_001, () => ROOT),
      ),
    ),
    /100,005 classes in all; the limit is 100,000/,
  );
});

test('a large network named by many classes counts each time', () => {
  const networks = [{ name: 'large', addresses: many(10_000, (at) => host(2 * at)) }];
  const classes = many(101, (at) => child(`c${at}`, { rate: 0, match: { src: 'large', 'dst-port': at } }));
  assert.match(onlyError(onWan([ROOT, ...classes], { networks })), /more than 1,000,000 addresses/);
});

test('checking stops after 1,000 errors, and says so last', () => {
  const file = onWan(many(5000, (at) => child(`c${at}`, { rate: 'fast' })));
  assert.equal(errorsOf(file).length, MAX_SHOWN);
  assert.equal(read(file).diagnostics.at(-1)?.message, 'checking stopped after 1,000 errors');
});

test('warnings past 1,000 are counted, and refuse nothing', () => {
  const { warnings } = accept(onWan([ROOT, ...many(1201, (at) => child(`c${at}`, { rate: 0 }))]));
  assert.deepEqual([warnings.length, warnings.at(-1)], [MAX_SHOWN + 1, '200 more warnings not shown']);
});

test('anchors and merge keys share settings between classes', () => {
  const classes = classesOf(`version: 1
cbq:
  wan0:
    classes:
      - { name: all, parent: output, rate: 10mbit }
      - &plan { name: a, parent: all, rate: 1mbit, max-rate: 5mbit, match: { src: 10.0.0.1 } }
      - { <<: *plan, name: b, match: { src: 10.0.0.2 } }
`);
  assert.deepEqual(classes[2], { ...classes[1], name: 'b' });
});

const tenfold = (first: string, levels: number) =>
  [`a0: &a0 ${first}`, ...many(levels, (at) => `a${at + 1}: &a${at + 1} [${many(10, () => `*a${at}`).join()}]`)].join(
    '\n',
  );

for (const [what, file, reason] of [
  ['aliases that stand for a billion values', tenfold('x', 9), /more than 3,000,000 keys and values/],
  ['aliases that stand for a gigabyte of text', tenfold('x'.repeat(100_000), 4), /larger than 32 MiB/],
  ['an alias inside its own anchor', 'version: 1\ncbq: &a { wan0: *a }', /nested more than 32 deep/],
  ['100,000 open brackets', '['.repeat(100_000), /nested more than 32 deep/],
  ['a list of four million values', `[${'1,'.repeat(4e6)}]`, /more than 3,000,000 keys and values/],
] as const) {
  test(`a file with ${what} is one error`, () => assert.match(onlyError(file), reason));
}

test('a value of a million characters is refused in a short message', () => {
  for (const long of ['1', 'a', '1.', 'a:', 'a ', 'a-', '1 '].map((unit) => `${unit.repeat(1e6 / unit.length)}!`)) {
    for (const keys of [{ name: long }, { rate: long }, { match: { src: long } }, { match: { 'dst-port': long } }]) {
      assert.ok(onlyError(onWan([ROOT, child('a', keys)])).length < 300);
    }
  }
});
