// Completion, help, keys and the drawing of a line.
import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { keysAt } from '../../src/cli/shell/paths.ts';
import { matching } from '../../src/cli/shell/reader.ts';
import fc from 'fast-check';
import { complete, explainNext } from '../../src/cli/shell/completion.ts';
import { History, HISTORY } from '../../src/cli/shell/terminal/history.ts';
import { KeyDecoder } from '../../src/cli/shell/terminal/keys.ts';
import { LineEditor } from '../../src/cli/shell/terminal/line-editor.ts';
import { Screen } from '../../src/cli/shell/terminal/screen.ts';
import { allKeys } from '../../src/config/keys.ts';
import { configuring, OFFICE } from './shell-session.ts';

const { scope } = configuring(OFFICE).session;
const VOICE = 'set cbq wan0 classes voice';

test('an abbreviation keeps its key when a later release adds another that it fits', () => {
  const keys = keysAt(['cbq', 'wan0', 'classes', 'voice']);
  const meant = (typed) =>
    matching(typed, keys)
      .map(({ word }) => word)
      .join();
  assert.deepEqual(['max', 'q', 'o', 'max-i', 'queue-'].map(meant), [
    'max-rate',
    'queue',
    'order',
    'max-idle',
    'queue-elasticity',
  ]);
});

test('Tab completes as far as is certain', () => {
  for (const [typed, completed] of [
    ['ins', 'insert '],
    ['co', 'co'],
    ['set cbq w', 'set cbq wan'],
    ['delete cbq wan0 classes "guest w', 'delete cbq wan0 classes "guest wifi" '],
    [`${VOICE} parent o`, `${VOICE} parent output `],
    [`${VOICE} rate 1m que fq`, `${VOICE} rate 1m que fq_codel `],
    [`${VOICE} match dst [ ::1 l`, `${VOICE} match dst [ ::1 lan `],
    [`${VOICE} during n`, `${VOICE} during night `],
    ['insert cbq wan0 classes voice b', 'insert cbq wan0 classes voice before '],
    ['up; show | disp s', 'up; show | disp set '],
    ['run show hi', 'run show history '],
    ['run show connections state est', 'run show connections state established '],
    ['load merge examp', 'load merge examples/'],
    ['set bogus r', 'set bogus r'],
  ]) {
    assert.equal(complete(typed, scope), completed);
  }
});

test('? explains every key of the schema, within 80 columns', () => {
  assert.match(explainNext(`${VOICE} rate `, scope).join('\n'), /<rate> +The guarantee[^]*Now\s+2mbit/);
  assert.match(explainNext('commit ', scope).join('\n'), /<Enter>[^]*and-quit/);
  assert.match(explainNext('set bogus ', scope).join(), /unknown key "bogus"/);
  const helped = new Set<string>();
  const explore = (line: string): void => {
    const lines = explainNext(line, scope);
    for (const it of lines) assert.match(it, /^[ -~]{1,79}$/);
    const words = lines.flatMap((it) => /^ {2}(\S+)/.exec(it)?.[1] ?? []);
    const name = line.endsWith('applications ') ? 'ssh' : line.endsWith('bwm dscp ') ? 'ef' : 'x';
    if (words.includes('<name>')) return explore(`${line}${name} `);
    if (words.some((word) => word.startsWith('<') && word !== '<Enter>')) {
      for (const word of words) helped.add(word);
      return;
    }
    for (const word of words.filter((it) => it !== '<Enter>')) explore(`${line}${(helped.add(word), word)} `);
  };
  explore('set ');
  assert.deepEqual(
    allKeys().filter(({ name }) => name !== 'name' && !helped.has(name)),
    [],
  );
});

