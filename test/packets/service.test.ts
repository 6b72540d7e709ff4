import assert from 'node:assert/strict';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertCounted, onWan, perHost, toPort, tree, upload } from '../support/classes.ts';
import { assertNear, gateway, inbound, outbound, send } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';
import { wireRate } from '../support/rates.ts';

const BOTH_WAYS = onWan([
  ...tree('output', '2mbit', { name: 'dns', rate: '1mbit', match: toPort(53) }),
  { name: 'down', parent: 'input', rate: '5mbit' },
]);

test('only one service runs, and only its owner can reach it', async (t) => {
  const gw = await gateway(t, { config: BOTH_WAYS });
  assert.equal(statSync(join(gw.service.stateDir, 'control.sock')).mode & 0o777, 0o600);
  const before = await kernelText(gw);
  const second = await gw.weir('run');
  assert.equal(second.status, 1);
  assert.match(second.stderr, /another Weir service is running/);
  const elsewhere = await gw.weir('run', '--state-dir', join(gw.sandbox.directory, 'other'));
  assert.equal(elsewhere.status, 1);
  assert.match(elsewhere.stderr, /another Weir service is shaping this network/);
  assert.equal(await kernelText(gw), before);
});

test('a refused file names all its errors and changes nothing', async (t) => {
  const gw = await gateway(t, { config: BOTH_WAYS });
  const state = async () => [await kernelText(gw), await gw.service.json('show', 'config')];
  const before = await state();
  const text =
    'version: 1\ncbq:\n  wan0:\n    classes:\n      - {name: a, parent: output, rat: 1mbit}\n' +
    '      - {name: b, parent: nobody, rate: 1mbit}\n';
  const { status, stderr } = await gw.weir('apply', gw.write(text));
  assert.equal(status, 1);
  assert.match(stderr, /:5:35: error: .*"rat".*"rate"/);
  assert.match(stderr, /:6:27: error: .*"nobody"/);
  assert.deepEqual(await state(), before);
  assert.equal((await gw.service.json('show', 'system')).revision, 1);
});

test('the shaping outlives the service, which starts again from its last commit', async (t) => {
  const gw = await gateway(t, { config: upload('50mbit') });
  await gw.apply(upload('2mbit'));
  assert.equal((await gw.stop()).status, 0);
  assertNear(await wireRate(gw, 6e6), 2e6, 0.2);
  assert.match((await gw.weir('show', 'classes')).stderr, /no service is running/);
  await gw.weir('clear');
  await gw.start();
  assert.equal((await gw.class('root')).rate, 2e6);
  await assertCounted(gw, () => send(gw.inside, [outbound()]), { root: 1 });
});

for (const running of [true, false]) {
  test(`clear removes Weir's objects and no others, ${running ? 'with' : 'without'} a service`, async (t) => {
    const gw = await gateway(t, { legs: ['dmz0'] });
    await gw.gateway.run('nft', ['-f', '-'], 'table inet other { chain c { counter; }; }\n');
    await gw.gateway.batch('ip', [['link', 'add', 'name', 'ifb7', 'type', 'ifb']]);
    await gw.gateway.batch('tc', [
      'qdisc add dev dmz0 root handle 1: htb'.split(' '),
      'qdisc add dev dmz0 clsact'.split(' '),
      'qdisc add dev lan0 clsact'.split(' '),
      'filter add dev lan0 egress pref 5 u32 match ip dport 1 0xffff flowid 1:1'.split(' '),
    ]);
    const before = await kernelText(gw);
    await gw.start(BOTH_WAYS);
    await assertCounted(gw, () => send(gw.outside, [inbound()]), { down: 1 });
    if (!running) await gw.stop();
    assert.deepEqual(await gw.service.json('clear'), { removed: true });
    assert.equal(await kernelText(gw), before);
    assert.deepEqual(await gw.service.json('clear'), { removed: false });
  });
}

test('any printable name is kept as text, and show config applies back unchanged', async (t) => {
  const names = [
    'Customer Fred Co.',
    `O'Brien "the 2nd"`,
    'Zoë & Søn; flush ruleset',
    '$(reboot) `x` #1 \\',
    '会議室',
    'true',
    '007',
    '__proto__',
    'x'.repeat(64),
  ];
  const classes = names.map((name, at) => ({ name, rate: '1mbit', match: toPort(100 + at), description: name }));
  const gw = await gateway(t, { config: upload('20mbit', ...classes) });
  const packets = names.map((_, at) => outbound({ dstPort: 100 + at }));
  await assertCounted(gw, () => send(gw.inside, packets), Object.fromEntries(names.map((name) => [name, 1])));
  const drawn = (await gw.weir('show', 'classes')).stdout;
  for (const name of names) assert.ok(drawn.includes(name), name);
  for (const format of [[], ['--json']]) {
    const { stdout } = await gw.weir('show', 'config', ...format);
    assert.match((await gw.apply(stdout)).stdout, /No change/);
  }
});

test('show system names each fallback, and a queue that the kernel lacks is refused by name', async (t) => {
  const gw = await gateway(t, { config: upload('10mbit') });
  const { features, defaultQueue, notes } = await gw.service.json('show', 'system');
  assert.equal((await gw.class('root')).queue, defaultQueue);
  assert.equal(/falls back to a FIFO/.test(notes.join()), !features.fq_codel);
  for (const queue of ['fq_codel', 'cake']) {
    const { status, stderr } = await gw.weir('apply', gw.write(upload('10mbit', { name: 'a', rate: '1mbit', queue })));
    assert.equal(status, features[queue] ? 0 : 1);
    assert.equal(stderr.includes(`queue ${queue}, which this kernel lacks`), !features[queue]);
  }
});

test('a large policy loads in a user namespace', async (t) => {
  const gw = await gateway(t, { userNamespace: true, config: upload('1gbit', ...perHost(3000, '100kbit')) });
  await assertCounted(gw, () => send(gw.inside, [outbound({ src: '10.0.11.183' })]), { host2999: 1 });
});

test('an interface takes 20,000 classes under 100 Gbit/s', async (t) => {
  const gw = await gateway(t, { config: upload('100gbit', ...perHost(20_000, '1mbit')) });
  const packets = ['10.0.0.0', '10.0.78.31', '10.0.78.32'].map((src) => outbound({ src }));
  await assertCounted(gw, () => send(gw.inside, packets), { host0: 1, host19999: 1, root: 1 });
  assert.equal((await gw.class('root')).rate, 100e9);
});
