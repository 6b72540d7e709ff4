import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { drawSetCommands } from '../../src/cli/views/config.ts';
import { merge } from '../../src/config/merge.ts';
import type { Config } from '../../src/config/schema.ts';
import { explain } from '../../src/net/refusal.ts';
import { name } from '../../src/policy/values.ts';
import { configuring, OFFICE } from './shell-session.ts';

const CLASSES = ['cbq', 'wan0', 'classes'];
const inClasses = async (config: object = OFFICE) => {
  const shell = configuring(config);
  await shell.run('edit cbq wan0 classes');
  return shell;
};

test('set takes abbreviated keys, several to a line, and parses each value', async () => {
  const { run, candidate } = configuring();
  await run("se cb wan0 cl 007 par 'my root' ra 1.5M mat dst-p [ 80 https ] prot tcp prio 2 mark t 16 mas 0xf0 b yes");
  assert.deepEqual(candidate.draft.get([...CLASSES, '007']), {
    name: '007',
    parent: 'my root',
    rate: 1.5e6,
    match: { 'dst-port': [80, 'https'], protocol: 'tcp' },
    priority: 2,
    mark: { tos: 16, mask: 0xf0 },
    bounded: true,
  });
  assert.deepEqual(await run('set cbq wan0 classes 007 mark EF', 'show cbq wan0 classes 007 mark'), ['ef']);
});

test('a faulty line says why, and changes nothing', async () => {
  const { run, candidate } = await inClasses();
  for (const [line, message] of [
    ['set new rate 1m priority 9', /9/],
    ['set voice ma 1m', /"ma" is ambiguous.*max-rate/],
    ['set voice ceil 1m', /did you mean "max-rate"/],
    ['set voice rate', /incomplete: a rate must follow/],
    ['set voice name x', /use "rename"/],
    ['set voice description two words', /needs quotes/],
    ['set voice description "open', /quote is not closed/],
    ['set voice match dst-port [ 1 2', /"\]" must follow/],
    ['set voice rate [ 1m ]', /expected a rate/],
    ['set "a\x1b[2J" rate 1m', /\\u001b.*control character/],
    ['delete voi', /no "voi" under cbq wan0 classes/],
    ['delete voice mark', /mark is not set/],
    ['delete voice match dst-port 80', /does not hold "80"/],
    ['show vioce', /did you mean "voice"/],
    ['rename voice to root', /already/],
    ['rename voice to output', /reserved/],
    ['insert voice before voice', /itself/],
    ['top insert cbq wan0 before wan1', /no order/],
    ['edit voice rate', /not a level/],
    ['top show classes', /run show classes/],
    ['trace', /put "run" before it/],
    ['rollback 0', /discard/],
    ['show | match (', /not a regular expression/],
    ['show | json | set', /choose one/],
    ['commit confirmed 5x', /not a length of time/],
  ] as const) {
    await assert.rejects(run(line), (error) => (assert.match(explain(error), message), true), line);
  }
  assert.deepEqual(candidate.changes(), []);
});

test('lists are replaced, added to and deleted from', async () => {
  const { run, told } = configuring(OFFICE);
  const after = (line: string, path = 'networks lan addresses') => run(line.replace('%', path), `show ${path}`);
  assert.deepEqual(await after('set % + [ ::1 10.0.0.0/24 ]'), ['[ 10.0.0.0/24 10.0.1.0/24 ::1 ]']);
  assert.deepEqual(await after('delete % 10.0.1.0/24'), ['[ 10.0.0.0/24 ::1 ]']);
  assert.deepEqual(await after('set % + sun', 'schedules night weekly'), ['[ "mon,wed 22:00-06:00" sun ]']);
  assert.deepEqual(told, []);
  assert.deepEqual(await after('set % ::2'), ['::2']);
  assert.match(told.join(), /replaces the 2 values/);
});

test('what is set and deleted again leaves no trace', async () => {
  const { run, candidate } = configuring(OFFICE);
  await run('set cbq wan9 classes x rate 1m', 'delete cbq wan9 classes x');
  await run('edit cbq wan0 classes root', 'set match src lan', 'delete match src');
  assert.deepEqual(candidate.changes(), []);
});

test('edit, up, exit and top move between levels', async () => {
  const { run, session } = configuring(OFFICE);
  for (const [line, level] of [
    ['edit cbq wan0', 'cbq wan0'],
    ['edit classes voice match', 'cbq wan0 classes voice match'],
    ['exit', 'cbq wan0'],
    ['edit classes voice; top rename cbq wan0 classes voice to v', 'cbq wan0 classes v'],
    ['up 2', 'cbq wan0'],
    ['top', ''],
  ]) {
    await run(line);
    assert.equal(session.level.join(' '), level);
  }
  await assert.rejects(run('exit'), /uncommitted/);
  await run('exit discard');
  assert.equal(session.candidate, undefined);
});

test('rename keeps the place and rewrites references, on its own interface only', async () => {
  const { run, candidate } = configuring(OFFICE);
  await run(
    'rename cbq wan0 classes root to classes all',
    'rename networks lan to "a,b"',
    'rename sched night to late',
  );
  assert.deepEqual(await run('show | set | match "parent|src|dst |during|schedule "'), [
    'set cbq wan0 classes all parent output',
    'set cbq wan0 classes voice parent all',
    'set cbq wan0 classes voice match src [ a,b 10.9.9.9 ]',
    'set cbq wan0 classes "guest wifi" parent all',
    'set cbq wan0 classes "guest wifi" during late rate 2mbit',
    'set cbq wan0 classes "guest wifi" match dst [ a,b ]',
    'set cbq wan0 classes "guest wifi" match schedule late',
    'set cbq wan1 classes root parent output',
    'set cbq wan1 classes a parent root',
  ]);
  await run('edit cbq wan0 classes', 'rename all to up', 'rename voice to gone', 'delete gone', 'set gone rate 0');
  assert.deepEqual(candidate.renames(), [{ interface: 'wan0', from: 'root', to: 'up' }]);
});

