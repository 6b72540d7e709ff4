// The state and the drawing of `weir top`, without a terminal.
import fc from 'fast-check';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import stringWidth from 'string-width';
import { drawFrame, drawSnapshot, pageOf } from '../../src/cli/top/frame.ts';
import { pollPeriod } from '../../src/cli/top/live.ts';
import { HISTORY_LENGTH, takeSample } from '../../src/cli/top/sample.ts';
import { BINDINGS, initialState, press, withPage, withSample, type State } from '../../src/cli/top/state.ts';
import { styleOf } from '../../src/cli/top/style.ts';
import type { ClassReport, PolicyReport } from '../../src/service/protocol.ts';

const PLAIN = { unicode: false, colour: false };
const SERIAL = { width: 79, height: 24 };

function reading(...classes: Partial<ClassReport>[]) {
  const place = { interface: 'wan0', direction: 'output', state: 'active', rate: 1e6, measuredRate: 0 };
  const counters = { treeMeasuredRate: 0, packets: 0, droppedPackets: 0, backlogPackets: 0 };
  const usual = { ...place, ...counters, parent: 'root', ceiling: 8e6, priority: 3, queue: 'fifo', description: null };
  const all = [{ name: 'root', parent: 'output', rate: 8e6 }, ...classes].map(
    (it) => ({ ...usual, ...it }) as ClassReport,
  );
  return { policies: [{ ...place, classes: all.length, unmatchedPackets: 0 } as PolicyReport], classes: all };
}

const OFFICE: Partial<ClassReport>[] = [
  { name: 'staff', treeMeasuredRate: 1e6 },
  { name: 'web', parent: 'staff', treeMeasuredRate: 1e6, description: 'Zoë' },
  { name: 'guests', rate: 2e6, treeMeasuredRate: 4e6, backlogPackets: 7 },
];

const start = (classes = OFFICE) => withPage(initialState(takeSample(reading(...classes), 0), {}), pageOf(SERIAL));
const later = (state: State, classes: Partial<ClassReport>[]) =>
  withSample(state, takeSample(reading(...classes), state.sample.seconds + 2, state.sample));
const typed = (state: State, keys: string) => keys.split(' ').reduce(press, state);
const names = (state: State) => state.rows.slice(2).map(({ node }) => node.name);
const selected = (state: State) => state.rows[state.cursor].node.name;
const frame = (state: State) => drawFrame(state, { periodSeconds: 1 }, SERIAL, PLAIN);

