// Matches on applications and ICMP types, and SYN protection that intervenes.
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { APPLICATIONS } from '../../src/net/applications.ts';
import { bothWays, bridged, framesOf } from '../support/bridge.ts';
import { assertCounted, onWan, toPort, upload } from '../support/classes.ts';
import { connectionsOf, hold, lineWith, serve, serveFtp } from '../support/connections.ts';
import { capture, gateway, inbound, outbound, send, until } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';
import { dnsmasqOn } from '../support/programs.ts';
import { bareGateway, OFFICE } from '../support/router.ts';
import { classIn, managed } from '../support/snmp.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

const [INSIDE, OUTSIDE] = [
  ['192.168.1.2', 'fd00:1::2'],
  ['198.51.100.2', '2001:db8::2'],
];
const SYN = 0x02;

test('each application takes its calls, and its Established form their replies', async (t) => {
  // The two that take whole protocols come last.
  const all = [...APPLICATIONS.slice(2), ...APPLICATIONS.slice(0, 2)];
  const children = (root) =>
    all
      .map(({ name }) => (root === 'up' ? name : `${name}Established`))
      .map((name) => ({ name, match: { application: name } }));
  const gw = await gateway(t, { config: onWan(lineWith(children)) });
  const calls = all.flatMap(({ name, tcp = name === 'allTcp' ? [7] : [], udp = name === 'allUdp' ? [7] : [] }) =>
    [...tcp.map((port) => ['tcp', port]), ...udp.map((port) => ['udp', port])].flatMap(([protocol, port]) =>
      [4, 6].map((family) => ({ name, protocol, port, family })),
    ),
  );
  const countsOf = (some, suffix = '') => {
    const counts = {};
    for (const { name } of some) counts[name + suffix] = (counts[name + suffix] ?? 0) + 1;
    return counts;
  };
  const silent = { 4: '192.168.1.9', 6: 'fd00:1::9' };
  const asked = calls.map(({ protocol, port, family }) =>
    outbound({ protocol, src: silent[family], dstPort: port, tcpFlags: SYN }),
  );
  await assertCounted(gw, () => send(gw.inside, asked), countsOf(calls));
  // TCP's replies need real sequence numbers, and have tests of their own.
  const udp = calls.filter(({ protocol }) => protocol === 'udp');
  const repliesTo = (dstPort) => udp.map(({ port, family }) => inbound({ family, srcPort: port, dstPort }));
  await assertCounted(gw, () => send(gw.outside, [...repliesTo(40_000), ...repliesTo(40_001)]), {
    ...countsOf(udp, 'Established'),
    down: udp.length,
  });
  const ping = (host, address) => host.run('ping', ['-c1', address]);
  await assertCounted(gw, () => ping(gw.inside.host, OUTSIDE[0]), { icmp: 1, icmpEstablished: 1 });
  await assertCounted(gw, () => ping(gw.outside.host, INSIDE[1]), { icmp: 1, down: 1 });
});

test('telnetEstablished lets sessions open one way only', async (t) => {
  const roots = [
    { name: 'out', parent: 'output', rate: '1mbit', match: { application: 'telnet' } },
    { name: 'back', parent: 'input', rate: '1mbit', match: { application: 'telnet-established' } },
  ];
  const gw = await gateway(t, { config: onWan(roots) });
  await Promise.all([serveTcp(gw.inside.host, 23), serveTcp(gw.outside.host, 23, 24)]);
  const [outward, inward] = await Promise.all([
    callTcp(gw.inside.host, [...OUTSIDE.map((it) => [it, 23]), [OUTSIDE[0], 24]], { patienceMs: 1500 }),
    callTcp(
      gw.outside.host,
      INSIDE.map((it) => [it, 23]),
      { patienceMs: 1500 },
    ),
  ]);
  assert.deepEqual(outward, [...INSIDE.map((it) => `${it} 23`), 'silence']);
  assert.deepEqual(inward, ['silence', 'silence']);
  // Neither does a call from telnet's port get through, in either direction.
  const fromPort = { protocol: 'tcp', srcPort: 23, dstPort: 24, tcpFlags: SYN };
  const unmatched = async () => (await gw.service.json('show', 'interfaces')).find(({ name }) => name === 'wan0');
  const before = await unmatched();
  await Promise.all([send(gw.inside, [outbound(fromPort)]), send(gw.outside, [inbound(fromPort)])]);
  const after = await unmatched();
  for (const way of ['input', 'output']) assert.ok(after[way].unmatchedPackets > before[way].unmatchedPackets, way);

  const packet = [
    '--in',
    'wan0',
    '--out',
    'lan0',
    '--src',
    OUTSIDE[0],
    '--dst',
    INSIDE[0],
    '--protocol',
    'tcp',
    '--src-port',
    '23',
  ];
  assert.match((await gw.weir('trace', ...packet)).stdout, /taken for a reply.*\nVerdict: forward/);
  assert.equal((await gw.service.json('trace', ...packet, '--state', 'new')).verdict, 'drop');
});

