import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertCounted, onWan, toPort, tree, upload } from '../support/classes.ts';
import { capture, framesFrom, gateway, inbound, outbound, send } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';

const FAMILIES = [4, 6];
const everyOctet = (fields = {}) =>
  FAMILIES.flatMap((family) =>
    Array.from({ length: 256 }, (_, tos) => outbound({ family, tos, srcPort: 2000 + tos, ...fields })),
  );
const child = (name, match, more = {}) => ({ name, rate: '1mbit', match, ...more });

test('a match on EF takes exactly its eight combinations of family and ECN', async (t) => {
  const gw = await gateway(t, { config: upload('100mbit', child('ef', { dscp: 'ef' })) });
  const isEf = ({ tos }) => tos >> 2 === 46;
  await assertCounted(gw, () => send(gw.inside, everyOctet().filter(isEf)), { ef: 8 });
  await assertCounted(
    gw,
    () =>
      send(
        gw.inside,
        everyOctet().filter((it) => !isEf(it)),
      ),
    { root: 504 },
  );
});

test('marks reach the wire with the other bits and the checksums intact', NEEDS_MARKING, async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const marks = [
    ['af21', (tos) => (18 << 2) | (tos & 3)],
    [{ tos: 0xa0, mask: 0xe0 }, (tos) => 0xa0 | (tos & 0x1f)],
    [{ tos: 0x11 }, () => 0x11],
  ];
  for (const [mark, expected] of marks) {
    await gw.apply(upload('100mbit', { name: 'marked', rate: '50mbit', mark }));
    const wire = await capture(gw.outside);
    await send(gw.inside, everyOctet());
    for (const packet of await wire.waitFor(512)) {
      assert.equal(packet.tos, expected(packet.srcPort - 2000));
      assert.ok(packet.checksumsValid);
    }
    await wire.stop();
  }
});

test("the output policy sees the input policy's mark", NEEDS_MARKING, async (t) => {
  const lan0 = { classes: [{ name: 'in', parent: 'input', rate: '10mbit', mark: 'af41' }] };
  const wan0 = { classes: tree('output', '10mbit', child('video', { dscp: 'af41' })) };
  const gw = await gateway(t, { config: { version: 1, cbq: { lan0, wan0 } } });
  await assertCounted(
    gw,
    () =>
      send(
        gw.inside,
        FAMILIES.map((family) => outbound({ family })),
      ),
    { in: 2, video: 2 },
  );
});

test('each match key picks its packets', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const networks = [{ name: 'Büro, 2nd floor', addresses: '10.0.0.5-10.0.0.9, fd00:5::/48' }];
  const cases = [
    [
      { src: 'Büro, 2nd floor' },
      [{ src: '10.0.0.9' }, { src: 'fd00:5:0:1::1' }],
      [{ src: '10.0.0.10' }, { dst: '10.0.0.5' }],
    ],
    [{ dst: '10.8.0.0/16' }, [{ dst: '10.8.255.255' }], [{ dst: '10.9.0.0' }, { family: 6 }]],
    [{ protocol: 'icmp' }, [{ protocol: 1 }, { family: 6, protocol: 58 }], [{ protocol: 'gre' }]],
    [{ 'src-port': 'http' }, [{ srcPort: 80 }, { srcPort: 80, protocol: 'tcp' }], [{ srcPort: 80, protocol: 'sctp' }]],
    [
      { protocol: 'sctp', 'dst-port': '7-9' },
      [{ protocol: 'sctp', dstPort: 7 }],
      [{ protocol: 'sctp', dstPort: 10 }, {}],
    ],
    [{ tos: 0x21 }, [{ tos: 0x21 }, { tos: 0x21, family: 6 }], [{ tos: 0x20 }]],
    [{ tos: 0x20, 'tos-mask': 0xe0 }, [{ tos: 0x3f }, { tos: 0x21, family: 6 }], [{ tos: 0x40 }]],
    [{ src: '10.0.0.1', dscp: 'cs1' }, [{ src: '10.0.0.1', tos: 32 }], [{ src: '10.0.0.1' }, { tos: 32 }]],
    [{ src: '10.0.0.1', dscp: 'cs1', operator: 'or' }, [{ src: '10.0.0.1' }, { tos: 32, family: 6 }], [{}]],
  ];
  for (const [match, hits, misses] of cases) {
    await gw.apply({ ...upload('10mbit', child('picked', match)), networks });
    await assertCounted(gw, () => send(gw.inside, hits.map(outbound)), { picked: hits.length });
    await assertCounted(gw, () => send(gw.inside, misses.map(outbound)), { root: misses.length });
  }
});

