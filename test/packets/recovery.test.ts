import assert from 'node:assert/strict';
import { readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertCounted, onWan, toPort, tree, upload } from '../support/classes.ts';
import { standIns } from '../support/faults.ts';
import { capture, gateway, inbound, outbound, send, until } from '../support/gateway.ts';
import { kernelText, shapingOf } from '../support/kernel.ts';
import { stream } from '../support/stream.ts';

const port = (name, number, more = {}) => ({ name, rate: '1mbit', match: toPort(number), ...more });
const DOWN = { name: 'down', parent: 'input', rate: '5mbit' };
const BOTH_WAYS = onWan([
  ...tree('output', '10mbit', port('a', 1), port('blocked', 2, { rate: 0, bounded: true })),
  DOWN,
]);

test('killed at any step of a commit, the service comes back to the old or the new policy, and loses nothing', async (t) => {
  const old = upload('10mbit', port('steady', 1), port('group', 2, { order: 200 }), port('moving', 2), port('gone', 3));
  const next = onWan([
    ...tree('output', '20mbit', port('steady', 1), port('group', 2), port('moving', 2, { parent: 'group' })),
    DOWN,
  ]);
  const gw = await gateway(t);
  const programs = standIns(gw);
  await programs.start(old);
  const whole = new Map([[10e6, await shapingOf(gw)]]);
  programs.reset();
  await gw.apply(next);
  const steps = programs.steps();
  assert.deepEqual(steps, ['ip', 'tc', 'nft', 'tc', 'tc']);
  whole.set(20e6, await shapingOf(gw));

  const wire = await capture(gw.outside);
  const stops = [1, 2].map((dstPort) => stream(gw.inside, outbound({ dstPort }), 100));
  const reached = new Set();
  for (let step = 1; step <= steps.length; step++) {
    for (const fault of ['kill before', 'kill during', 'kill after']) {
      await gw.apply(old);
      const counted = (await gw.class('moving')).packets;
      programs.spoil(step, fault);
      assert.match((await gw.weir('apply', gw.write(next))).stderr, /the service stopped before it answered/);
      await until(() => gw.service.pid === undefined);
      programs.reset();
      await programs.start();
      const { rate } = await gw.class('root');
      reached.add(rate);
      assert.deepEqual(await shapingOf(gw), whole.get(rate), `${fault} step ${step}`);
      assert.ok((await gw.class('moving')).packets >= counted, `${fault} step ${step}`);
    }
  }
  assert.equal(reached.size, 2);
  const [steady, moving] = await Promise.all(stops.map((stop) => stop()));
  await wire.waitFor(steady + moving, undefined, 10).catch(() => undefined);
  const arrived = await wire.stop();
  assert.deepEqual(
    [1, 2].map((it) => arrived.filter(({ dstPort }) => dstPort === it).length),
    [steady, moving],
  );
  // A packet that is being classified at the very moment of a switch may end in the parent.
  assert.ok([0, 1, 2].includes(steady - (await gw.class('steady')).packets));
});

test('a restarted service adopts the queues as they are, and without its notes builds them again', async (t) => {
  const gw = await gateway(t, { config: BOTH_WAYS });
  const packets = [1, 2].map((dstPort) => outbound({ dstPort }));
  await assertCounted(gw, () => send(gw.inside, packets), { a: 1, blocked: 1 });
  await gw.kill();
  await send(gw.inside, packets);
  const programs = standIns(gw);
  programs.reset();
  await programs.start();
  assert.deepEqual(programs.steps(), ['nft']);
  assert.deepEqual([(await gw.class('a')).packets, (await gw.class('blocked')).droppedPackets], [2, 2]);

  await gw.apply(onWan([...tree('output', '10mbit', port('b', 3), port('a', 1, { parent: 'b' })), DOWN]));
  const before = await shapingOf(gw);
  await gw.kill();
  writeFileSync(join(gw.service.stateDir, 'kernel.json'), '{"format":');
  await gw.start();
  assert.deepEqual(await shapingOf(gw), before);
});

test('what someone else deletes or changes is put back', async (t) => {
  const gw = await gateway(t, { config: BOTH_WAYS });
  const before = await shapingOf(gw);
  for (const command of [
    'tc qdisc del dev wan0 root',
    'tc qdisc replace dev wan0 root handle 8000: pfifo',
    'tc class change dev wan0 classid 7c01:2 htb rate 9mbit',
    'tc class del dev wan0 classid 7c01:2',
    'tc qdisc del dev wan0 parent 7c01:2',
    'tc filter del dev wan0 parent 7c01:',
    'tc qdisc del dev lan0 clsact',
    'ip link set dev weir-ifb0 down',
    'ip link del dev weir-ifb0',
    'nft flush ruleset',
    'nft flush chain inet weir output_level1',
  ]) {
    const repairs = () => gw.service.log.split('brought in line').length;
    const seen = repairs();
    const [program, ...args] = command.split(' ');
    await gw.gateway.run(program, args);
    await until(() => repairs() > seen, `the repair of "${command}"`, 20);
    assert.deepEqual(await shapingOf(gw), before, command);
  }
  await assertCounted(gw, () => send(gw.inside, [outbound({ dstPort: 1 })]), { a: 1 });
  await assertCounted(gw, () => send(gw.outside, [inbound()]), { down: 1 });
});

