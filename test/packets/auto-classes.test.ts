import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { bothWays, bridged, framesOf } from '../support/bridge.ts';
import { assertCounted, hostAddress, onWan, upload } from '../support/classes.ts';
import { autoClassesOf, connectionsOf, pull, serve } from '../support/connections.ts';
import { assertNear, flood, gateway, outbound, send, until, WEIR } from '../support/gateway.ts';
import { askNetwork, dnsmasqOn } from '../support/programs.ts';
import { bareGateway, OFFICE } from '../support/router.ts';
import { classIn, managed, revisionOf } from '../support/snmp.ts';

const hosts = (settings, more = {}) => ({
  name: 'hosts',
  rate: '1mbit',
  match: { src: '10.0.0.0/16' },
  'auto-class': settings,
  ...more,
});
const from = (...numbers) => numbers.map((it) => outbound({ src: hostAddress(it) }));
const namesOf = async (gw) => (await autoClassesOf(gw)).map(({ name }) => name);
const grown = (gw, count) =>
  until(async () => (await autoClassesOf(gw)).length === count && autoClassesOf(gw), `${count} auto classes`);

test('behind NAT, hosts get equal shares however many connections they open', async (t) => {
  const addresses = Array.from({ length: 60 }, (_, at) => `192.168.1.${100 + at}`);
  const config = readFileSync('examples/auto-class.yaml', 'utf8')
    .replace('50mbit', '16mbit')
    .replace('40mbit', '16mbit');
  const gw = await gateway(t, { nat: true, insideAddresses: addresses, config });
  await gw.outside.host.set(['ipv4/tcp_congestion_control'], 'reno');
  await serve(gw.outside.host, 7000);
  const downloads = (localAddress, count) => Array(count).fill({ host: '198.51.100.2', port: 7000, localAddress });

  const two = await pull(gw.inside.host, [...downloads(addresses[0], 30), ...downloads(addresses[1], 1)], 3, 4);
  assertNear(two[addresses[1]], two[addresses[0]], 0.1, "the single connection's share");
  assertNear(two[addresses[0]] + two[addresses[1]], 15.3e6, 0.15, 'the sum');

  const all = await pull(
    gw.inside.host,
    addresses.flatMap((it, at) => downloads(it, at === 0 ? 30 : 1)),
    4,
    8,
  );
  const mean = Object.values(all).reduce((sum, it) => sum + it) / addresses.length;
  for (const address of addresses) assertNear(all[address], mean, 0.1, `the share of ${address}`);
  assert.equal(await revisionOf(gw), 1);
});

test('auto classes get their rates, outlast commits and restarts, and are kept on request', async (t) => {
  const config = (rate) =>
    upload(rate, hosts({ rate: '400kbit', 'max-rate': '2mbit' }), {
      name: 'fixed',
      parent: 'hosts',
      rate: '100kbit',
      order: 200,
      match: { src: '10.0.0.9' },
    });
  const gw = await gateway(t, { config: config('10mbit') });
  await assertCounted(gw, () => send(gw.inside, from(9, 1, 70_000)), { fixed: 1, hosts: 1, root: 1 });
  await send(gw.inside, from(2, 3));
  const rows = await grown(gw, 3);
  assert.deepEqual(
    rows.map(({ name, parent, rate, maxRate }) => [name, parent, rate, maxRate]),
    [400e3, 400e3, 0].map((rate, at) => [`hosts/10.0.0.${at + 1}`, 'hosts', rate, 2e6]),
  );
  const counted = { 'hosts/10.0.0.1': 1, 'hosts/10.0.0.3': 1, fixed: 1 };
  await assertCounted(gw, () => send(gw.inside, from(1, 3, 9)), counted);
  const packet = ['--in', 'lan0', '--out', 'wan0', '--src', '10.0.0.3', '--dst', '203.0.113.9', '--protocol', 'udp'];
  assert.equal((await gw.service.json('trace', ...packet)).classes[0].name, 'hosts/10.0.0.3');

  await gw.apply(config('20mbit'));
  await gw.kill();
  await gw.start();
  assert.deepEqual(
    (await autoClassesOf(gw)).map(({ packets }) => packets),
    [1, 0, 1],
  );
  await assertCounted(gw, () => send(gw.inside, from(1, 3, 9)), counted);
  assert.doesNotMatch((await gw.weir('show', 'config')).stdout, /10.0.0.1/);

  const shell = (...lines) =>
    gw.gateway.run(process.execPath, [WEIR, 'shell', '--state-dir', gw.service.stateDir], lines.join('\n'));
  await shell('configure', 'rename cbq wan0 classes hosts to people', 'commit', 'run keep auto-classes wan0 people');
  assert.deepEqual(await classIn(gw, 'hosts/10.0.0.1'), {
    ...{ name: 'hosts/10.0.0.1', parent: 'people', rate: 400e3, 'max-rate': 2e6, order: 200 },
    match: { src: '10.0.0.1' },
  });
  assert.deepEqual([await namesOf(gw), await revisionOf(gw), (await gw.class('hosts/10.0.0.1')).packets], [[], 4, 2]);
  await send(gw.inside, from(4));
  await grown(gw, 1);
  assert.deepEqual(await gw.service.json('clear', 'auto-classes', 'wan0'), { classes: 1 });
  assert.deepEqual(await namesOf(gw), []);
  assert.match((await gw.weir('keep', 'auto-classes', 'wan0', 'root')).stderr, /class "root" has no auto-class/);
});

