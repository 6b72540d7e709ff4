import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { MAX_DEPTH } from '../../src/pipeline/model.ts';
import { accept, child, classesOf, errorsOf, onlyError, onWan, read, ROOT, SEEDED } from './config-texts.ts';

const chain = (depth: number) =>
  Array.from({ length: depth }, (_, at) => ({ name: `c${at}`, parent: at ? `c${at - 1}` : 'input', rate: '1mbit' }));
const matching = (...matches: object[]) => onWan([ROOT, ...matches.map((match, at) => child(`c${at}`, { match }))]);

test('children may share all of their parent, and not a bit more', () => {
  const family = (rate: number) =>
    onWan([ROOT, child('a', { rate: '60mbit', match: { dscp: 1 } }), child('b', { rate })]);
  assert.equal(classesOf(family(40e6))[0].ownRate, 0);
  assert.match(onlyError(family(40e6 + 1)), /"all" is oversubscribed.*100.000001 Mbit\/s.*lower theirs by 1bit/);
});

test('a cycle is one error, which names its members and not what hangs from them', () => {
  const hang = (name: string, parent: string) => ({ name, parent, rate: 0 });
  assert.match(onlyError(onWan([hang('x', 'a'), hang('a', 'b'), hang('b', 'a')])), /cycle: "a" -> "b" -> "a";/);
  assert.match(onlyError(onWan([hang('a', 'a')])), /cycle: "a" -> "a";/);
});

test('parents and names belong to one interface, and to both of its directions', () => {
  const two = (classes: object[]) => JSON.stringify({ version: 1, cbq: { a: { classes: [ROOT] }, b: { classes } } });
  assert.equal(classesOf(two([ROOT])).length, 2);
  assert.match(onlyError(two([child('web')])), /the parent "all" of class "web" is not a class of this interface/);
  assert.match(onlyError(onWan([ROOT, { ...ROOT, parent: 'input' }])), /already has a class named "all"/);
});

test('reserved names are refused in any letter case', () => {
  for (const name of ['input', 'Output', 'interface', 'ORPHAN']) {
    assert.match(onlyError(onWan([{ ...ROOT, name }])), /is reserved/);
  }
});

test('a network or an interface may be defined only once', () => {
  const network = { name: 'staff', addresses: '10.0.0.0/8' };
  assert.match(onlyError(onWan([], { networks: [network, network] })), /already a network named "staff"/);
  assert.match(onlyError(onWan([], { interfaces: [{ name: 'wan0' }, { name: 'wan0' }] })), /"wan0"/);
});

test('a tree may be as deep as the kernel allows, and a deeper one is one error', () => {
  assert.equal(classesOf(onWan(chain(MAX_DEPTH).reverse())).length, MAX_DEPTH);
  for (const depth of [MAX_DEPTH + 1, 20_000]) {
    assert.match(onlyError(onWan(chain(depth))), /"c8" is 9 levels deep, and the kernel allows 8/);
  }
});

test('classes with parents at random are accepted exactly when each leads to a root in time', () => {
  const parents = fc.array(fc.integer({ min: -3, max: 12 }), { minLength: 1, maxLength: 12 });
  fc.assert(
    fc.property(parents, (of) => {
      const isRooted = (at: number, left = MAX_DEPTH): boolean =>
        left > 0 && at < of.length && (of[at] < 0 || isRooted(of[at], left - 1));
      const { accepted } = read(
        onWan(of.map((up, at) => ({ name: `c${at}`, parent: up < 0 ? 'output' : `c${up}`, rate: 0 }))),
      );
      assert.equal(
        accepted?.pipeline.policies[0].classes.length,
        of.every((_, at) => isRooted(at)) ? of.length : undefined,
      );
    }),
    SEEDED,
  );
});

