import assert from 'node:assert/strict';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertCounted, hostAddress, onWan, perHost, toPort, tree, upload } from '../support/classes.ts';
import { standIns } from '../support/faults.ts';
import { applyDirectly, capture, gateway, inbound, outbound, send, until } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';
import { stream } from '../support/stream.ts';

const COUNTERS = ['packets', 'bytes', 'droppedPackets'];
const CAP = 1e6;

for (const [direction, packet, from, to] of [
  ['output', outbound, 'inside', 'outside'],
  ['input', inbound, 'outside', 'inside'],
]) {
  test(`1,000 ${direction} classes change under traffic with no loss, no leak and no counter going back`, async (t) => {
    const classes = new Map(
      [
        { name: 'steady', rate: '5mbit', match: toPort(1) },
        { name: 'group', rate: '10mbit', match: toPort(2), order: 200 },
        { name: 'capped', rate: CAP, bounded: true, match: toPort(2) },
        { name: 'busy', rate: '5mbit', match: toPort(3) },
        ...perHost(1000, '50kbit'),
      ].map((it) => [it.name, it]),
    );
    const config = () => onWan(tree(direction, '100mbit', ...classes.values()));
    const change = (name, keys) => classes.set(name, { name, ...classes.get(name), ...keys });
    const gw = await gateway(t);
    const programs = standIns(gw);
    await programs.start(config());

    const wire = await capture(gw[to]);
    const began = performance.now();
    const stops = [
      stream(gw[from], packet({ dstPort: 1 }), 400),
      stream(gw[from], packet({ dstPort: 2, frameBytes: 1000 }), 600),
      stream(gw[from], packet({ dstPort: 3 }), 400),
    ];
    let before = new Map();
    const checkCounters = async (renamed = {}) => {
      const rows = await gw.classes();
      for (const row of rows) {
        const was = before.get(renamed[row.name] ?? row.name);
        for (const key of was ? COUNTERS : []) assert.ok(row[key] >= was[key], `${key} of ${row.name} went back`);
      }
      before = new Map(rows.map((row) => [row.name, row]));
    };
    await until(async () => (await gw.class('capped')).droppedPackets > 0);
    await checkCounters();

    for (const edit of [
      () => change('host5', { rate: '20kbit' }),
      () => change('added', { rate: '1mbit', match: toPort(4) }),
      () => classes.delete('host7'),
      () => change('capped', { parent: 'group' }),
      () => change('first child', { parent: 'busy', rate: '1mbit', match: { protocol: 'tcp' } }),
      () => change('busy', { priority: 1 }),
      () => classes.delete('first child'),
      () => change('capped', { parent: 'root' }),
    ]) {
      edit();
      await gw.apply(config());
      await checkCounters();
    }
    change('busy', { name: 'renamed' });
    await gw.apply(config());
    await checkCounters({ renamed: 'busy' });

    const stored = await gw.service.json('show', 'config');
    change('capped', { parent: 'group', rate: 2 * CAP });
    programs.spoil(2, 'fail');
    const failed = await gw.weir('apply', gw.write(config()));
    assert.equal(failed.status, 1);
    assert.match(failed.stderr, /nft refused a step: spoiled; the earlier policy stays in force/);
    assert.deepEqual(await gw.service.json('show', 'config'), stored);
    await checkCounters();

    const [steady, capped, busy] = await Promise.all(stops.map((stop) => stop()));
    await until(async () => (await gw.class('capped')).backlogPackets === 0);
    const seconds = (performance.now() - began) / 1000;
    const arrived = await wire.stop();
    const at = (port) => arrived.filter(({ dstPort }) => dstPort === port).length;
    assert.deepEqual([at(1), at(3)], [steady, busy]);
    // While a class moves, its old queue empties beside its new one.
    assert.ok(at(2) * 8000 < CAP * (seconds + 1), `${at(2)} packets passed the cap in ${seconds} s`);
    await checkCounters();
    const counted = (name) => before.get(name).packets + before.get(name).droppedPackets;
    assert.deepEqual(['steady', 'capped', 'renamed', 'group', 'root'].map(counted), [steady, capped, busy, 0, 0]);
  });
}

