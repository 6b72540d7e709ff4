// What rows make of the classes, and classes of the rows.
import fc from 'fast-check';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { diff } from '../../src/config/changes.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { merge } from '../../src/config/merge.ts';
import { EMPTY_CONFIG, type Config } from '../../src/config/schema.ts';
import { exportSubscribers } from '../../src/config/subscribers/export.ts';
import { onWan } from '../support/classes.ts';
import {
  afresh,
  assertSays,
  attempt,
  classesOf,
  classOf,
  EXAMPLE,
  HEADER,
  imported,
  line,
  namesOf,
  OFFICE,
} from './subscribers-lists.ts';

const ANN = `${HEADER}ann,,10.0.0.1,2M,1M,20M,10M\n`;
const exported = (config: Config) => exportSubscribers(config).lines.join('\n');
const byName = (config: Config) => Object.fromEntries(classesOf(config).map((it) => [it.name, it]));

test('a row makes an upload and a download class, and one direction keeps the plain name', () => {
  assert.deepEqual(classesOf(imported(`${ANN}bob,upload,10.0.0.2,,,5M,\n`)).slice(2), [
    { name: 'ann', parent: 'upload', rate: 1e6, 'max-rate': 10e6, match: { src: '10.0.0.1' } },
    { name: 'ann-down', parent: 'download', rate: 2e6, 'max-rate': 20e6, match: { dst: '10.0.0.1' } },
    { name: 'bob', parent: 'download', rate: 0, 'max-rate': 5e6, match: { dst: '10.0.0.2' } },
  ]);
});

test('--lan swaps the directions, and forgetting it later is refused', () => {
  const config = imported(ANN, line(), { lan: true });
  assert.equal(classOf(config, 'ann').parent, 'download');
  assert.deepEqual(classOf(config, 'ann').match, { src: '10.0.0.1' });
  assertSays(attempt(ANN, config), /error: .*as if it faced the subscribers; add --lan/);
  assert.deepEqual(imported(exported(config), config), config);
});

test('the interface and the parent are asked for when there is no one choice', () => {
  assertSays(attempt(ANN, EMPTY_CONFIG), /names no interface.*--interface/);
  assertSays(
    attempt(`${ANN}bob,,10.0.0.2,1M,1M,,`, EMPTY_CONFIG, { interface: 'wan0' }),
    /no upload root \(and on 1 more line\)/,
  );
  assertSays(attempt(ANN, line({ name: 'other', parent: 'output', rate: '1M' })), /2 upload roots/);
  assertSays(attempt(`${HEADER}a,b,10.0.0.1,,1M,,\nb,a,10.0.0.1,,1M,,`), /error: parent: the parents form a cycle/);
  assert.equal(classOf(afresh(`${ANN}top,,,1G,1G,,`), 'ann-down').parent, 'top-down');
});

test('an update keeps the keys that the file lacks, and the rows that it leaves out', () => {
  const config = imported('name,down\nstaff,60M\n', OFFICE);
  assert.deepEqual(diff(OFFICE, config), [
    { path: ['cbq', 'wan0', 'classes', 'staff-down', 'rate'], before: 70e6, after: 60e6 },
  ]);
  assert.deepEqual(classOf(imported('name,up\nvoice,3M\n', OFFICE), 'voice'), {
    ...classOf(OFFICE, 'voice'),
    rate: 3e6,
  });
  const raised = classOf(imported('name,up,up-max\nvoice,2M,4M\n', OFFICE), 'voice');
  assert.deepEqual([raised.bounded, raised['max-rate']], [undefined, 4e6]);
});

test('--prune keeps the listed classes, their ancestors and a direction with no rows', () => {
  const config = imported('name,up\nweb,8M\n', OFFICE, { prune: true });
  assert.deepEqual(namesOf(config), ['upload', 'staff', 'web', 'download', 'staff-down', 'guests-down']);
  assertSays(attempt(HEADER, OFFICE, { prune: true }), /error: there are no rows/);
});

test('a new class comes before the sibling that takes everything, whatever its order', () => {
  for (const order of [{}, { order: 5 }, { order: 500 }]) {
    const running = line({ name: 'rest', parent: 'upload', rate: '1M', ...order });
    const result = attempt(ANN, running);
    assertSays(result);
    assert.deepEqual(merge(running, diff(running, result.config!)).document, result.config);
  }
});

