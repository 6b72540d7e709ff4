// The connection tracker, with real sockets through NAT.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { hostAddress, onWan, toPort } from '../support/classes.ts';
import { call, connectionsOf, hold, lineWith, serve, trackerOf } from '../support/connections.ts';
import { flood, gateway, inbound, outbound, send, until, WEIR } from '../support/gateway.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';
import { managed } from '../support/snmp.ts';

const [SERVER, SERVER6] = ['198.51.100.2', '2001:db8::2'];
const TRACKED = { connections: { enabled: true } };
const remote = (root) => [{ name: `${root} remote`, match: { application: 'ssh' } }];
const SYN = 0x02;

test('connections are listed with inside addresses, classes and counts, and a kill resets both ends', async (t) => {
  const { gw, nms } = await managed(t, onWan(lineWith(remote)), { nat: true });
  const server = await serve(gw.outside.host, 22, 7000, 7001, 7002);
  const calls = [22, 7000].map((port) => ({ host: SERVER, port, localPort: 30_000 + port }));
  const client = await hold(
    gw.inside.host,
    ...calls,
    { host: SERVER6, port: 7001 },
    { host: SERVER, port: 7002, pulls: true },
  );

  await t.test('in the shell', async () => {
    const [ssh, ...others] = await connectionsOf(gw, '--application', 'ssh');
    assert.deepEqual(others, []);
    const { protocol, src, srcPort, dst, dstPort, state, srcTranslated, srcClass, dstClass, srcPackets } = ssh;
    assert.deepEqual(
      [protocol, src, srcPort, dst, dstPort, state, srcTranslated, srcClass, dstClass],
      ['tcp', '192.168.1.2', 30_022, SERVER, 22, 'established', '198.51.100.1:30022', 'up remote', 'down remote'],
    );
    assert.equal(srcPackets, (await gw.class('up remote')).packets);
    const ports = async (...flags) => (await connectionsOf(gw, '--protocol', 'tcp', ...flags)).map((it) => it.dstPort);
    assert.deepEqual(await ports('--host', 'fd00:1::/64'), [7001]);
    assert.deepEqual(await ports('--limit', '1'), [7002]);
    assert.deepEqual(await ports('--class', 'down remote', '--state', 'established'), [22]);
    assert.deepEqual((await ports('--class', 'up', '--port', '7000-7001')).sort(), [7000, 7001]);
    const talkers = await gw.service.json('show', 'talkers', '--sort', 'received', '--protocol', 'tcp');
    assert.deepEqual([talkers[0].host, talkers[0].connections], ['192.168.1.2', 3]);
    assert.ok(talkers[0].receivedRate > 1e6);
    assert.match((await gw.weir('show', 'connections', '--state', 'open')).stderr, /"open" is not a known state/);
    assert.equal((await gw.weir('clear', 'connection')).status, 2);
    const shell = await gw.gateway.run(
      process.execPath,
      [WEIR, 'shell', '--state-dir', gw.service.stateDir],
      'sh connections port ssh\n',
    );
    assert.match(shell, /tcp ssh, established.*\n +> 192.168.1.2:30022 +up remote.*\n +< 198.51.100.2:22 +down remote/);
  });

  await t.test('by SNMP', async () => {
    const index = `192.168.1.2.${SERVER}.6.30022.22`;
    const read = (...columns) => nms.get(...columns.map((it) => `xtmConnection${it}.${index}`));
    assert.deepEqual(await read('ApplicationProtocol', 'State', 'Kill'), ['ssh', 'Established', 'false']);
    const servers = Object.values(await nms.walk('xtmConnectionTimeDestIpAddressString'));
    assert.ok(servers.includes(SERVER6));
    assert.ok(Object.values(await nms.walk('xtmConnectionTimeDestClassName')).includes('down remote'));
    const row = await nms.row('up remote');
    assert.deepEqual(await row.get('ConnectionCurConnected', 'ConnectionTotalConnected'), ['1', '1']);

    await nms.set({ [`xtmConnectionKill.${index}`]: 'true' });
    for (const end of [client, server]) await end.says('ECONNRESET 22');
    assert.deepEqual(await row.get('ConnectionCurConnected', 'ConnectionTotalKilledMgmt'), ['0', '1']);
    assert.equal(client.count('ECONNRESET 7000'), 0);
  });

  await t.test('a queue that drops shows as retransmissions of the sender', async () => {
    const [{ dstRetransmittedPackets, dstRetransmittedBytes, srcRetransmittedPackets }] = await until(async () => {
      const rows = await connectionsOf(gw, '--port', '7002');
      if (rows[0].dstRetransmittedPackets > 0) return rows;
      const lossy =
        'table inet loss { chain c { type filter hook forward priority 0; tcp sport 7002 limit rate 5/second drop; }; }';
      await gw.gateway.run('nft', [lossy]);
    });
    assert.ok(dstRetransmittedBytes >= dstRetransmittedPackets && srcRetransmittedPackets === 0);
    assert.ok((await (await nms.row('down')).number('ConnectionRetransPkts')) >= dstRetransmittedPackets);
    assert.equal((await connectionsOf(gw, '--port', '7000'))[0].dstRetransmittedPackets, 0);
  });

  await t.test('a segment far outside the window is counted', async () => {
    const stray = (tcpFlags) =>
      inbound({ protocol: 'tcp', src: SERVER, srcPort: 7000, dst: '198.51.100.1', dstPort: 37_000, tcpFlags });
    await send(gw.outside, [stray(0x04), stray(0x01)]);
    await until(async () => (await nms.number('xtmConnectionsTotalOutOfWindowRejects.0')) > 0, 'the count');
    assert.ok((await (await nms.row('down')).number('ConnectionTotalOutOfWindowRejects')) > 0);
  });

  await t.test('after a restart, a busy connection and idle ones of both families are reset', async () => {
    const [{ id, started }] = await connectionsOf(gw, '--port', '7001');
    await gw.kill();
    await gw.start();
    assert.equal((await connectionsOf(gw, '--port', '7001'))[0].started, started);
    assert.deepEqual(await gw.service.json('clear', 'connection', String(id)), { connections: 1 });
    assert.deepEqual(await gw.service.json('clear', 'connection', '--dst-port', '7000,7002'), { connections: 2 });
    for (const port of [7000, 7001, 7002]) for (const end of [client, server]) await end.says(`ECONNRESET ${port}`);
    assert.match((await gw.weir('clear', 'connection', String(id))).stderr, /there is no connection/);
    await gw.weir('clear');
    assert.doesNotMatch(await gw.gateway.run('nft', ['list', 'ruleset']), /weir/);
    assert.equal(await gw.gateway.run('cat', ['/proc/sys/net/netfilter/nf_conntrack_acct']), '0\n');
  });
});

