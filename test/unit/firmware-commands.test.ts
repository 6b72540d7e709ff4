// The `system` commands, on a scratch box.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { SYSTEM_COMMANDS } from '../../src/cli/system-commands.ts';
import { readBootState } from '../../src/firmware/boot-state.ts';
import { PARTITIONS } from '../../src/firmware/layout.ts';
import { FORMAT_MARK } from '../../src/firmware/partitions.ts';
import { storeOf } from '../../src/firmware/places.ts';
import { readRegion, withFile, writeAt } from '../../src/firmware/regions.ts';
import { releaseIn } from '../../src/firmware/slots.ts';
import { surveySlots } from '../../src/firmware/status.ts';
import { lockSystem } from '../../src/firmware/system-lock.ts';
import { keepRunningSlot } from '../../src/firmware/trial.ts';
import { bootId } from '../../src/kernel/files.ts';
import { commandedBox } from '../support/firmware-cli.ts';
import { contentsOf, put, release } from '../support/firmware.ts';
import { Terminal } from '../support/terminal.ts';

test('each has an example, and off the firmware they refuse', () => {
  const weir = (...args: string[]) =>
    spawnSync(process.execPath, ['dist/weir.cjs', 'system', ...args], { encoding: 'utf8' });
  for (const [name] of SYSTEM_COMMANDS)
    assert.match(weir(name, '--help').stdout, new RegExp(`:\n  weir system ${name}`));
  for (const args of [['status'], ['update', 'nonexistent']]) {
    const { status, stderr } = weir(...args);
    assert.deepEqual([status, /this machine does not run it/.test(stderr)], [1, true]);
  }
  assert.equal(weir('update').status, 2);
});

test('an update keeps the configuration, and a rollback has the one that its slot last had', async (t) => {
  const { places, makeUpdate, weir, refuses, goesDown, commit, revisions } = await commandedBox(t);
  refuses('system rollback', /slot b holds no release/);
  put(join(storeOf(places, 'b'), 'revisions/000009.jsonl.gz'), 'of an earlier release');
  await makeUpdate('2');
  const { status, stdout, stderr } = weir('system update x86-64-2.update', { user: 'ann' });
  assert.equal(stdout, 'Slot b holds Weir 2, built 2026-03-04 05:06 UTC. The next boot tries it.\nRebooting.\n');
  assert.match(stderr, /^Checking the update +\.{20} 1 MB\nWriting slot b .*\nChecking slot b .*\n$/);
  assert.equal(status, 0);
  assert.match(await goesDown(), /^logger -t weir -- ann installed Weir 2.* in slot b, from x86-64-2.update$/m);
  assert.deepEqual(revisions().numbers(), [1]);
  refuses('system update x86-64-2.update', /on trial, and an update would overwrite the only good one/);

  keepRunningSlot(places);
  commit();
  assert.match(weir('system rollback').stdout, /slot a \(Weir 1.*\) with the configuration that it last had/);
  assert.deepEqual(readBootState(places.disk), { slot: 'b', try: 'a' });
  await goesDown();
  assert.deepEqual([revisions().numbers(), surveySlots(places).fellBack], [[1], false]);
});

test('an operator sees that an update fell back, and may do no more', async (t) => {
  const { places, makeUpdate, weir, refuses, boot, calls } = await commandedBox(t);
  const input = readFileSync(await makeUpdate('2'));
  assert.equal(weir(['shell', '-c', 'system update - no-reboot'], { user: 'ann', input }).status, 0);
  assert.doesNotMatch(calls(), /^reboot/m);
  keepRunningSlot(places);
  assert.match(
    weir('system status', { user: 'olga' }).stdout,
    /^Next boot +slot b, on trial\nData +[\d,]+ MB free.*\n$/m,
  );
  boot();
  boot();
  const { data, ...slots } = JSON.parse(weir(['shell', '-c', 'system status | json'], { user: 'olga' }).stdout);
  assert.deepEqual(slots, {
    board: 'x86-64',
    running: { slot: 'a', release: release('1') },
    other: { slot: 'b', release: release('2') },
    onTrial: false,
    nextBoot: 'a',
    fellBack: true,
  });
  assert.ok(data.bytes > data.freeBytes);
  refuses('system backup mine', /^weir: only an admin may use "system backup"\n$/, { user: 'olga' });
  refuses(['shell', '-c', 'system shell'], /^weir: only an admin/, { user: 'olga' });
  put(places.dataLost, '');
  assert.match(weir('system status').stdout, /Data +lost[^]*slot b was tried, and the box fell back to slot a/);
  refuses('system update -', /data partition is lost/, { input });
});

test('a rollback on trial reaches the good slot even if the service turns healthy first', async (t) => {
  const { places, makeUpdate, weir, goesDown } = await commandedBox(t);
  weir(['system', 'update', await makeUpdate('2')]);
  await goesDown();
  assert.equal(weir('system rollback').stderr, '');
  keepRunningSlot(places);
  await goesDown();
  assert.equal(surveySlots(places).running.slot, 'a');
});

