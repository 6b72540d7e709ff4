// Class trees, managed with snmpset.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertCounted, toPort, upload } from '../support/classes.ts';
import { assertNear, capture, outbound, send, until } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';
import { classIn, indexOf, managed, NOC, revisionOf, user } from '../support/snmp.ts';

const LINE = upload('10mbit');
const WEB = upload('10mbit', { name: 'web', rate: '1mbit', match: toPort(80) });
const sendTo =
  (gw, ...ports) =>
  () =>
    send(
      gw.inside,
      ports.map((dstPort) => outbound({ dstPort })),
    );
const isGone = async (row) => /No Such Instance/.test((await row.get('RowStatus'))[0]);

test('snmpset makes a class that holds iperf3 to its rate, counts it, and destroys it', async (t) => {
  const { gw, nms } = await managed(t, LINE);
  const [row, root] = [await nms.as(user(NOC)).row('Kunde Müller'), await nms.row('root')];
  await row.set({ RowStatus: 'createAndGo', Parent: 'root', Rate: 2e6, Bounded: 'true', DestPorts: '5300' });
  assert.deepEqual(await row.get('RowStatus', 'OperStatus', 'BwUse'), ['active', 'up', 'underLimit']);
  const received = () => gw.outside.host.received(gw.outside.device).bytes;
  const before = received();
  const flow = gw.upload({ seconds: 6, omitSeconds: 1, port: 5300 });
  await until(async () => (await row.get('BwUse'))[0] === 'atLimit', 'the class to be at its limit');
  assertNear((await flow).rate, 2e6, 0.15);
  const { bytes } = await until(async () => {
    const now = await gw.class('Kunde Müller');
    return now.backlogPackets === 0 && now.bytes === (await row.number('StatsOctets')) && now;
  });
  assertNear(bytes, received() - before, 0.01);
  assert.ok((await row.number('StatsThrottles')) > 0);
  assert.equal(await root.number('StatsAggrOctets'), bytes);
  assert.equal(await nms.number(`weirClassOctets.${row.index.replace('.', '.2.')}`), bytes);

  const [{ author, source }] = (await gw.service.json('show', 'history')).filter(({ number }) => number === 2);
  assert.deepEqual([author, source], ['noc', 'snmp']);
  await gw.kill();
  await gw.start();
  assert.deepEqual(await row.get('Rate', 'DestPorts'), ['2000000', '5300']);

  await row.set({ RowStatus: 'destroy' });
  assert.ok(await isGone(row));
  await assertCounted(gw, sendTo(gw, 5300), { root: 1 });
});

test('the shell sees what SNMP set, and the reverse', async (t) => {
  const { gw, nms } = await managed(t, WEB);
  const row = await nms.row('web');
  await row.set({ MaxRate: 3e6, Priority: 2, PeerClassificationOrder: 5, Description: 'a "b" $(c)', Operator: 'or' });
  const shell = async (line) => {
    const { status, stdout, stderr } = await gw.weir('shell', '-c', line);
    assert.equal(status, 0, stderr);
    return stdout;
  };
  assert.match(await shell('show config'), /max-rate: 3mbit/);
  await shell(
    'configure; edit cbq wan0 classes web; set rate 2mbit max-idle 50ms queue-elasticity 200; top; set snmp communities fresh access read-only; delete snmp communities reader; commit',
  );
  assert.deepEqual(await row.get('Rate', 'MaxIdle', 'QueueElasticityFactor', 'Priority', 'Description'), [
    '2000000',
    '50000',
    '200',
    '2',
    'a "b" $(c)',
  ]);
  assert.equal(await nms.as(['-v2c', '-c', 'fresh']).number('weirRevision.0'), 3);
  assert.deepEqual(Object.values(await nms.walk('xtmClassDisplayString')), [
    'root (output, 10 Mbit/s)',
    '  web (2 Mbit/s)',
  ]);
});

test('one SET of several rows is one commit, or none', async (t) => {
  const { gw, nms } = await managed(t, WEB);
  const [web, parent, child] = [await nms.row('web'), await nms.row('parent'), await nms.row('child')];
  const values = (rate) => ({
    ...child.named({ Rate: rate, Parent: 'parent', DestPorts: '25', RowStatus: 'createAndGo' }),
    ...parent.named({ RowStatus: 'createAndGo', Parent: 'root', Rate: 4e6, DestPorts: '20-30' }),
    ...web.named({ Rate: 2e6 }),
  });
  assert.equal(await nms.trySet(values(5e6)), 'inconsistentValue at xtmClassRate');
  assert.ok((await isGone(parent)) && (await isGone(child)));
  assert.equal(await web.number('Rate'), 1e6);
  await nms.set(values(1e6));
  assert.equal(await revisionOf(gw), 2);
  await assertCounted(gw, sendTo(gw, 25, 26, 80), { child: 1, parent: 1, web: 1 });
  assert.equal(await parent.trySet({ RowStatus: 'destroy' }), 'inconsistentValue at xtmClassRowStatus');
  await nms.set({ ...parent.named({ RowStatus: 'destroy' }), ...child.named({ RowStatus: 'destroy' }) });
});