test('passive and active FTP data, and TFTP data, land in their classes behind NAT', async (t) => {
  const children = (root) =>
    ['ftp', 'tftp'].map((it) => ({
      name: `${root} ${it}`,
      match: { application: root === 'up' ? it : `${it}Established` },
    }));
  const gw = await bareGateway(t, { config: { ...OFFICE, ...onWan(lineWith(children)) } });
  const folder = join(gw.sandbox.directory, 'tftp');
  mkdirSync(folder);
  writeFileSync(join(folder, 'file'), Buffer.alloc(20_000));
  await Promise.all([
    serveFtp(gw.outside.host),
    dnsmasqOn(gw.outside.host, 'port=0', 'enable-tftp', `tftp-root=${folder}`),
  ]);
  const fetches = [
    ['ftp', 200_000, `ftp://${OUTSIDE[0]}/file`],
    ['ftp', 200_000, '--ftp-port', '-', `ftp://${OUTSIDE[0]}/file`],
    ['ftp', 200_000, '--ftp-port', '-', `ftp://[${OUTSIDE[1]}]/file`],
    ['tftp', 20_000, `tftp://${OUTSIDE[0]}/file`],
  ];
  for (const [application, size, ...args] of fetches) {
    const before = (await gw.class(`down ${application}`)).bytes;
    const got = await gw.inside.host.run('curl', [
      '-qsS',
      '--noproxy',
      '*',
      '-m',
      '30',
      '-o',
      '/dev/null',
      '-w',
      '%{size_download}',
      ...args,
    ]);
    assert.equal(Number(got), size);
    assert.ok((await gw.class(`down ${application}`)).bytes - before > size, args.join(' '));
  }
  assert.ok((await gw.class('down')).bytes < 2000);
  const data = (await connectionsOf(gw, '--application', 'ftp')).filter(({ dstPort }) => dstPort !== 21);
  assert.deepEqual(
    data.map((it) => [it.srcClass, it.dstClass].sort().join()),
    Array(3).fill('down ftp,up ftp'),
  );
  await gw.apply(OFFICE);
  assert.doesNotMatch(await gw.gateway.run('nft', ['list', 'ruleset']), /helper/);
});

test('a manager sets applications and ICMP types, and a filter logs what it drops', async (t) => {
  const { gw, nms } = await managed(t, upload('10mbit', { name: 'no', rate: 0, bounded: true, match: toPort(7) }));
  const row = await nms.row('no');
  await row.set({ DestPorts: '', Applications: '7-9,HTTPS' });
  await row.set({ Applications: '-telnetEstablished' });
  assert.deepEqual(await row.get('Applications'), ['telnet,http,httpSSL']);
  assert.equal(await row.trySet({ Applications: 'gopher' }), 'wrongValue at xtmClassApplications');
  await assertCounted(
    gw,
    () =>
      send(
        gw.inside,
        [23, 443, 22].map((dstPort) => outbound({ protocol: 'tcp', dstPort })),
      ),
    { no: 2, root: 1 },
  );

  await row.set({ Applications: '', IcmpFilter: 'echoRequest timeRequest', GenEventWhenDroppingPkt: 'true' });
  assert.deepEqual((await classIn(gw, 'no')).match, { 'icmp-type': ['echo-request', 'time-request'] });
  const messages = [
    [1, 8],
    [1, 13],
    [58, 128],
    [1, 0],
    [58, 129],
    [58, 8],
  ].map(([protocol, icmpType]) => outbound({ protocol, icmpType, family: protocol === 1 ? 4 : 6 }));
  await assertCounted(gw, () => send(gw.inside, messages), { no: 3, root: 3 });
  await until(
    () => gw.service.log.includes('class "no" on wan0 output dropped icmpv6 fd00:1::2 > 2001:db8:9::9'),
    'the event',
  );
  await assertCounted(gw, () => send(gw.inside, Array(400).fill(messages[0]), 2000), { no: 400 });
  assert.ok(gw.service.log.match(/dropped icmp/g).length < 40);
});