test('a policy waits for its interface, and follows it as it comes, goes and is renamed', async (t) => {
  const classes = [{ name: 'up', parent: 'output', rate: '1mbit' }, DOWN];
  const gw = await gateway(t);
  const bare = await kernelText(gw);
  await gw.start({ version: 1, cbq: { late0: { classes } } });
  const ip = (...lines) =>
    gw.gateway.batch(
      'ip',
      lines.map((line) => line.split(' ')),
    );
  const becomes = (state) => until(async () => (await gw.classes()).every((row) => row.state === state), state);
  const create = (name) => ip(`link add name ${name} type veth peer name far0 netns ${gw.outside.host.pid}`);
  const carries = async () => {
    await ip('link set dev late0 up', 'link set dev late0 arp off', 'route add 10.9.0.0/16 dev late0 table 7');
    await gw.outside.host.run('ip', ['link', 'set', 'dev', 'far0', 'up']);
    await assertCounted(gw, () => send(gw.inside, [outbound({ dst: '10.9.0.1' })]), { up: 1 });
  };
  await ip('rule add priority 1 to 10.9.0.0/16 lookup 7');
  assert.match((await gw.weir('show', 'classes')).stdout, /late0 output \(waiting for the interface\)/);
  assert.match((await gw.weir('show', 'interfaces')).stdout, /late0 +waiting/);

  for (let round = 1; round <= 10; round++) {
    await create('late0');
    await becomes('active');
    await carries();
    await ip('link del dev late0');
    // Every other time it is back before the service has looked.
    if (round % 2 === 0) await becomes('waiting');
  }
  assert.equal((await gw.class('up')).packets, 10);

  await create('early0');
  await ip('link set dev early0 name late0');
  await becomes('active');
  await carries();
  await ip('link set dev late0 down', 'link set dev late0 name other0');
  await becomes('waiting');
  assert.doesNotMatch(await kernelText(gw), /htb|weir|clsact/);
  await ip('link del dev other0');
  assert.equal(await kernelText(gw), bare);
});

test('a full disk refuses a commit, and still lets an unconfirmed one be undone', async (t) => {
  const gw = await gateway(t);
  const disk = join(gw.sandbox.directory, 'disk');
  const script = 'mkdir "$0" && mount -t tmpfs -o size=256k tmpfs "$0" && exec "$@"';
  const run = gw.gateway.start('unshare', [
    '-m',
    'sh',
    '-c',
    script,
    disk,
    process.execPath,
    'dist/weir.cjs',
    'run',
    '--state-dir',
    disk,
  ]);
  let printed = '';
  run.child.stdout.on('data', (text) => (printed += text));
  await until(() => printed.includes('weir: ready'));
  const stateDir = `/proc/${run.child.pid}/root${disk}`;
  const weir = (...args) => gw.weir(...args, '--state-dir', stateDir);
  const rate = async () => JSON.parse((await weir('show', 'classes', '--json')).stdout)[0].rate;
  const fill = () => assert.throws(() => writeFileSync(join(stateDir, 'filler'), Buffer.alloc(2 ** 20)), /ENOSPC/);

  await weir('apply', gw.write(upload('1mbit')));
  fill();
  const before = await kernelText(gw);
  const refused = await weir('apply', gw.write(upload('2mbit')));
  assert.equal(refused.status, 1);
  assert.match(refused.stderr, /the disk that holds .* is full/);
  assert.equal(await kernelText(gw), before);

  rmSync(join(stateDir, 'filler'));
  assert.equal((await weir('apply', gw.write(upload('3mbit')), '--confirm', '3s')).status, 0);
  fill();
  await until(async () => (await rate()) === 1e6);
  assert.equal(await kernelText(gw), before);
  assert.match((await weir('show', 'system')).stdout, /could not be stored/);
});

test('a damaged revision falls back to the last good one, and says so until the next commit', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  for (const rate of ['2mbit', '3mbit']) await gw.apply(upload(rate));
  await gw.stop();
  const file = (number) => join(gw.service.stateDir, 'revisions', `00000${number}.jsonl.gz`);
  truncateSync(file(3), 0);
  writeFileSync(file(2), readFileSync(file(2)).fill(0x55, 40, 41));
  await gw.start();
  assert.equal((await gw.class('root')).rate, 1e6);
  assert.match(gw.service.log, /error: revision 3 is damaged .*revision 1 is in use/);
  assert.match((await gw.weir('show', 'system')).stdout, /revision 3 is damaged/);
  const states = (await gw.service.json('show', 'history')).map(({ state }) => state);
  assert.deepEqual(states, ['damaged', 'damaged', 'running']);
  assert.match((await gw.weir('rollback', '2')).stderr, /revision 2 is damaged/);
  assert.match((await gw.apply(upload('1mbit'))).stdout, /Committed revision 4/);
  assert.doesNotMatch((await gw.weir('show', 'system')).stdout, /damaged/);
});

test('counts go on from where they were after a repair, and a restart keeps them', async (t) => {
  const gw = await gateway(t, { config: upload('10mbit', port('a', 1)) });
  const sendToA = (length) =>
    send(
      gw.inside,
      Array.from({ length }, () => outbound({ dstPort: 1 })),
    );
  await assertCounted(gw, () => sendToA(2), { a: 2 });
  const repairs = () => gw.service.log.split('brought in line').length;
  const seen = repairs();
  await gw.gateway.run('tc', ['qdisc', 'del', 'dev', 'wan0', 'root']);
  await until(() => repairs() > seen, 'the repair');
  await sendToA(5);
  await until(async () => (await gw.class('a')).packets === 7, 'all seven packets');
  await gw.kill();
  await gw.start();
  assert.equal((await gw.class('a')).packets, 7);
});