test('one SET may change a class through several tables', async (t) => {
  const { nms } = await managed(t, WEB);
  const row = await nms.row('web');
  await nms.set({
    [`weirClassConfiguredRate.${row.index.replace('.', '.2.')}`]: '3mbit',
    [`xtmIfInfoHistoryAdmin.${await nms.ifIndex('wan0')}`]: 'enabled',
    ...row.named({ Priority: 2 }),
  });
  assert.deepEqual(await row.get('Rate', 'HistoryAdmin', 'Priority'), ['3000000', 'enabled', '2']);
});

test('a row goes through the states of RFC 2579', async (t) => {
  const { gw, nms } = await managed(t, LINE);
  const row = await nms.row('mail');
  const state = () => row.get('RowStatus', 'OperStatus');
  const refused = 'inconsistentValue at xtmClassRowStatus';
  await row.set({ RowStatus: 'destroy' });
  for (const RowStatus of ['active', 'notInService', 'createAndGo'])
    assert.equal(await row.trySet({ RowStatus }), refused);
  assert.ok(await isGone(row));

  await row.set({ RowStatus: 'createAndWait' });
  assert.deepEqual(await row.get('RowStatus', 'Parent', 'OperMsg'), [
    'notReady',
    'orphan',
    'the class is an orphan; set xtmClassParent',
  ]);
  for (const RowStatus of ['active', 'notInService', 'createAndWait'])
    assert.equal(await row.trySet({ RowStatus }), refused);
  await row.set({ Parent: 'root', Rate: 20e6, DestPorts: '25' });
  assert.deepEqual(await state(), ['notReady', 'downConflict']);
  assert.match(await row.trySet({ RowStatus: 'active' }), /^inconsistentValue/);
  assert.equal(await row.trySet({ RowStatus: 'notInService' }), refused);
  await row.set({ Rate: 1e6, RowStatus: 'notInService' });
  assert.deepEqual(await state(), ['notInService', 'down']);
  assert.equal(await revisionOf(gw), 1);

  await row.set({ RowStatus: 'active' });
  assert.deepEqual(await state(), ['active', 'up']);
  await assertCounted(gw, sendTo(gw, 25), { mail: 1 });
  assert.equal(await row.trySet({ Parent: 'orphan' }), 'inconsistentValue at xtmClassParent');
  assert.equal(await row.trySet({ QueueElasticityFactor: 50 }), 'inconsistentValue at xtmClassQueueElasticityFactor');

  await row.set({ RowStatus: 'notInService' });
  await assertCounted(gw, sendTo(gw, 25), { root: 1 });
  await row.set({ Parent: 'orphan' });
  await gw.stop();
  await gw.start();
  assert.deepEqual(await state(), ['notReady', 'down']);
  await row.set({ Parent: 'root', RowStatus: 'active' });
  await assertCounted(gw, sendTo(gw, 25), { mail: 1 });
});

test('a range is added to, deleted from and cleared, and the old columns show the same match', async (t) => {
  const { gw, nms } = await managed(t, WEB);
  const row = await nms.row('web');
  const after = async (DestPorts) => (
    await row.set({ DestPorts }),
    await row.get('DestPorts', 'DestPortStart', 'DestPortEnd')
  );
  assert.deepEqual(await after('100-200,5'), ['5,80,100-200', '5', '5']);
  assert.deepEqual(await after('-5,-80,-150'), ['100-149,151-200', '100', '149']);
  await assertCounted(gw, sendTo(gw, 80, 149, 150, 151), { web: 2, root: 2 });
  await row.set({
    DestPortEnd: 'i:3010',
    DestPortStart: 'i:3000',
    SrcIpAddrStart: 'a:192.168.1.0',
    SrcIpAddrEnd: 'a:192.168.1.255',
    ProtocolStart: 'i:17',
  });
  assert.deepEqual(await row.get('DestPorts', 'SrcIpAddresses', 'Protocols'), ['3000-3010', '192.168.1.0/24', '17']);
  await assertCounted(gw, sendTo(gw, 149, 3005), { web: 1, root: 1 });
  await row.set({ SrcIpAddresses: '-192.168.1.2,fd00:1::/64' });
  await assertCounted(
    gw,
    () => send(gw.inside, [outbound({ dstPort: 3005 }), outbound({ dstPort: 3005, family: 6 })]),
    { web: 1, root: 1 },
  );
  await row.set({ DestPorts: 's:', SrcIpAddresses: 's:', Protocols: 's:' });
  assert.equal((await classIn(gw, 'web')).match, undefined);
});