test('no line makes help fail, or a command fail other than by refusing', async () => {
  const words = `set delete edit up top show rename insert copy compare exit cbq wan0 classes voice match mark tos rate 1m
    networks lan addresses during night to before version name [ ] | ; + " \\ json set count __proto__ constructor ""`;
  const line = fc.array(fc.constantFrom(...words.split(/\s+/)), { maxLength: 5 }).map((it) => it.join(' '));
  const starts = ['set', 'delete', 'edit', 'show', 'rename', 'insert'].flatMap((verb) =>
    ['', 'cbq wan0 classes', 'cbq wan0 classes voice'].map((path) => `${verb} ${path}`),
  );
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(fc.constantFrom('', ...starts), line)), async (lines) => {
      const { session, run, candidate } = configuring(OFFICE);
      for (const text of lines.map((parts) => parts.join(' '))) {
        for (const typed of [text, `${text} `]) explainNext(complete(typed, session.scope), session.scope);
        await run(text).catch((error: Error) => assert.equal(error.name, 'Refusal', error.stack));
      }
      candidate.changes();
    }),
    { seed: 3, numRuns: 500 },
  );
});

test('keys are the same however their bytes are parted', () => {
  const sent = 'a\x1b[A\x1bOD\x1b[3~\x1b[200~b\r\n\r\0\n\x1bb\x1b[\x03';
  const keys = ['a', 'up', 'left', 'delete', 'b', '\r', '\r', '\r', 'word-left', '\x03'];
  const decoder = new KeyDecoder();
  assert.deepEqual(new KeyDecoder().decode(sent), keys);
  assert.deepEqual(
    [...sent].flatMap((it) => decoder.decode(it)),
    keys,
  );
});

test('the editor has the Emacs keys, and keeps characters whole', () => {
  for (const [sent, text] of [
    ['one two\x17three', 'one three'],
    ['one two\x1bb\x0b\x01\x19 ', 'two one '],
    ['a😀e\u0301\x7f\x7f', 'a'],
    ['ab\x02\x02\x04\x1a', 'b'],
    ['new\x10\x10\x10', 'first'],
    ['new\x10\x0e\x0e', 'new'],
    ['ir\x12', 'first'],
  ]) {
    const editor = new LineEditor(['first', 'second']);
    for (const key of new KeyDecoder().decode(sent)) editor.press(key);
    assert.equal(editor.text, text);
  }
});

test('a line of any length stays on one row, with the cursor in its place, and needs no escape sequence', () => {
  const keys = fc.constantFrom(...'abc  ', 'left', 'right', 'home', 'end', 'delete', 'up', 'down', '\x7f', '\x17');
  fc.assert(
    fc.property(fc.array(keys, { maxLength: 200, size: 'max' }), (pressed) => {
      const row = Array<string>(20).fill(' ');
      let column = 0;
      const write = (text: string): void => {
        assert.match(text, /^[ -~\b\r]*$/);
        for (const it of text) {
          if (it === '\r') column = 0;
          else if (it === '\b') column--;
          else row[column++] = it;
          assert.ok(column >= 0 && column < row.length);
        }
      };
      const [screen, editor] = [new Screen({ columns: row.length, write }), new LineEditor(['abc '.repeat(15)])];
      for (const key of pressed) {
        editor.press(key);
        screen.showLine(`> ${editor.before}`, editor.after);
        const [left, right] = [row.slice(0, column).join(''), row.slice(column).join('').trimEnd()];
        assert.ok(left.startsWith('$') ? `> ${editor.before}`.endsWith(left.slice(1)) : left === `> ${editor.before}`);
        assert.ok(right.endsWith('$') ? editor.after.startsWith(right.slice(0, -1)) : right === editor.after.trimEnd());
      }
    }),
    { seed: 3 },
  );
});

test('the history is bounded, and does without its file', (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'weir-shell-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const [history, homeless] = [new History(folder), new History(join(folder, 'none'))];
  for (let at = 0; at < 5 * HISTORY.lines; at++) for (const it of [history, homeless]) it.add(`line ${at}`);
  assert.ok(readFileSync(join(folder, HISTORY.file), 'utf8').split('\n').length <= 2 * HISTORY.lines);
  assert.deepEqual(new History(folder).lines, homeless.lines);
});