test('limits, priorities and queues pass down the tree, and a class with no guarantee weighs as its lightest sibling', () => {
  const classes = classesOf(
    onWan([
      ROOT,
      child('dept', { rate: '40mbit', 'max-rate': '60mbit', priority: 5, queue: 'cake' }),
      child('team', { parent: 'dept', rate: '4mbit' }),
      child('fixed', { parent: 'dept', rate: '2mbit', bounded: true, priority: 1 }),
      child('spare', { parent: 'dept', rate: 0 }),
    ]),
  );
  assert.deepEqual(
    classes.map((it) => [it.name, it.ownRate / 1e6, it.ceiling / 1e6, it.weight / 1e6, it.priority, it.queue]),
    [
      ['all', 60, 100, 60, 3, undefined],
      ['dept', 34, 60, 34, 5, 'cake'],
      ['team', 4, 60, 4, 5, 'cake'],
      ['fixed', 2, 2, 2, 1, 'cake'],
      ['spare', 0, 60, 2, 5, 'cake'],
    ],
  );
});

test('a max-rate below the rate is an error, and one out of reach a warning', () => {
  const file = (keys: object) => onWan([ROOT, child('a', keys)]);
  assert.match(onlyError(file({ 'max-rate': '500kbit' })), /below its rate/);
  assert.match(accept(file({ 'max-rate': '1gbit' })).warnings.join(), /its ancestors allow 100 Mbit\/s/);
  assert.match(accept(file({ 'max-rate': '2mbit', bounded: true })).warnings.join(), /does not borrow/);
});

test('overhead replaces that of the link layer, and keeps its cells', () => {
  const framing = (keys: object) =>
    accept(onWan([ROOT], { interfaces: [{ name: 'wan0', ...keys }] })).pipeline.policies[0].framing;
  assert.deepEqual(framing({}), { overheadBytes: 0, minimumBytes: 0, cells: false });
  assert.deepEqual(framing({ 'link-layer': 'PPPoE' }), { overheadBytes: 32, minimumBytes: 84, cells: false });
  assert.deepEqual(framing({ 'link-layer': 'atm', overhead: 10 }), { overheadBytes: 10, minimumBytes: 0, cells: true });
});

for (const [earlier, later] of [
  [{ src: '10.0.0.0/8' }, { src: '10.1.0.0/16', 'dst-port': 80 }],
  [{ 'dst-port': '1-1024' }, { protocol: 'tcp', 'dst-port': 'ssh,https' }],
  [{ tos: 0xa0, 'tos-mask': 0xe0 }, { dscp: 'ef' }],
  [{ src: '0.0.0.0/0' }, { dst: '10.0.0.1' }],
  [
    { operator: 'or', src: '10.0.0.1', dscp: 'ef' },
    { dscp: 46, protocol: 'udp' },
  ],
]) {
  test(`${JSON.stringify(earlier)} hides a later ${JSON.stringify(later)}, and a warning names both`, () => {
    assert.deepEqual(accept(matching(earlier, later)).warnings, [
      'class "c1" gets no packet: its earlier sibling "c0" takes all that it matches; list it first, or give it a lower order',
    ]);
    assert.deepEqual(accept(matching(later, earlier)).warnings, []);
  });
}

test('a class with no match hides later siblings unless its order puts it last', () => {
  const file = (order: number) => onWan([ROOT, child('rest', { order }), child('web', { match: { 'dst-port': 80 } })]);
  assert.match(accept(file(100)).warnings.join(), /"web" gets no packet.*"rest"/);
  assert.deepEqual(accept(file(101)).warnings, []);
});

test('a range of ports is warned of exactly when an earlier one holds it', () => {
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(30), fc.nat(10)), { maxLength: 12 }), (spans) => {
      const { warnings } = accept(matching(...spans.map(([low, more]) => ({ 'dst-port': `${low}-${low + more}` }))));
      const hidden = spans.flatMap(([low, more], at) =>
        spans.slice(0, at).some(([from, size]) => from <= low && from + size >= low + more) ? `c${at}` : [],
      );
      assert.deepEqual(
        warnings.map((it) => it.split('"')[1]),
        hidden,
      );
    }),
    SEEDED,
  );
});

test('a child outside its parent draws a warning, and a faulty match hides no sibling', () => {
  const outside = onWan([{ ...ROOT, match: { protocol: 'tcp' } }, child('a', { match: { protocol: 'udp' } })]);
  assert.match(accept(outside).warnings.join(), /its parent "all" takes none/);
  const faulty = matching({ sorce: '10.0.0.1' }, { dscp: 'ef' });
  assert.deepEqual(read(faulty).diagnostics, errorsOf(faulty));
});