test('a new policy moves open connections, and ends only those that it forbids', async (t) => {
  const gw = await gateway(t, { nat: true, config: { ...onWan(lineWith(() => [])), ...TRACKED } });
  const server = await serve(gw.outside.host, 7000, 7001, 7002, 7003);
  const client = await hold(gw.inside.host, ...[7000, 7001, 7002, 7003].map((port) => ({ host: SERVER, port })));
  const children = {
    up: [
      { name: 'moved', match: toPort(7000) },
      { name: 'not yet known', match: { ...toPort(7003), 'dst-domain': '*.example' } },
      { name: 'blocked', bounded: true, match: { 'dst-port': '7001,7003' } },
      { name: 'marked', bounded: true, match: { dscp: 'ef' } },
    ],
    down: [],
  };
  await gw.apply({ ...onWan(lineWith((root) => children[root])), ...TRACKED });
  for (const end of [client, server]) await end.says('ECONNRESET 7001');
  const left = await connectionsOf(gw, '--protocol', 'tcp', '--sort', 'age');
  assert.deepEqual(left.map((it) => `${it.dstPort} ${it.srcClass}`).sort(), ['7000 moved', '7002 up', '7003 blocked']);
  const { totals, classes } = await trackerOf(gw);
  assert.deepEqual([totals.reclassifications, classes.find(({ name }) => name === 'moved').connected], [1, 1]);
  assert.equal(client.printed().match(/ECONNRESET/g).length, 1);
});