test("on a bridge an application is its ports, and what needs a connection's state is refused", async (t) => {
  const web = (application) =>
    onWan(bothWays('10mbit', (root) => [{ name: `${root} web`, rate: 0, match: { application } }]));
  const gw = await bridged(t, web('http, ftp'));
  const frames = [{ dstPort: 80 }, { srcPort: 80 }, {}].flatMap((it) => framesOf(outbound({ protocol: 'tcp', ...it })));
  await assertCounted(gw, () => send(gw.outside, frames), { 'in web': 2, in: 1 });
  const { status, stderr } = await gw.weir('apply', gw.write(web('httpEstablished')));
  assert.equal(status, 1);
  assert.match(stderr, /"in web" has an Established application, and wan0 is a bridge's port/);
});

test(
  'a real client connects through intervene mode, and half-open connections never reach the server',
  NEEDS_MARKING,
  async (t) => {
    const children = {
      down: [{ name: 'servers', match: { 'dst-port': '80,7000' }, 'syn-protect': 'intervene' }],
      up: [{ name: 'shells', match: { application: 'sshEstablished' }, 'syn-protect': 'intervene' }],
    };
    const forwards = [{ name: 'web', interface: 'wan0', protocol: 'tcp', port: 8080, to: '192.168.1.2:80' }];
    const firewall = { rules: [{ name: 'in', action: 'accept', match: { 'dst-port': '22,7000' } }] };
    const gw = await bareGateway(t, {
      config: { ...OFFICE, firewall, nat: { ...OFFICE.nat, forwards }, ...onWan(lineWith((root) => children[root])) },
    });
    const server = await serve(gw.inside.host, 22, 80, 7000);
    const targets = [
      ['198.51.100.1', 8080],
      [INSIDE[0], 7000],
      [INSIDE[1], 7000],
      [INSIDE[1], 22],
    ];
    const [inside, outside] = [await capture(gw.inside), await capture(gw.outside)];
    const strangers = (packets) =>
      packets.filter(({ srcPort, dstPort }) => [srcPort, dstPort].some((it) => it >= 1000 && it < 1010));
    const halfOpen = targets.flatMap(([dst, dstPort]) =>
      Array.from({ length: 10 }, (_, at) =>
        inbound({ protocol: 'tcp', dst, dstPort, srcPort: 1000 + at, tcpFlags: SYN }),
      ),
    );
    await send(gw.outside, [...halfOpen, ...halfOpen.map((it) => ({ ...it, tcpFlags: 0x10 }))]);
    await until(async () => strangers(await outside.packets()).length === halfOpen.length, 'the cookies');

    await hold(gw.outside.host, ...targets.map(([host, port]) => ({ host, port })));
    assert.equal(server.printed().match(/accepted/g).length, targets.length);
    assert.deepEqual(strangers(await inside.packets()), []);
    assert.deepEqual(await connectionsOf(gw, '--port', '1000-1009'), []);
    const [forwarded] = await connectionsOf(gw, '--port', '80');
    assert.deepEqual([forwarded.src, forwarded.dst, forwarded.srcClass], [OUTSIDE[0], INSIDE[0], 'servers']);
  },
);