test('a manager switches them on, with depth, divisors, a limit and ageing', async (t) => {
  const match = { src: ['10.0.0.0/24', '2001:db8:7::/48'], 'dst-port': '1-100' };
  const { gw, nms } = await managed(t, upload('10mbit', hosts(undefined, { match })));
  const [row, ifIndex] = [await nms.row('hosts'), await nms.ifIndex('wan0')];
  const info = (name) => `xtmIfInfo${name}.${ifIndex}`;
  await row.set({ AutoClassChildBounded: 'true', AutoClassDepth: 2, AutoClassChildSrcIpDivisor: 4 });
  assert.equal(await row.trySet({ AutoClass: 'true' }), 'inconsistentValue at xtmClassAutoClass');
  await row.set({ AutoClass: 'true', AutoClassChildBwAlloc: 600_000 });
  await nms.set({ [info('AutoClassAgeTime')]: 10, [info('AutoClassAgeOut')]: 'doNotAge', [info('MaxClasses')]: 8 });
  const flows = [
    ['10.0.0.18', 7],
    ['10.0.0.63', 9],
    ['2001:db8:7:8000::1', 9],
  ].map(([src, dstPort]) => outbound({ src, dstPort }));
  await send(gw.inside, flows);
  assert.deepEqual(
    (await grown(gw, 5)).map(({ name, rate, ceiling }) => `${name} ${rate} ${ceiling}`),
    [
      'hosts/10.0.0.0/26 600000 600000',
      'hosts/10.0.0.0/26/dst-port 7 300000 600000',
      'hosts/10.0.0.0/26/dst-port 9 300000 600000',
      'hosts/2001:db8:7:8000::/50 0 600000',
      'hosts/2001:db8:7:8000::/50/dst-port 9 0 600000',
    ],
  );
  const child = await nms.row('hosts/10.0.0.0/26');
  assert.deepEqual(await child.get('OperStatus', 'Parent', 'SrcIpAddresses'), [
    'autoClassActive',
    'hosts',
    '10.0.0.0/26',
  ]);
  assert.equal(await child.trySet({ Rate: 1000 }), 'inconsistentValue at xtmClassRate');
  assert.equal(await nms.trySet({ [info('MaxClasses')]: 6 }), 'inconsistentValue at xtmIfInfoMaxClasses');

  // There is room for one more.
  await send(
    gw.inside,
    [11, 12].map((dstPort) => outbound({ src: '10.0.0.1', dstPort })),
  );
  await until(() => gw.service.log.includes('has all the auto classes that it may have'), 'the warning');
  await assertCounted(gw, () => send(gw.inside, from(200)), { hosts: 1 });
  assert.equal(await nms.number(info('NumberOfClasses')), 8);

  await nms.set({ [info('AutoClassAgeOut')]: 'ageOnce' });
  assert.deepEqual(await nms.get(info('AutoClassAgeOut')), ['ageOnce']);
  await until(async () => {
    await send(gw.inside, [flows[0]]);
    return (await nms.get(info('AutoClassAgeOut')))[0] === 'doNotAge';
  }, 'the ageing');
  assert.deepEqual((await grown(gw, 2)).at(-1).name, 'hosts/10.0.0.0/26/dst-port 7');

  await row.set({ SaveAutoClassChildren: 'twoLevels' });
  assert.deepEqual([await child.get('OperStatus'), await row.get('SaveAutoClassChildren')], [['up'], ['saveComplete']]);
  await send(gw.inside, from(201));
  await grown(gw, 2);
  await row.set({ AutoClass: 'false' });
  assert.equal(await nms.number(info('NumberOfClasses')), 4);
});