test('the ToS columns classify and mark packets', NEEDS_MARKING, async (t) => {
  const { gw, nms } = await managed(t, WEB);
  const row = await nms.row('web');
  await row.set({ ClassificationTos: 's:32', ClassificationTosMask: 'x:e0', TosValue: 'x:b8', TosMask: 'x:fc' });
  const arriving = await capture(gw.outside);
  await send(
    gw.inside,
    [0x29, 0x40].map((tos) => outbound({ dstPort: 80, tos })),
  );
  assert.deepEqual((await arriving.waitFor(2)).map(({ tos }) => tos).sort(), [0xb9, 0x40]);
});

test('a ToS mask of 0 clears the octets, and is refused beside new ones', async (t) => {
  const { nms } = await managed(t, WEB);
  const row = await nms.row('web');
  assert.equal(
    await row.trySet({ ClassificationTos: 's:32', ClassificationTosMask: 'x:00' }),
    'inconsistentValue at xtmClassClassificationTosMask',
  );
  await row.set({ ClassificationTos: 's:32' });
  await row.set({ ClassificationTosMask: 'x:00' });
  assert.deepEqual(await row.get('ClassificationTos'), ['']);
});

test('a rate past 31 bits and a name past 64 octets read as far as they fit, and whole in WEIR-MIB', async (t) => {
  const name = 'ü'.repeat(64);
  const { gw, nms } = await managed(t, upload('40gbit', { name, rate: '1mbit' }));
  const root = await nms.row('root');
  const own = root.index.replace('.', '.2.');
  await root.set({ Rate: await root.number('Rate') });
  assert.deepEqual(await nms.get(`xtmClassRate.${root.index}`, `weirClassRate.${own}`), ['2147483647', '40000000000']);
  await nms.set({ [`weirClassConfiguredRate.${own}`]: '25gbit' });
  assert.equal((await gw.class('root')).rate, 25e9);

  const [instance] = Object.entries(await nms.walk('weirClassName')).find(([, it]) => it === name);
  const short = Buffer.from(instance.split('.').slice(4).map(Number)).toString();
  assert.match(short, /^ü+~[\da-f]{12}$/);
  await nms.set({ [`xtmClassRate.${indexOf(await nms.ifIndex('wan0'), short)}`]: 2e6 });
  assert.equal((await gw.class(name)).rate, 2e6);
});

test("an interface's row limits its classes, and counts what is filtered", async (t) => {
  const { gw, nms } = await managed(t, upload('10mbit', { name: 'wall', rate: 0, bounded: true, match: toPort(23) }));
  const [wan, wall, row] = [await nms.ifIndex('wan0'), await nms.row('wall'), await nms.row('third')];
  assert.deepEqual(await nms.get(`xtmIfInfoNumberOfClasses.${wan}`, `xtmIfInfoTimeLastModification.${wan}`), [
    '2',
    '0',
  ]);
  assert.equal(await nms.trySet({ [`xtmIfInfoMaxClasses.${wan}`]: 1 }), 'inconsistentValue at xtmIfInfoMaxClasses');
  await nms.set({ [`xtmIfInfoMaxClasses.${wan}`]: 2 });
  assert.match(await row.trySet({ RowStatus: 'createAndGo', Parent: 'root', Rate: 1e6 }), /^inconsistentValue/);
  assert.ok((await nms.number(`xtmIfInfoTimeLastModification.${wan}`)) > 0);
  await send(gw.inside, Array(5).fill(outbound({ dstPort: 23, frameBytes: 500 })));
  await until(async () => (await nms.number(`xtmIfInfoFilteredPkts.${wan}`)) === 5);
  assert.equal(await wall.number('StatsDroppedPkts'), 5);
  assertNear(await wall.number('StatsDroppedOctets'), 2500, 0.05);
});

test('the history is a ring of samples, of the depth and pace that are set', async (t) => {
  const { gw, nms } = await managed(t, WEB);
  const [wan, row] = [await nms.ifIndex('wan0'), await nms.row('web')];
  const samples = async () =>
    Object.entries(await nms.walk(`xtmClassHistoryPkts.${row.index}`)).map(([name, it]) => [
      Number(name.split('.').at(-1)),
      it,
    ]);
  assert.deepEqual(await samples(), []);
  await nms.set({
    [`xtmIfInfoHistoryTimer.${wan}`]: 200,
    [`xtmIfInfoHistoryQDepth.${wan}`]: 10,
    [`xtmIfInfoHistoryAdmin.${wan}`]: 'enabled',
  });
  await until(async () => (await samples())[0]?.[1] === '0');
  await sendTo(gw, 80, 80, 80)();
  const ring = await until(async () => {
    const now = await samples();
    return now[0][1] === '3' && now;
  });
  assert.ok(ring[0][0] > 1 && ring.length >= 10 && ring.length <= 12, JSON.stringify(ring));
  await row.set({ HistoryAdmin: 'disabled' });
  assert.deepEqual(await samples(), []);
});