test('a row shows the rate against its limits, borrowing, drops, backlog and history', () => {
  const busy = [{ ...OFFICE[2], treeMeasuredRate: 6e6, droppedPackets: 50 }];
  const lines = frame(later(start([OFFICE[2]]), busy));
  assert.match(lines[1], /^ Class +Now +Rate +Max Use +Borrow Drop\/s Queue History/);
  assert.match(lines[4], /^ {2}`- guests +6M +2M +8M ##\+{4}\.\. +4M +25 +7 +=#$/);
  assert.match(lines[3], /root .* 25 +7/, "a parent's figures include its children's");
});

test('cleared counters are not drops, and the history is bounded', () => {
  let state = later(start([{ name: 'a', droppedPackets: 90 }]), [{ name: 'a' }]);
  assert.equal(state.rows[2].node.dropsPerSecond, 0);
  for (let round = 0; round < 2 * HISTORY_LENGTH; round++) state = later(state, OFFICE);
  assert.equal(state.rows[2].node.history.length, HISTORY_LENGTH);
});

test('sorting orders siblings, or all the leaves', () => {
  assert.deepEqual(names(typed(start(), 's')), ['guests', 'staff', 'web']);
  assert.deepEqual(names(typed(start(), 's r')), ['staff', 'web', 'guests']);
  const leaves = typed(start(), 't s').rows.map(({ node }) => node.name);
  assert.deepEqual(leaves, ['wan0 output', 'guests', 'web']);
  assert.deepEqual(names(typed(start([{ name: 'h10' }, { name: 'h9' }]), 'S')), ['h9', 'h10']);
});

test('a filter finds names and descriptions behind folds, and takes q as a letter', () => {
  assert.deepEqual(names(typed(start(), '1 / Z O E')), ['staff', 'web']);
  const none = typed(start(), '/ q');
  assert.match(frame(none).join('\n'), /No class matches[^]*Filter: q_/);
  assert.equal(names(typed(none, 'backspace')).length, 3);
  assert.equal(typed(none, 'return q').mode, 'quit');
  assert.equal(selected(typed(start(), '/ g u return G escape')), 'guests');
});

test('the selection and the folds follow their classes through samples', () => {
  const state = typed(start(), 'down down down left left');
  assert.deepEqual([selected(state), names(state)], ['staff', ['staff', 'guests']]);
  const next = later(state, [{ name: 'new' }, ...OFFICE]);
  assert.equal(selected(next), 'staff');
  assert.match(frame(next).join('\n'), /^> \|- staff \[\+1\]/m);
  assert.equal(selected(later(next, [])), 'root');
  assert.equal(selected(typed(start(), 'G 1')), 'root');
});

test('10,000 classes scroll, and a snapshot lists them all', () => {
  const state = typed(start(Array.from({ length: 10_000 }, (_, at) => ({ name: `host${at}` }))), 'end pageup');
  assert.match(frame(state).join('\n'), /^> \|- host9979 [^]*9,982\/10,002$/m);
  assert.equal(drawSnapshot(state, false).length, 10_003);
});

test('whatever the keys, names and size, a frame fits, shows the cursor and holds no control character', () => {
  const keys = BINDINGS.flatMap((it) => Object.keys(it.keys)).flatMap((it) => it.split(' '));
  const odd = ['会議室'.repeat(20), '👩‍👩‍👧 family', 'e\u0301'.repeat(30), '\x1b[2J\u202e'];
  const classes = odd.map((name, at) => ({
    name,
    description: name,
    parent: odd[at - 1] ?? 'root',
    treeMeasuredRate: 99e9,
  }));
  const sizes = fc.record({ width: fc.integer({ min: 1, max: 250 }), height: fc.integer({ min: 1, max: 30 }) });
  const styles = fc.record({ unicode: fc.boolean(), colour: fc.boolean() });
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...keys, '会')), sizes, styles, (pressed, size, style) => {
      const state = withPage(pressed.reduce(press, start([...OFFICE, ...classes])), pageOf(size));
      const lines = drawFrame(state, { periodSeconds: 1 }, size, style);
      assert.ok(lines.length <= size.height);
      for (const line of lines) {
        const text = style.colour ? stripVTControlCharacters(line) : line;
        assert.ok(stringWidth(text) <= size.width, text);
        assert.doesNotMatch(text, style.unicode ? /[\p{Cc}\u202e]/u : /[^ -~]/);
      }
      if (state.rows.length > 0) assert.ok(state.cursor >= state.scroll && state.cursor < state.scroll + state.page);
    }),
    { numRuns: 300, seed: 5 },
  );
});

test('the help fits a serial line whole', () => {
  const help = typed(start(), '?');
  const tall = drawFrame(help, { periodSeconds: 1 }, { width: 200, height: 99 }, PLAIN);
  assert.deepEqual(
    frame(help).map((it) => it.trimEnd()),
    tall.map((it) => it.trimEnd()),
  );
});

test('colour and Unicode are used only where they work', () => {
  assert.deepEqual(styleOf({ TERM: 'vt100', LANG: 'C.UTF-8' }), PLAIN);
  assert.deepEqual(styleOf({ TERM: 'xterm', NO_COLOR: '1' }), PLAIN);
  assert.deepEqual(styleOf({ TERM: 'xterm', LANG: 'C.UTF-8' }), { unicode: true, colour: true });
});

test('slow polls come less often', () => {
  assert.deepEqual([pollPeriod(1, 0.01), pollPeriod(1, 1), pollPeriod(1, 60), pollPeriod(30, 60)], [1, 4, 10, 30]);
});