test('a class that an earlier sibling covers is named in a warning, and order puts it first', async (t) => {
  const siblings = (order) =>
    upload('10mbit', child('all-udp', { protocol: 'udp' }), child('dns', { protocol: 'udp', 'dst-port': 53 }, order));
  const gw = await gateway(t, { config: { version: 1 } });
  const query = () => send(gw.inside, [outbound({ dstPort: 53 })]);
  assert.match((await gw.apply(siblings({}))).stderr, /warning: .*"dns".*"all-udp"/);
  await assertCounted(gw, query, { 'all-udp': 1 });
  assert.equal((await gw.apply(siblings({ order: 50 }))).stderr, '');
  await assertCounted(gw, query, { dns: 1 });
});

test('a packet that matches no root is dropped and counted', async (t) => {
  const roots = ['input', 'output'].map((parent) => ({
    name: `only ${parent}`,
    parent,
    rate: '1mbit',
    match: toPort(7),
  }));
  const gw = await gateway(t, { config: onWan(roots) });
  for (const [from, to, packet] of [
    [gw.inside, gw.outside, outbound],
    [gw.outside, gw.inside, inbound],
  ]) {
    const wire = await capture(to);
    await send(from, [
      packet({ dstPort: 8 }),
      packet({ dstPort: 8, family: 6 }),
      packet({ dstPort: 7, dst: '10.1.1.1' }),
    ]);
    await wire.waitFor(1);
    assert.deepEqual(
      (await wire.stop()).map(({ dstPort }) => dstPort),
      [7],
    );
  }
  const wan = (await gw.service.json('show', 'interfaces')).find(({ name }) => name === 'wan0');
  assert.deepEqual([wan.input.unmatchedPackets, wan.output.unmatchedPackets], [2, 2]);
  assert.match((await gw.weir('show', 'classes')).stdout, /matching no root: 2 packets/);
});

test('a tree of eight levels classifies to the bottom', async (t) => {
  const levels = Array.from({ length: 7 }, (_, at) => ({
    name: `level${at + 2}`,
    parent: at === 0 ? 'root' : `level${at + 1}`,
    rate: `${9 - at}mbit`,
    match: { src: `10.0.0.0/${8 + at}`, protocol: 'udp', 'dst-port': `1-${100 - at}` },
  }));
  const gw = await gateway(t, { config: upload('10mbit', ...levels) });
  const packets = [outbound({ src: '10.0.0.1' }), outbound({ src: '10.0.0.1', dstPort: 96 })];
  await assertCounted(gw, () => send(gw.inside, packets), { level6: 1, level8: 1 });
});