test('a refused update or rollback changes nothing', async (t) => {
  const { root, places, makeUpdate, weir, refuses, calls } = await commandedBox(t);
  const good = await makeUpdate('2');
  weir(['system', 'update', '--no-reboot', good]);
  put(join(storeOf(places, 'b'), 'kept'), '');
  const state = () => [readBootState(places.disk), releaseIn(places.disk, 'b'), contentsOf(places.data)];
  const before = state();
  const damaged = readFileSync(await makeUpdate('3')).fill(0, 5000, 5100);
  refuses('system update -', /\nweir: the update file is damaged/, { input: damaged, user: 'ann' });
  assert.match(calls(), /ann gave "system update", which failed: the update file is damaged/);
  refuses('system update nonexistent', /no such file/);
  refuses('shell', /line 1: the shell is reading its commands from standard input/, { input: 'system update -\n' });
  const unlock = lockSystem(places);
  refuses('system reboot', /another system command is running/);
  unlock?.();
  await withFile(places.disk, 'r+', (disk) => writeAt(disk, PARTITIONS.b.offset, Buffer.alloc(16)));
  refuses('system rollback', /slot b is damaged/);
  refuses('system restore -', /the next boot is from slot b/);
  assert.deepEqual(state(), before);
  assert.doesNotMatch(calls(), /^reboot/m);

  const waits = (boot: string) =>
    put(join(storeOf(places, 'a'), 'unconfirmed.json'), JSON.stringify({ boot, deadline: uptime() + 600 }));
  waits(bootId());
  refuses(['system', 'update', good], /a commit waits for confirmation/);
  waits('an earlier boot');
  assert.equal(weir(['system', 'update', '--no-reboot', join(root, 'x86-64-3.update')]).status, 0);
});

test('a backup of one box is restored on another', async (t) => {
  const [old, spare] = [await commandedBox(t), await commandedBox(t)];
  const store = storeOf(old.places, 'a');
  old.commit();
  put(join(store, 'snmp/boots'), '7');
  put(join(old.places.hostKeys, 'key'), 'secret');
  const expected = { store: contentsOf(store), keys: contentsOf(old.places.hostKeys) };
  put(join(store, 'unconfirmed.json'), '{}');
  put(join(old.root, 'saved'), 'an earlier file, open to all');
  assert.match(old.weir('system backup saved', { user: 'ann' }).stderr, /^warning: .* not been confirmed\n$/);
  assert.equal(statSync(join(old.root, 'saved')).mode & 0o777, 0o600);
  old.refuses('system backup data', /cannot write "data": it is not a plain file/);
  assert.deepEqual(
    readdirSync(old.root).filter((name) => name.endsWith('.pending')),
    [],
  );

  put(spare.places.ports, 'its own');
  put(join(spare.places.hostKeys, 'other'), 'its own');
  assert.match(spare.weir(['system', 'restore', join(old.root, 'saved')]).stdout, /at revision 2\.\nRebooting/);
  await spare.goesDown();
  const { hostKeys, ports } = spare.places;
  assert.deepEqual({ store: contentsOf(storeOf(spare.places, 'a')), keys: contentsOf(hostKeys) }, expected);
  assert.deepEqual([statSync(join(hostKeys, 'key')).mode & 0o777, readFileSync(ports, 'utf8')], [0o600, 'its own']);
});

test('a backup whose newest revision does not open is refused', async (t) => {
  const { places, weir, refuses } = await commandedBox(t);
  const cases = { '{"format":2}\n{}': /revision 2 was stored by a later release/, '{"format":1}\n{"x":1}': /damaged/ };
  for (const [content, reason] of Object.entries(cases)) {
    put(join(storeOf(places, 'a'), 'revisions/000002.jsonl.gz'), gzipSync(content));
    const { stdout, stderr } = weir('system backup -');
    assert.match(stderr, /"system restore" will refuse this backup/);
    refuses('system restore -', reason, { input: Buffer.from(stdout, 'latin1') });
  }
  assert.deepEqual(readdirSync(places.data), ['slots']);
});

test('a factory reset needs --yes, and marks the disk if the data partition takes no file', async (t) => {
  const { places, weir, refuses, goesDown } = await commandedBox(t);
  refuses('system factory-reset', /this erases .*; add --yes/);
  assert.ok(!existsSync(places.resetMark));
  weir(['shell', '-c', 'system factory-reset --yes']);
  await goesDown();
  assert.ok(existsSync(places.resetMark));

  const stuck = await commandedBox(t);
  mkdirSync(stuck.places.resetMark);
  stuck.weir('system factory-reset --yes');
  await stuck.goesDown();
  const { offset, text } = FORMAT_MARK;
  assert.equal(readRegion(stuck.places.disk, { offset, bytes: text.length }).toString(), text);
});

test("a script reaches root's shell, and learns of its failure", async (t) => {
  const { weir } = await commandedBox(t);
  assert.deepEqual(weir(['shell', '-c', 'system shell'], { user: 'ann', input: 'echo $USER; echo oh >&2; exit 3' }), {
    status: 1,
    stdout: 'root\n',
    stderr: "oh\nweir: root's shell ended with status 3\n",
  });
});

test('on a terminal the shell completes, asks, outlives Ctrl-C and lends the keyboard', async (t) => {
  const { program, envOf, calls, goesDown } = await commandedBox(t);
  const terminal = new Terminal(t, [program, 'shell'], { env: envOf('ann') });
  const step = (typed: string, seen: RegExp) => (terminal.type(typed), terminal.sees(seen));
  await terminal.sees(/>$/);
  await step('sy\treb\t\n', /> system reboot *\nReboot\? \[y\/N\]$/);
  await step('\n', /error: cancelled\n.*>$/);
  await step('system poweroff\n', /Switch off\?.*\]$/);
  terminal.press('C-c');
  await terminal.sees(/error: interrupted\n.*>$/);
  await step('system backup -\n', /standard output is a terminal.*\n.*>$/);
  await step('system shell\n', /root#$/);
  await step('echo "is $USER"\n', /is root\nroot#$/);
  await step('exit 1\n', /exit 1\n.*>$/);
  assert.doesNotMatch(calls(), /^(reboot|poweroff)/m);
  await step('system poweroff\n', /Switch off\?.*\]$/);
  await step('y\n', /Switching off\.\n.*>$/);
  assert.match(await goesDown('poweroff'), /ann started root's shell\n.*ann switches the box off/);
  await step('system status | match Board\n', /Board +x86-64\n.*>$/);
});
