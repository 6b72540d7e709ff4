import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { drawChanges } from '../../src/cli/views/changes.ts';
import { findRenames } from '../../src/compiler/renames.ts';
import { diff } from '../../src/config/changes.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { LastFile } from '../../src/config/last-file.ts';
import { load } from '../../src/config/load.ts';
import { merge } from '../../src/config/merge.ts';
import { onWan, toPort, upload } from '../support/classes.ts';

const optional = (keys) => fc.record(keys, { requiredKeys: [], noNullPrototype: true });
const entryKeys = optional({
  rate: fc.constantFrom(1000, 2000),
  mark: fc.oneof(fc.constant('ef'), optional({ tos: fc.nat(1), mask: fc.constant(3) })),
  match: optional({ src: fc.constantFrom('a', ['a', 'b']), protocol: fc.constant('udp') }),
});
const entries = fc
  .tuple(fc.shuffledSubarray(['a', 'b', 'c', 'd', '__proto__']), fc.array(entryKeys, { minLength: 5 }))
  .map(([names, keys]) => names.map((name, at) => ({ name, ...keys[at] })));
const section = optional({ classes: entries, overhead: fc.nat(1) });
const configs = optional({ cbq: optional({ wan0: section, constructor: section }) });
const check = (...parts) => fc.assert(fc.property(...parts), { seed: 3, numRuns: 500 });
const sent = (changes) => JSON.parse(JSON.stringify(changes));

test('the changes from one configuration to another make it, and making them twice is harmless', () => {
  check(configs, configs, (from, to) => {
    const changes = sent(diff(from, to));
    assert.deepEqual(merge(from, changes), { document: to, conflicts: [] });
    assert.deepEqual(merge(to, changes), { document: to, conflicts: [] });
    assert.deepEqual(diff(to, structuredClone(to)), []);
    assert.equal(drawChanges(changes).length > 0, changes.length > 0);
  });
});

test('a merge without conflicts keeps every value that either side set, and revives nothing that one deleted', () => {
  const values = (value, path = '') => {
    if (Array.isArray(value) && value.every((it) => it.name))
      return value.flatMap((it) => values(it, `${path} ${it.name}`));
    if (typeof value !== 'object' || Array.isArray(value)) return [`${path}=${value}`];
    return Object.entries(value).flatMap(([key, inner]) => values(inner, `${path} ${key}`));
  };
  let merged = 0;
  check(configs, configs, configs, (base, ours, theirs) => {
    const { document, conflicts } = merge(theirs, sent(diff(base, ours)));
    if (conflicts.length > 0) return;
    merged++;
    const [was, is] = [values(base), values(document)];
    for (const side of [values(ours), values(theirs)]) {
      for (const value of side) assert.ok(was.includes(value) || is.includes(value), `${value} is lost`);
      for (const value of was) assert.ok(side.includes(value) || !is.includes(value), `${value} is back`);
    }
  });
  assert.ok(merged > 30, `only ${merged} merged`);
});

const listed = (names) => onWan([...names].map((name) => ({ name })));

test('entries keep their places among those that another added, and two reorderings conflict', () => {
  const changes = (to) => diff(listed('abc'), listed(to));
  assert.deepEqual(merge(listed('abxc'), changes('cyab')).document, listed('cyaxb'));
  assert.deepEqual(merge(listed('bac'), changes('cab')).conflicts, [['cbq', 'wan0', 'classes']]);
  assert.deepEqual(drawChanges(changes('bca')), ['[edit cbq wan0 classes]', '~ a is now after c']);
});

test('a class is taken as renamed when only its name differs, or when the operator says so', () => {
  const policy = (group, leaf, port) => {
    const classes = [
      { name: group, rate: '2mbit' },
      { name: leaf, parent: group, rate: '1mbit', match: toPort(port) },
    ];
    return evaluate(upload('9mbit', ...classes)).accepted.pipeline.policies[0];
  };
  const renames = (after, told = {}) =>
    Object.fromEntries(findRenames(policy('g', 'a', 1), after, new Map(Object.entries(told))));
  assert.deepEqual(renames(policy('h', 'b', 1)), { g: 'h', a: 'b' });
  assert.deepEqual(renames(policy('g', 'b', 2)), {});
  assert.deepEqual(renames(policy('g', 'b', 2), { a: 'b', g: 'b' }), { a: 'b' });
});

test('a file reads the same whichever file came before it', () => {
  const last = new LastFile();
  const files = fc.array(entryKeys, { maxLength: 3 }).map((all) => {
    const classes = all.map((keys, at) => ({ name: `c${at}`, rate: '1k', ...keys }));
    return Buffer.from(JSON.stringify({ ...upload('4k', ...classes), networks: [{ name: 'a', addresses: '::1' }] }));
  });
  check(files, (file) => assert.deepEqual(load(file, 'f', last), load(file, 'f')));
});

test('a change inside an interface or a match that another deleted is a conflict, and revives neither', () => {
  const root = { name: 'root', match: { src: 'a' } };
  const base = onWan([root, { name: 'b' }]);
  const moved = { version: 1, cbq: { wan1: base.cbq.wan0 } };
  const onto = (theirs, ours) => merge(theirs, sent(diff(base, ours)));
  assert.deepEqual(onto(moved, onWan([root, { name: 'b' }, { name: 'c' }])).conflicts, [['cbq', 'wan0']]);
  assert.deepEqual(onto(moved, onWan([root, { name: 'b' }], { overhead: 8 })).conflicts, [['cbq', 'wan0']]);
  assert.deepEqual(onto(moved, onWan([root])), { document: moved, conflicts: [] });

  const narrowed = onWan([{ name: 'root', match: { src: 'a', protocol: 'udp' } }, { name: 'b' }]);
  assert.deepEqual(onto(listed(['root', 'b']), narrowed).conflicts, [['cbq', 'wan0', 'classes', 'root', 'match']]);

  const another = { version: 1, cbq: { ...base.cbq, lan0: { overhead: 8 } } };
  assert.deepEqual(onto({ version: 1 }, another).document, { version: 1, cbq: { lan0: { overhead: 8 } } });
});