for (const [direction, packet] of [
  ['output', outbound],
  ['input', inbound],
]) {
  test(`later fragments follow their first, on ${direction}`, async (t) => {
    const classes = [
      child('voice', toPort(5060)),
      child('blocked', toPort(69), { rate: 0, bounded: true }),
      child('zero', toPort(0)),
    ];
    const gw = await gateway(t, { config: onWan(tree(direction, '10mbit', ...classes)) });
    const from = direction === 'output' ? gw.inside : gw.outside;
    const pieces = (family, dstPort, id) =>
      framesFrom(from, [
        packet({
          family,
          dstPort,
          id,
          frameBytes: 1000,
          fragmentBytes: 400,
          dst: family === 4 ? '10.1.1.1' : 'fd00:7::1',
        }),
      ]);
    for (const family of FAMILIES) {
      await assertCounted(gw, () => send(from, pieces(family, 5060, 1)), { voice: 3 });
      await assertCounted(gw, () => send(from, pieces(family, 69, 2)), { blocked: 3 });
      // The same identifier soon after, with other ports.
      await assertCounted(gw, () => send(from, [...pieces(family, 5060, 3), ...pieces(family, 9, 3)]), {
        root: 3,
        voice: 3,
      });
      // The payload is zeros, which must not be read as port 0.
      await assertCounted(gw, () => send(from, pieces(family, 5060, 4).reverse()), { root: 2, voice: 1 });
    }
    assert.doesNotMatch(await gw.gateway.run('nft', ['list', 'ruleset']), /\bct /);
  });
}

test("another program's table keeps the low bits of the mark, and Weir keeps working", async (t) => {
  const lan0 = {
    classes: [{ name: 'in', parent: 'input', rate: '10mbit' }, child('in-dns', toPort(53), { parent: 'in' })],
  };
  const wan0 = { classes: tree('output', '10mbit', child('out-dns', toPort(53))) };
  const gw = await gateway(t, { config: { version: 1, cbq: { lan0, wan0 } } });
  const theirs = `table inet other {
    counter kept {}
    chain early { type filter hook prerouting priority mangle; udp dport 53 meta mark set 0xbeef; }
    chain late { type filter hook postrouting priority 300; meta mark & 0xffff == 0xbeef counter name kept; }
  }\n`;
  await gw.gateway.run('nft', ['-f', '-'], theirs);
  const queries = FAMILIES.map((family) => outbound({ family, dstPort: 53 }));
  await assertCounted(gw, () => send(gw.inside, queries), { 'in-dns': 2, 'out-dns': 2 });
  await gw.apply({ version: 1 });
  assert.match(await gw.gateway.run('nft', ['list', 'counter', 'inet', 'other', 'kept']), /packets 2 /);
});

test('policies on many interfaces each take their own packets', async (t) => {
  const legs = ['a', 'up', 'dmz.7'];
  const both = (name) => ({
    classes: ['input', 'output'].map((parent) => ({ name: `${name} ${parent}`, parent, rate: '10mbit' })),
  });
  const cbq = Object.fromEntries(['lan0', 'wan0', ...legs].map((name) => [name, both(name)]));
  const gw = await gateway(t, { legs, config: { version: 1, cbq } });
  for (const [at, name] of legs.entries()) {
    const toLeg = outbound({ dst: `192.168.${2 + at}.9` });
    await assertCounted(gw, () => send(gw.inside, [toLeg]), { 'lan0 input': 1, [`${name} output`]: 1 });
    const fromLeg = outbound({ src: `192.168.${2 + at}.9` });
    await assertCounted(gw, () => send(gw.leg(name), [fromLeg]), { [`${name} input`]: 1, 'wan0 output': 1 });
  }
});

test('a frame that nftables cannot see is shaped and counted by the class that takes everything', async (t) => {
  const gw = await gateway(t, { config: upload('10mbit', child('dns', toPort(53)), { name: 'rest', rate: '1mbit' }) });
  const frame = (type, payload = '') =>
    Buffer.from(`ffffffffffff020000000001${type}${payload}`.padEnd(128, '0'), 'hex');
  const pppoe = (protocol) => frame('8864', `11000001000c${protocol}`);
  const control = async () =>
    (await gw.service.json('show', 'interfaces')).find(({ name }) => name === 'wan0').output.controlPackets;
  const before = await control();
  const frames = [frame('8847'), pppoe('0021'), pppoe('c021'), frame('8863'), frame('0026', '424203')];
  await assertCounted(gw, () => send({ ...gw.outside.gateway, nextHop: gw.outside }, frames), { rest: 2 });
  assert.ok((await control()) - before >= 3);
});
