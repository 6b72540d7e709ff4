import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { call } from '../../src/cli/client.ts';
import { assertCounted, toPort, upload } from '../support/classes.ts';
import { withEnvironment } from '../support/faults.ts';
import { gateway, outbound, send, until } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';

const CLASSES = ['cbq', 'wan0', 'classes'];
const rateOf = async (gw, name = 'root') => (await gw.class(name)).rate / 1e6;
const applyAs = (gw, SUDO_USER, config, ...flags) =>
  withEnvironment({ SUDO_USER }, () => gw.weir('apply', gw.write(config), ...flags));
const edit = (gw, ...changes) =>
  call({ stateDir: gw.service.stateDir }, 'edit', { author: 'ann', source: 'shell', changes });
const setRate = (name, before, after) => ({ path: [...CLASSES, name, 'rate'], before, after });

test('the history tells who changed what, and any revision can be compared and brought back', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  await applyAs(gw, 'ann', upload('2mbit', { name: 'dns', rate: '1mbit' }), '--comment', 'more\x1b[2J room');
  const [{ time, ...newest }] = await gw.service.json('show', 'history');
  assert.deepEqual(newest, { number: 2, author: 'ann', source: 'file', comment: 'more\x1b[2J room', state: 'running' });
  assert.ok(Math.abs(Date.parse(time) - Date.now()) < 600_000);
  assert.match((await gw.weir('show', 'history')).stdout, /\* 2 .* ann +file +more\\u001b\[2J room/);
  assert.deepEqual((await gw.weir('compare', '1', '2')).stdout.split('\n'), [
    '[edit cbq wan0 classes root]',
    '- rate 1mbit',
    '+ rate 2mbit',
    '[edit cbq wan0 classes]',
    '+ dns parent root',
    '+ dns rate 1mbit',
    '',
  ]);
  assert.match((await gw.weir('show', 'config', '--revision', '1')).stdout, /rate: 1mbit/);
  assert.match((await gw.weir('rollback', '1')).stdout, /Committed revision 3/);
  assert.equal(await rateOf(gw), 1);
  assert.deepEqual(await gw.service.json('compare', '1'), []);
  assert.match((await gw.weir('rollback', '9')).stderr, /there is no revision 9/);
  assert.equal((await gw.weir('rollback', 'last')).status, 2);
});

test('a dry run prints the changes and the steps, and takes none', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  const before = await kernelText(gw);
  const { stdout } = await gw.weir('apply', gw.write(upload('2mbit')), '--dry-run');
  assert.match(stdout, /^\+ rate 2mbit$[^]*^tc class change dev wan0 .* rate 2000000bit/m);
  assert.equal(await kernelText(gw), before);
  assert.equal((await gw.service.json('show', 'history')).length, 1);
});

test('commits that come at once all take effect, and the last 100 are kept', async (t) => {
  const gw = await gateway(t, { config: upload('1gbit') });
  const adding = Array.from({ length: 104 }, (_, at) => {
    const after = { name: `c${at}`, parent: 'root', rate: 1e6, match: toPort(at) };
    return edit(gw, { path: [...CLASSES, after.name], after });
  });
  assert.equal(new Set((await Promise.all(adding)).map(({ revision }) => revision)).size, 104);
  assert.equal((await gw.classes()).length, 105);
  const numbers = (await gw.service.json('show', 'history')).map(({ number }) => number);
  assert.deepEqual([numbers.length, numbers[0], numbers.at(-1)], [100, 105, 6]);
});

test("a stale edit is merged with another's change, or refused where they meet", async (t) => {
  const gw = await gateway(t, {
    config: upload('10mbit', { name: 'a', rate: '1mbit', match: toPort(1) }, { name: 'b', rate: '1mbit' }),
  });
  await edit(gw, setRate('a', 1e6, 6e6));
  assert.deepEqual((await edit(gw, setRate('a', 1e6, 3e6))).conflicts, [[...CLASSES, 'a', 'rate']]);
  const { accepted, problems } = await edit(gw, setRate('b', 1e6, 6e6));
  assert.deepEqual([accepted, problems[0].path], [false, [...CLASSES, 'root', 'rate']]);
  await edit(gw, setRate('b', 1e6, 2e6));
  assert.deepEqual([await rateOf(gw, 'a'), await rateOf(gw, 'b')], [6, 2]);
});