test('insert and copy arrange a list, and pipes filter what is shown', async () => {
  const { run, candidate } = await inClasses();
  await run('copy voice to video', 'insert video before voice', 'insert root after "guest wifi"');
  assert.deepEqual(candidate.draft.wordsUnder(CLASSES), ['video', 'voice', 'guest wifi', 'root']);
  assert.deepEqual(await run('show | match "^- NAME" | except root | count'), ['Count: 3 lines']);
  assert.deepEqual(await run('show voice rate | display json', 'show voice | compare'), ['2000000']);
  assert.match((await run('show video | compare')).join('\n'), /\+ video rate 2mbit/);
});

test('load merge lays a part of a file over the candidate, and refuses a faulty one whole', async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'weir-shell-'));
  t.after(() => rmSync(folder, { recursive: true }));
  const { run, candidate } = configuring(OFFICE);
  const load = (classes: string) => {
    writeFileSync(join(folder, 'part'), `cbq: {wan0: {classes: [${classes}]}}`);
    return run(`load merge ${folder}/part`);
  };
  for (const faulty of ['{name: root, rate: 1m}, {rate: 3m}', '{name: voice, rat: 3m}', '{']) {
    await assert.rejects(load(faulty), /is refused/);
  }
  await load('{name: voice, rate: 3m}');
  assert.deepEqual(candidate.changes(), [{ path: [...CLASSES, 'voice', 'rate'], before: 2e6, after: 3e6 }]);
});

test('set commands paste back, whatever the names', async () => {
  const odd = fc.constantFrom(
    '__proto__',
    '[',
    ']',
    '|',
    '?',
    '#',
    ';',
    '+',
    ',',
    "'a",
    'a"\\',
    ' x ',
    'rate',
    '007',
    '1',
  );
  const names = fc
    .oneof(odd, fc.string({ unit: 'grapheme', minLength: 1 }))
    .filter((it) => name.safeParse(it).data === it);
  const word = names.filter((it) => it !== '1');
  const entry = fc.record(
    {
      name: names,
      parent: names,
      rate: fc.integer({ min: 1000, max: 1e9 }),
      bounded: fc.boolean(),
      mark: fc.constantFrom('ef', 7, { tos: 4 }, { tos: 4, mask: 12 }),
      match: fc.record({ src: fc.oneof(word, fc.array(word, { minLength: 1 })), vlan: fc.nat() }, { requiredKeys: [] }),
    },
    { requiredKeys: ['name'] },
  );
  await fc.assert(
    fc.asyncProperty(fc.uniqueArray(entry, { selector: (it) => it.name }), async (classes) => {
      const config = JSON.parse(JSON.stringify({ version: 1, cbq: { wan0: { classes } } })) as Config;
      const { run, candidate } = configuring();
      await run(...drawSetCommands(config));
      assert.deepEqual(candidate.draft.document, config);
    }),
    { seed: 3, numRuns: 300 },
  );
});

test('pasting and deleting 20,000 classes costs about 10 times what 2,000 do', async () => {
  const cost = async (classes: number) => {
    const { run, candidate } = configuring();
    const start = process.cpuUsage();
    for (let at = 0; at < classes; at++) await run(`set cbq wan0 classes c${at} parent root rate 1m`);
    assert.equal(candidate.changes().length, classes);
    for (let at = 0; at < classes; at++) await run(`delete cbq wan0 classes c${at}`);
    return process.cpuUsage(start).user;
  };
  const few = await cost(2000);
  assert.ok((await cost(20_000)) < 25 * few);
});

test('after an update, whichever side is kept, the candidate commits without conflict', async () => {
  const names = fc.constantFrom('root', 'voice', '"guest wifi"', 'x', 'y');
  const edits = fc.array(
    fc.oneof(
      fc
        .tuple(names, fc.constantFrom('rate 1m', 'rate 5m', 'mark ef', 'mark tos 4', 'match vlan 2'))
        .map(([a, b]) => `set ${a} ${b}`),
      fc.tuple(names, fc.constantFrom('', '', 'match', 'mark')).map(([a, b]) => `delete ${a} ${b}`),
      fc.tuple(names, names).map(([a, b]) => `insert ${a} before ${b}`),
      fc.tuple(names, names).map(([a, b]) => `rename ${a} to ${b}`),
      fc.constant('top delete cbq wan0'),
    ),
  );
  const original = structuredClone(OFFICE);
  const edited = async (lines: string[]) => {
    const { run, candidate } = await inClasses();
    for (const line of lines) await run(line).catch((error: Error) => assert.equal(error.name, 'Refusal'));
    return candidate;
  };
  await fc.assert(
    fc.asyncProperty(edits, edits, fc.constantFrom('mine', 'theirs'), async (mine, theirs, side) => {
      const [candidate, other] = [await edited(mine), await edited(theirs)];
      assert.deepEqual(merge(OFFICE, candidate.changes()), { document: candidate.draft.document, conflicts: [] });
      const winner = side === 'mine' ? candidate.draft : other.draft;
      const running = { revision: 2, config: other.draft.document };
      for (const path of candidate.update(running, side)) {
        if (path.length > CLASSES.length) assert.deepEqual(candidate.draft.get(path), winner.get(path));
      }
      assert.deepEqual(merge(running.config, candidate.changes()), {
        document: candidate.draft.document,
        conflicts: [],
      });
    }),
    { seed: 3, numRuns: 1000 },
  );
  assert.deepEqual(OFFICE, original);
});