test("a group takes its children's addresses, and follows them in later imports", () => {
  const first = afresh(EXAMPLE);
  assert.deepEqual(classOf(first, 'south-down').match, { dst: ['100.64.2.10-100.64.2.12'] });
  const result = attempt(`${HEADER}new,south,100.64.3.1,1M,1M,,\nZoë Müller,south,100.64.1.10,1M,1M,,\n`, first);
  assertSays(result);
  assert.deepEqual(classOf(result.config!, 'north').match, { src: ['100.64.1.16/29'] });
  assert.deepEqual(classOf(result.config!, 'south').match, {
    src: ['100.64.1.10', '100.64.2.10-100.64.2.12', '100.64.3.1'],
  });
  assert.deepEqual(imported(EXAMPLE, first), first);
  assertSays(attempt(EXAMPLE.replace('1.16/29', '1.17/29'), first), /^5:3: error/);
});

test('what a list seldom means draws a warning', () => {
  assertSays(attempt(`${HEADER}a,,,1M,1M,,\n`), /^2:3: warning: .*takes every packet/);
  assertSays(attempt('name,ip,up\na,10.0.0.1,1M\n'), /a guarantee and not a limit/);
  assertSays(attempt(`${HEADER}a,,10.0.0.1,,1M,,\nb,,10.0.0.1,,1M,,\n`), /^3:1: warning: .*"b" gets no packet.*"a"/);
  assertSays(
    attempt(`${HEADER}a,output,10.0.0.1,,1M,,\n`, EMPTY_CONFIG, { interface: 'wan0' }),
    /other addresses are dropped/,
  );
});

test('an export imports back unchanged, and names what it cannot hold', () => {
  assert.deepEqual(imported(exported(OFFICE), OFFICE, { prune: true }), OFFICE);
  assert.match(exportSubscribers(OFFICE).losses.join('\n'), /mark: "voice"[^]*"no-telnet"[^]*names of networks/);
  assert.deepEqual(classOf(afresh(exported(OFFICE)), 'staff').match, { src: ['192.168.1.0/25', 'fd00:1::/64'] });
  const config = afresh(EXAMPLE);
  assert.deepEqual(exportSubscribers(config).losses, []);
  assert.equal(exportSubscribers(config).lines.length, EXAMPLE.trim().split('\n').length);
  assert.deepEqual(imported(exported(config), EMPTY_CONFIG), config);
});

test('any tree of any names survives an export, and no cell is a formula', () => {
  const name = fc.oneof(
    fc.constantFrom(
      'a',
      'a-down',
      'a-up',
      'b',
      'b-down',
      'a-down-down',
      '=1+1',
      "'=x",
      '@x',
      '#1',
      ' a ',
      '="7"',
      'name',
      'é;"',
    ),
    fc.string({ minLength: 1, maxLength: 6 }).filter((text) => text.trim() !== ''),
  );
  const entry = fc.record({
    name,
    parent: fc.nat(),
    host: fc.integer({ min: 1, max: 3 }),
    note: fc.option(name),
    max: fc.boolean(),
  });
  fc.assert(
    fc.property(fc.uniqueArray(entry, { selector: (it) => it.name, maxLength: 8 }), (entries) => {
      const keys = new Map([
        ['output', 'src'],
        ['input', 'dst'],
      ]);
      const classes = entries.map(({ name, parent: pick, host, note, max }, at) => {
        const [parent, key] = [...keys][pick % keys.size];
        keys.set(name, key);
        const more = { ...(note === null ? {} : { description: note }), ...(max ? { 'max-rate': 9_876_000_000 } : {}) };
        return { name, parent, rate: 1544 * 4 ** (8 - at), match: { [key]: `10.0.0.${host}` }, ...more };
      });
      const config = evaluate(onWan(classes)).accepted!.config;
      const text = exported(config);
      assert.doesNotMatch(text.replace(/"([^"]?)(?:[^"]|"")*"/g, '$1'), /(^|,)[=+@-]/m);
      assert.deepEqual(imported(text, config), config);
      if (classes.length > 0) assert.deepEqual(byName(imported(text, EMPTY_CONFIG)), byName(config));
    }),
    { numRuns: 200, seed: 16 },
  );
});
