// Notifications, as snmptrapd hears them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ip } from '../support/bridge.ts';
import { toPort, upload } from '../support/classes.ts';
import { flood, gateway, outbound, until } from '../support/gateway.ts';
import { community, managed, Manager, NOC, SNMP, snmpReport } from '../support/snmp.ts';

const TO_NMS = { name: 'nms', to: '192.168.1.2', community: 'hello' };
const HEAR = ['authCommunity log hello', 'authUser log noc priv'];
const nocAt = (engineId?: string) =>
  `createUser ${engineId ? `-e 0x${engineId} ` : ''}noc SHA-256 "${NOC['auth-password']}" AES "${NOC['privacy-password']}"`;

test('a start, a link, a wrong community and a commit are each notified', async (t) => {
  const gw = await gateway(t);
  const nms = await Manager.make(gw.inside.host, gw.sandbox.directory);
  const receiver = await nms.listen(gw, HEAR);
  await gw.start({ version: 1, snmp: { ...SNMP, notify: [TO_NMS, { ...TO_NMS, name: 'old', version: 1 }] } });
  await receiver.hears(/SNMP v2c.*= coldStart/);
  await receiver.hears(/SNMP v1.*Cold Start/);
  const wan = await nms.ifIndex('wan0');
  await ip(gw.outside.host, 'link set dev eth0 down');
  await receiver.hears(
    new RegExp(`= linkDown\\s+ifIndex.${wan} = ${wan}\\s+ifAdminStatus.${wan} = up\\s+ifOperStatus.${wan} = down`),
  );
  await ip(gw.outside.host, 'link set dev eth0 up');
  await receiver.hears(new RegExp(`= linkUp\\s+ifIndex.${wan} `));
  await receiver.hears(/SNMP v1.*Link Up/);

  const intrude = () => nms.as(community('guess')).attempt('snmpget', ['-t0.2'], 'sysName.0');
  await nms.set({ 'snmpEnableAuthenTraps.0': 'disabled' });
  await intrude();
  await nms.set({ 'snmpEnableAuthenTraps.0': 'enabled' });
  await receiver.hears(
    /= weirCommit\s+weirRevision.0 = 3\s+weirCommitAuthor.0 = community 2\s+weirCommitSource.0 = snmp/,
  );
  assert.deepEqual(receiver.heard(/authenticationFailure/), []);
  await intrude();
  await receiver.hears(/= authenticationFailure/);
});

test('traps of version 3 are encrypted, and informs are repeated until they are acknowledged', async (t) => {
  const { gw, nms, config } = await managed(t);
  const notify = [
    { name: 'v3 trap', to: '[fd00:1::2]:162', user: 'noc' },
    { name: 'v3 inform', to: '192.168.1.2', user: 'noc', inform: true },
    { ...TO_NMS, inform: true },
  ];
  await gw.apply({ ...config, snmp: { ...SNMP, notify } });
  await until(async () => (await snmpReport(gw)).notify[2].sent >= 2, 'a second try');
  const receiver = await nms.listen(gw, [nocAt(), nocAt((await snmpReport(gw)).engineId), ...HEAR]);
  await receiver.hears(/INFORM, SNMP v2c.*weirRevision.0 = 2/);
  await receiver.hears(/INFORM, SNMP v3, user noc.*weirRevision.0 = 2/);
  await until(async () =>
    (await snmpReport(gw)).notify.slice(1).every((it) => it.acknowledged === 1 && it.waiting === 0),
  );
  await nms.set({ 'sysLocation.0': 'attic' });
  await receiver.hears(/TRAP2, SNMP v3, user noc.*weirRevision.0 = 3/);
});

test('a class that is kept below its guarantee is notified, once in five minutes', async (t) => {
  const starved = (name, port) => ({
    name,
    rate: '2mbit',
    match: toPort(port),
    queue: 'fifo',
    'notify-unsatisfied': true,
  });
  const { gw, nms } = await managed(t, {
    ...upload('10mbit', starved('a', 1), starved('b', 2)),
    snmp: { ...SNMP, notify: [TO_NMS] },
  });
  const [receiver, a, b] = [await nms.listen(gw, HEAR), await nms.row('a'), await nms.row('b')];
  // Only a fault keeps a class from its guarantee. Here each gets a slow queue, in a place that Weir does not look at.
  const leaves = (await gw.gateway.run('tc', ['qdisc', 'show', 'dev', 'wan0'])).matchAll(/^qdisc tbf (\w+): /gm);
  await gw.gateway.batch(
    'tc',
    [...leaves].map(([, handle]) =>
      `qdisc replace dev wan0 parent ${handle}:1 tbf rate 300kbit burst 2k limit 20k`.split(' '),
    ),
  );
  const packets = [1, 2].map((dstPort) => outbound({ dstPort, frameBytes: 1000 }));
  flood(gw.inside, packets, { seconds: 60, packetsPerSecond: 400 }).catch(() => undefined);
  for (const row of [a, b])
    await until(
      async () => (await row.get('Unsatisfied', 'StatsUnsatisfieds')).join() === 'true,1',
      'a class to be unsatisfied',
      20,
    );
  await receiver.hears(/= xtmUnsatisfied\s+xtmClassUnsatisfied\.\d+\.1\.9[78] = true/);
  await nms.set({ 'sysLocation.0': 'attic' });
  await receiver.hears(/weirRevision.0 = 2/);
  assert.equal(receiver.heard(/= xtmUnsatisfied/).length, 1);
});