test('a scan of a whole subnet stops at the limit, and the gateway still answers', async (t) => {
  const gw = await gateway(t, { config: upload('100mbit', hosts({ limit: 300 }, { rate: '100mbit' })) });
  const scan = from(...Array(65_536).keys());
  await flood(gw.inside, scan, { count: scan.length, seconds: 20, packetsPerSecond: 50_000 });
  await grown(gw, 300);
  assert.match((await gw.service.json('show', 'system')).notes.join(), /"hosts" on wan0 has all the auto classes/);
  await gw.apply(upload('100mbit', hosts({ limit: 10 })));
  assert.equal((await autoClassesOf(gw)).length, 10);
});

test('auto classes are named from leases and from reverse DNS, and keep their counts', async (t) => {
  const dhcp = [{ name: 'office', interface: 'lan0', range: '192.168.1.100-192.168.1.100' }];
  const shaping = upload('10mbit', { name: 'hosts', rate: '1mbit', 'auto-class': { 'resolve-names': true } });
  const gw = await bareGateway(t, {
    config: { ...OFFICE, dhcp, system: { 'name-servers': '198.51.100.2' }, ...shaping },
  });
  await dnsmasqOn(gw.outside.host, 'host-record=printer.example,192.168.1.9', 'bogus-priv');
  await askNetwork(gw, gw.inside.host, 4, 'hostname laptop');
  const packets = [100, 9, 10].map((it) => outbound({ src: `192.168.1.${it}` }));
  await send(gw.inside, packets);
  const wanted = ['hosts/laptop', 'hosts/printer.example', 'hosts/192.168.1.10'];
  await until(async () => {
    const names = await namesOf(gw);
    return wanted.every((it) => names.includes(it));
  }, 'the names');
  await send(gw.inside, packets);
  for (const name of wanted) assert.equal((await gw.class(name)).packets, 1);
});

test('on a bridge, hosts get their classes in both directions', async (t) => {
  const gw = await bridged(t, onWan(bothWays('10mbit', () => [], { 'auto-class': {} })));
  const frames = framesOf(outbound());
  const both = () => Promise.all([send(gw.inside, frames), send(gw.outside, frames)]);
  await both();
  await until(
    async () => (await namesOf(gw)).filter((it) => /^(in\/203|out\/192.168.1.2)/.test(it)).length === 2,
    'the classes',
  );
  await assertCounted(gw, both, { 'in/203.0.113.9': 1, 'out/192.168.1.2': 1 });
});

test("what a new auto class's queue drops at once is logged, and new hosts do not spoil rates", async (t) => {
  const shaping = upload('10mbit', hosts({ 'max-rate': '100kbit' }, { 'drop-events': true }));
  const gw = await gateway(t, { config: { ...shaping, connections: { enabled: true } } });
  await send(gw.inside, from(1));
  await grown(gw, 1);
  const packets = [outbound({ src: hostAddress(1), frameBytes: 1400 })];
  await flood(gw.inside, packets, { count: 3000, seconds: 5, packetsPerSecond: 10_000 });

  // A new host every 20 ms, amid a stream of 3.6 Mbit/s.
  const stream = outbound({ dstPort: 77, frameBytes: 1014 });
  const mixed = Array.from({ length: 1500 }, (_, at) => (at % 10 === 0 ? from(2 + at)[0] : stream));
  const sending = flood(gw.inside, mixed, { count: mixed.length, seconds: 10, packetsPerSecond: 500 });
  const { srcRate } = await until(async () =>
    (await connectionsOf(gw, '--port', '77')).find((it) => it.srcPackets > 400),
  );
  await sending;
  assert.ok(srcRate > 2e6, `the rate is ${srcRate}`);

  const logged = () =>
    /"hosts\/10.0.0.1" on wan0 output dropped ([\d,]+) packets from its queue/.exec(gw.service.log)?.[1];
  const first = Number((await until(logged, 'the event')).replace(',', ''));
  assert.ok(first > 1000, `only ${first} drops were logged`);

  // Drop events read the counters in the middle of a commit, here one that moves the class in the kernel.
  const plain = { name: 'plain', rate: '1mbit', match: { src: hostAddress(1) } };
  await gw.apply(upload('10mbit', plain));
  await assertCounted(gw, () => send(gw.inside, from(1, 1, 1)), { plain: 3 });
  await gw.apply(upload('10mbit', { name: 'mid', rate: '2mbit' }, { ...plain, parent: 'mid', 'drop-events': true }));
  assert.equal((await gw.class('plain')).packets, 3);
});