test('timeouts end connections by application, and a class resets half-open ones and keeps accounts', async (t) => {
  const children = (root) =>
    root === 'up'
      ? [
          { name: 'watched', match: toPort(7000), 'syn-protect': 'monitor' },
          { name: 'billed', match: { 'dst-port': '23,7001,7009' }, 'connection-accounting': true },
        ]
      : [];
  const { gw, nms } = await managed(t, onWan(lineWith(children)));
  await gw.gateway.set(['netfilter/nf_conntrack_udp_timeout'], '8');
  await nms.set({
    'xtmApplicationInactiveTimeout.telnet': 15,
    'xtmApplicationInactiveTimeoutAction.telnet': 'ageAndReset',
    'xtmApplicationInactiveTimeout.smtp': 15,
    'xtmApplicationInitialTimeout.0': 600,
    'xtmApplicationFinRstTimeout.0': 15,
    'xtmConnectionsSynProtectTimeout.0': 15,
  });
  assert.equal(
    await nms.trySet({ 'xtmApplicationInactiveTimeout.ssh': 'i:5' }),
    'wrongValue at xtmApplicationInactiveTimeout',
  );
  const server = await serve(gw.outside.host, 22, 23, 25, 7000);
  await serveTcp(gw.outside.host, 7001);
  // The SYN's source is silent, so the server's answer goes nowhere.
  await send(gw.inside, [
    outbound({ protocol: 'tcp', src: '192.168.1.9', dst: SERVER, dstPort: 7000, tcpFlags: SYN }),
    outbound(),
  ]);
  const client = await hold(gw.inside.host, ...[22, 23, 25, 7000].map((port) => ({ host: SERVER, port })));
  const halfOpen = () => gw.outside.host.run('ss', ['-Htn', 'state', 'syn-recv']);
  assert.match(await halfOpen(), /192.168.1.9/);

  assert.deepEqual(
    await callTcp(gw.inside.host, [
      [SERVER, 7001],
      [SERVER, 7009],
    ]),
    ['192.168.1.2 7001', 'ECONNREFUSED'],
  );
  await until(
    () =>
      /connection tcp 192.168.1.2:\d+ > 198.51.100.2:7001 .*src-class="billed" src-packets=[1-9].*end="closed"/.test(
        gw.service.log,
      ),
    'a record',
  );

  for (const end of [client, server]) await end.says('ECONNRESET 23');
  await until(async () => (await halfOpen()) === '', 'the server to forget the call');
  const left = async () => (await connectionsOf(gw, '--dst', `${SERVER},203.0.113.9`)).map((it) => it.dstPort).sort();
  await until(async () => !(await left()).some((port) => port === 25 || port === 7001), 'the other timeouts');
  assert.deepEqual(await left(), [22, 7000, 9]);
  assert.deepEqual(client.printed().match(/ECONNRESET.*/g), ['ECONNRESET 23']);
  assert.match(gw.service.log, /:23 application=telnet .*end="timed out"/);
  assert.doesNotMatch(gw.service.log, /:25 application/);
  const counts = ['SynProtectTimeouts', 'TcpConnectFailures'].map((it) => `xtmConnectionsTotal${it}.0`);
  assert.deepEqual(await nms.get(...counts), ['1', '1']);
  assert.deepEqual(await (await nms.row('billed')).get('ConnectionTotalKilledInactive'), ['1']);
});