test('a commit that is not confirmed is undone, with those that extended it', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  const before = await kernelText(gw);
  assert.match((await applyAs(gw, 'ann', upload('2mbit'), '--confirm', '1h')).stdout, /undone in 1 h/);
  const other = await applyAs(gw, 'bob', upload('9mbit'));
  assert.equal(other.status, 1);
  assert.match(other.stderr, /revision 2 by ann waits for confirmation/);
  await applyAs(gw, 'ann', upload('3mbit'), '--confirm', '1s');
  await until(async () => (await rateOf(gw)) === 1);
  assert.equal(await kernelText(gw), before);
  const [{ number, comment }] = await gw.service.json('show', 'history');
  assert.deepEqual([number, comment], [4, 'revision 3 was not confirmed; back to revision 1']);
  assert.match((await gw.weir('confirm')).stderr, /no commit waits for confirmation/);
});

test('the wait goes on over a restart, ends at a reboot, and once confirmed is over', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  const restart = async (meanwhile = () => undefined) => {
    await gw.kill();
    meanwhile();
    await gw.start();
    return (await gw.service.json('show', 'system')).unconfirmed?.revision;
  };
  await applyAs(gw, 'ann', upload('2mbit'), '--confirm', '3s');
  await restart();
  await until(async () => (await rateOf(gw)) === 1);

  await applyAs(gw, 'ann', upload('3mbit'), '--confirm', '1h');
  assert.equal(await restart(), 4);
  const file = join(gw.service.stateDir, 'unconfirmed.json');
  await restart(() =>
    writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), boot: 'other' })),
  );
  assert.equal(await rateOf(gw), 1);

  await applyAs(gw, 'ann', upload('4mbit'), '--confirm', '1h');
  assert.deepEqual(await gw.service.json('confirm'), { revision: 6 });
  assert.equal(await restart(), undefined);
  await applyAs(gw, 'ann', upload('5mbit'), '--confirm', '1h');
  assert.match((await applyAs(gw, 'ann', upload('6mbit'))).stdout, /Confirmed revision 7.\nCommitted revision 8/);
  assert.equal(await restart(), undefined);
  assert.equal(await rateOf(gw), 6);
});

test('a restart with the file that waits for confirmation does not confirm it', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  await applyAs(gw, 'ann', upload('2mbit'), '--confirm', '1h');
  await gw.stop();
  await gw.start(upload('2mbit'));
  assert.equal((await gw.service.json('show', 'system')).unconfirmed?.revision, 2);

  await gw.kill();
  const file = join(gw.service.stateDir, 'unconfirmed.json');
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), boot: 'other' }));
  await gw.start(upload('2mbit'));
  assert.equal(await rateOf(gw), 1);
});

test('a class that was renamed and changed keeps its counters when that is rolled back', async (t) => {
  const named = (name, rate) => upload('10mbit', { name, rate, match: toPort(1) });
  const gw = await gateway(t, { config: named('a', '1mbit') });
  await assertCounted(gw, () => send(gw.inside, [outbound({ dstPort: 1 })]), { a: 1 });
  for (const config of [named('b', '1mbit'), named('b', '2mbit'), named('c', '2mbit')]) await gw.apply(config);
  await gw.weir('rollback', '1');
  assert.equal((await gw.class('a')).packets, 1);

  await gw.weir(
    'shell',
    '-c',
    `configure; edit ${CLASSES.join(' ')}; rename a to d; set d rate 3m; commit confirmed 1s`,
  );
  await until(async () => (await gw.service.json('show', 'history')).length === 7, 'the undoing');
  assert.equal((await gw.class('a')).packets, 1);
});