test('an empty change writes nothing, and a new name or description needs no step', async (t) => {
  const gw = await gateway(t);
  const programs = standIns(gw);
  await programs.start(upload('10mbit', { name: 'a', rate: '1mbit', match: toPort(1) }));
  const { stateDir } = gw.service;
  const files = () =>
    readdirSync(stateDir, { recursive: true }).map((it) => [it, statSync(join(stateDir, it)).mtimeMs]);
  const before = files();
  programs.reset();
  const { stdout } = await gw.apply(upload('10 Mbps', { match: toPort(1), rate: 1e6, name: 'a' }));
  assert.match(stdout, /No change: revision 1/);
  assert.deepEqual(files(), before);
  await gw.apply(upload('10mbit', { name: 'b', rate: '1mbit', match: toPort(1), description: 'was a' }));
  assert.deepEqual(programs.steps(), []);
});

test('whichever step fails, the kernel is left as it was', async (t) => {
  const old = upload('10mbit', { name: 'a', rate: '1mbit', match: toPort(1) }, { name: 'b', rate: '1mbit' });
  const next = onWan([
    ...tree(
      'output',
      '20mbit',
      { name: 'b', rate: '5mbit' },
      { name: 'a', parent: 'b', rate: '2mbit', match: toPort(2) },
    ),
    { name: 'down', parent: 'input', rate: '1mbit' },
  ]);
  const gw = await gateway(t);
  const programs = standIns(gw);
  await programs.start(old);
  const lines = async () => (await kernelText(gw)).split('\n').sort();
  const before = await lines();
  for (const step of [1, 2, 3, 4]) {
    for (const fault of ['fail', 'fail halfway']) {
      programs.spoil(step, fault);
      assert.equal((await gw.weir('apply', gw.write(next))).status, 1, `${fault} at ${step}`);
      assert.deepEqual(await lines(), before, `${fault} at ${step}`);
    }
  }
  assert.equal((await gw.service.json('show', 'history')).length, 1);
  await assertCounted(gw, () => send(gw.inside, [outbound({ dstPort: 1 })]), { a: 1 });
});

test('a commit whose interface vanishes in its midst is planned again', async (t) => {
  const gw = await gateway(t);
  const programs = standIns(gw);
  await programs.start();
  await gw.gateway.run('ip', ['link', 'add', 'name', 'dsl0', 'type', 'veth', 'peer', 'name', 'far0']);
  const line = (name) => ({ classes: [{ name, parent: 'output', rate: '1mbit' }] });
  programs.spoil(1, 'delete dsl0');
  await gw.apply({ version: 1, cbq: { dsl0: line('dialled'), wan0: line('fixed') } });
  await until(() => /planned again: .*Cannot find device "dsl0"/.test(gw.service.log), 'the log to tell of it');
  assert.equal((await gw.class('dialled')).state, 'waiting');
  await assertCounted(gw, () => send(gw.inside, [outbound()]), { fixed: 1 });
});

test('the numbers of 70,000 deleted classes are used again, and one class too many touches nothing', async (t) => {
  // The kernel's work for each class grows with the number of classes on the interface.
  const BATCH = 500;
  const gw = await gateway(t);
  const programs = standIns(gw);
  await programs.start();
  const hosts = (count, first) => upload('1gbit', ...perHost(count, '20kbit', first));
  for (let first = 0; first <= 70_000; first += BATCH) {
    assert.deepEqual(await applyDirectly(gw, hosts(BATCH, first)), []);
  }
  await assertCounted(gw, () => send(gw.inside, [outbound({ src: hostAddress(70_001) })]), { host70001: 1 });
  const listed = await gw.gateway.run('tc', ['class', 'show', 'dev', 'wan0']);
  assert.equal(listed.match(/^class htb/gm).length, BATCH + 3);

  programs.reset();
  const { status, stderr } = await gw.weir('apply', gw.write(hosts(25_000, 0)));
  assert.equal(status, 1);
  assert.match(stderr, /25,001 entries; the limit is 25,000/);
  assert.deepEqual(programs.steps(), []);
});

test('clear counters starts classes from zero, over a restart too', async (t) => {
  const gw = await gateway(t, { config: upload('10mbit', { name: 'a', rate: '1mbit', match: toPort(1) }) });
  const both = () => send(gw.inside, [outbound({ dstPort: 1 }), outbound()]);
  const packets = async () => (await gw.classes()).map((row) => row.packets);
  await assertCounted(gw, both, { a: 1, root: 1 });
  await gw.weir('clear', 'counters', 'wan0', 'a');
  await assertCounted(gw, both, { a: 1, root: 1 });
  await gw.kill();
  await gw.start();
  assert.deepEqual(await packets(), [2, 1]);
  assert.deepEqual(await gw.service.json('clear', 'counters'), { classes: 2 });
  assert.deepEqual(await packets(), [0, 0]);
  assert.match((await gw.weir('clear', 'counters', 'wan0', 'rot')).stderr, /did you mean "root"/);
});