test('after lost events the tracker agrees with the kernel again', async (t) => {
  // In a user namespace the buffer for events has the machine's limit.
  const gw = await gateway(t, { userNamespace: true, config: { version: 1, ...TRACKED } });
  const bufferBytes = 2 * Math.min(2 ** 25, Number(readFileSync('/proc/sys/net/core/rmem_max', 'utf8')));
  const flows = Array.from({ length: 3000 + bufferBytes / 700 }, (_, at) => outbound({ src: hostAddress(at) }));
  process.kill(gw.service.pid, 'SIGSTOP');
  await flood(gw.inside, flows, { count: flows.length, seconds: 20, packetsPerSecond: 20_000 }).finally(() =>
    process.kill(gw.service.pid, 'SIGCONT'),
  );
  const report = await until(async () => {
    const it = await trackerOf(gw);
    return it.resynchronisations > 0 && it.entries === it.kernelEntries && it;
  }, 'the resynchronisation');
  assert.ok(report.totals.unconnected >= flows.length);
  assert.equal((await connectionsOf(gw, '--dst-port', '9', '--state', 'one-way')).length, flows.length);
});

test('a policy that needs no state tracks nothing, and what NAT tracks can still be shown and ended', async (t) => {
  const gw = await gateway(t, { config: onWan(lineWith((root) => [{ name: `${root} web`, match: toPort(80) }])) });
  const server = await serve(gw.outside.host, 7000);
  await hold(gw.inside.host, { host: SERVER, port: 7000 });
  assert.equal((await trackerOf(gw)).kernelEntries, 0);
  assert.doesNotMatch(await gw.gateway.run('nft', ['list', 'ruleset']), /\b(ct|log) /);
  assert.equal(await gw.gateway.run('ss', ['-H0']), '');

  await gw.apply({ version: 1, nat: { masquerade: 'wan0' } });
  const client = await call(gw.inside.host, { host: SERVER, port: 7000, localPort: 30_000 });
  await client.says('answered 7000');
  assert.match((await gw.weir('show', 'connections')).stdout, /192.168.1.2:30000[^]*The tracker is off/);
  await gw.service.json('clear', 'connection', '--src-port', '30000');
  for (const end of [client, server]) await end.says('ECONNRESET 7000');
});

test('a commit that starts the tracker ends all that it forbids, however long the first listing takes', async (t) => {
  const nat = { masquerade: 'wan0' };
  const gw = await gateway(t, { config: { version: 1, nat } });
  const flows = Array.from({ length: 15_000 }, (_, at) => outbound({ src: hostAddress(at), srcPort: 1024 + at }));
  await flood(gw.inside, flows, { count: flows.length, seconds: 20, packetsPerSecond: 20_000 });
  await gw.apply({
    ...onWan(lineWith((root) => [{ name: `${root} 9`, bounded: true, match: toPort(9) }])),
    nat,
    ...TRACKED,
  });
  await until(async () => (await trackerOf(gw)).totals.reclassifications === flows.length, 'all to be ended', 15);
});

test("a kill resets both ends through a port forward, and of the gateway's own connections", async (t) => {
  const forwards = [{ name: 'web', interface: 'wan0', protocol: 'tcp', port: 8080, to: '192.168.1.2:80' }];
  const config = { version: 1, nat: { masquerade: 'wan0', forwards }, connections: { accounting: true } };
  const gw = await gateway(t, { config });
  const [inside, own] = await Promise.all([serve(gw.inside.host, 80), serve(gw.gateway, 7000)]);
  const [visitor, local] = await Promise.all([
    hold(gw.outside.host, { host: '198.51.100.1', port: 8080 }),
    hold(gw.gateway, { host: '127.0.0.1', port: 7000 }),
  ]);
  assert.deepEqual(await gw.service.json('clear', 'connection', '--protocol', 'tcp'), { connections: 2 });
  await Promise.all([inside.says('ECONNRESET 80'), visitor.says('ECONNRESET 8080')]);
  for (const end of [own, local]) await end.says('ECONNRESET 7000');
  await until(() => gw.service.log.match(/end="cleared"/g)?.length === 2, 'the records');
  assert.equal((await trackerOf(gw)).totals.retransmittedPackets, 0);
});
