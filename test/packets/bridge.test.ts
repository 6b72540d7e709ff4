import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from '../../src/lab/link.ts';
import { parseMac } from '../../src/net/mac.ts';
import { bothWays, BRIDGE, bridged, dot1ad, dot1q, FAR, framesOf, ip, join, pppoe, tagged } from '../support/bridge.ts';
import { assertCounted, onWan, seen, toPort } from '../support/classes.ts';
import { assertNear, capture, flood, inbound, iperf, outbound, send, until } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';

const udp = (fields = {}) => framesOf(outbound(fields))[0];
const blocking = (root) => [{ name: `${root} blocked`, rate: 0, bounded: true, match: toPort(69) }];

test('TCP across a bridge gets the rate of its class, both ways', async (t) => {
  const capped = (root) => [
    { name: `${root} tcp`, rate: root === 'in' ? '8mbit' : '4mbit', bounded: true, match: { protocol: 'tcp' } },
  ];
  const gw = await bridged(t, onWan(bothWays('20mbit', capped)));
  const far = { ...gw.outside, address: FAR };
  assertNear((await iperf(gw.inside, far, { seconds: 3, omitSeconds: 1 })).rate, 4e6, 0.25, 'the upload');
  await gw.gateway.set(['bridge/bridge-nf-call-iptables'], '1');
  const download = await iperf(gw.inside, far, { seconds: 3, omitSeconds: 1, reverse: true });
  assertNear(download.rate, 8e6, 0.25, 'the download');
});

test('a flood of double-tagged and PPPoE frames is held to the rate, both ways', async (t) => {
  const gw = await bridged(t, onWan(bothWays('1mbit')));
  const frames = [pppoe('0021', '', 1000), tagged(udp({ frameBytes: 1000 }), dot1ad(5), dot1q(6))];
  const rateFrom = async (from, to) => {
    await (await capture(from)).stop();
    const [bytes, start] = [to.host.received(to.device).bytes, performance.now()];
    await flood(from, frames, { seconds: 2, packetsPerSecond: 500 });
    return ((to.host.received(to.device).bytes - bytes) * 8000) / (performance.now() - start);
  };
  const rates = await Promise.all([rateFrom(gw.inside, gw.outside), rateFrom(gw.outside, gw.inside)]);
  for (const rate of rates) assertNear(rate, 1e6, 0.3);
});

test('a flooded frame counts once where it arrives, and at each port that it leaves by', async (t) => {
  const classes = (name, parent) => [
    { name, parent, rate: '10mbit' },
    { name: `${name} sip`, parent: name, rate: '1mbit', match: toPort(5060) },
  ];
  const cbq = Object.fromEntries(
    Object.entries({ lan0: 'input', wan0: 'output', dmz0: 'output' }).map(([name, direction]) => [
      name,
      { classes: classes(name, direction) },
    ]),
  );
  const gw = await bridged(t, { version: 1, cbq }, { legs: ['dmz0'] });
  const pieces = framesOf(outbound({ dstPort: 5060, frameBytes: 1000, fragmentBytes: 400 }));
  await assertCounted(gw, () => send(gw.inside, pieces), { 'lan0 sip': 3, 'wan0 sip': 3, 'dmz0 sip': 3 });

  // What is routed to or from the bridge passes the policies of the port, the bridge and the routed interface.
  await ip(gw.gateway, 'link set dev dmz0 nomaster', 'address add 192.168.2.1/24 dev dmz0');
  await ip(
    gw.gateway,
    'route add 192.168.2.0/24 dev dmz0 table 77',
    'rule add priority 50 to 192.168.2.0/24 lookup 77',
  );
  await gw.apply({ version: 1, cbq: { ...cbq, br0: { classes: classes('br0', 'input') } } });
  const routed = udp({ dst: '192.168.2.2', dstMac: parseMac(BRIDGE.mac), dstPort: 5060 });
  await assertCounted(gw, () => send(gw.inside, [routed]), { 'lan0 sip': 1, 'br0 sip': 1, 'dmz0 sip': 1 });

  // The bridge's own policy leaves bridged frames alone, even when they visit the IP hooks.
  await gw.gateway.set(['bridge/bridge-nf-call-iptables'], '1');
  const closed = bothWays('10mbit', blocking);
  await gw.apply({ version: 1, cbq: { ...cbq, br0: { classes: closed } } });
  await assertCounted(gw, () => send(gw.inside, [udp({ dstPort: 69 })]), { lan0: 1, wan0: 1 });
});

test('commits on a port lose no frame of a class that they leave alone', async (t) => {
  const config = (...more) =>
    onWan(
      bothWays('20mbit', (root) => [
        { name: `${root} steady`, rate: '5mbit', match: { vlan: 7 } },
        ...more.map((it, at) => ({ name: `${root} ${at}`, rate: '1mbit', ...it })),
      ]),
    );
  const gw = await bridged(t, config());
  const wires = await Promise.all([gw.inside, gw.outside].map((it) => capture(it)));
  let [sent, done] = [0, false];
  const traffic = (async () => {
    const burst = (leg, srcMac) => send(leg, Array(100).fill(tagged(udp({ srcMac }), dot1q(7))), 500);
    for (; !done; sent += 100) await Promise.all([gw.inside, gw.outside].map((it) => burst(it, parseMac(it.mac))));
  })();
  const many = Array.from({ length: 8 }, (_, at) => ({ match: { vlan: 10 + at } }));
  for (const more of [many, [{ match: toPort(9), rate: 0, bounded: true }], []]) await gw.apply(config(...more));
  await gw.kill();
  await gw.start();
  done = true;
  await traffic;
  for (const wire of wires) assert.equal((await wire.waitFor(sent)).length, sent);
  for (const name of ['in steady', 'out steady']) assert.equal((await gw.class(name)).packets, sent);
});

test('policies follow a port out of its bridge and back, are repaired, and are cleared', async (t) => {
  const gw = await bridged(t, { version: 1 });
  const untouched = await kernelText(gw);
  await gw.apply(onWan(bothWays('10mbit', blocking)));
  const tables = () => gw.gateway.run('nft', ['list', 'tables']);
  const expected = { in: 1, out: 1, 'in blocked': 1, 'out blocked': 1 };
  const frames = [udp(), udp({ dstPort: 69 })];
  const crosses = async () => {
    const isReady = async () => {
      const rules = await gw.gateway.run('nft', ['list', 'ruleset']);
      return /fwd to "weir-ifb\d+"/.test(rules) && /hook postrouting.*\s+oif "wan0"/.test(rules);
    };
    await until(isReady, 'the rules');
    // A commit waits for the repair to end.
    await gw.apply(onWan(bothWays('10mbit', blocking)));
    await assertCounted(gw, () => send(gw.inside, frames).then(() => send(gw.outside, frames)), expected);
  };
  await crosses();

  for (const damage of ['nft delete table netdev weir', 'nft flush table bridge weir', 'ip link del weir-ifb0']) {
    await gw.gateway.run('sh', ['-c', damage]);
    await crosses();
  }

  await ip(gw.gateway, 'link del wan0');
  await connect(gw.outside.gateway, gw.outside);
  await join(gw, 'wan0');
  await crosses();

  // These drops are not read before their counter moves to another table.
  const before = seen(await gw.class('in blocked'));
  await send(gw.outside, Array(5).fill(frames[1]));
  await ip(gw.gateway, 'link set dev wan0 nomaster', 'address add 198.51.100.1/24 dev wan0');
  await until(async () => !/netdev|bridge/.test(await tables()), 'the routed rules');
  await gw.apply(onWan(bothWays('10mbit', blocking)));
  assert.equal(seen(await gw.class('in blocked')), before + 5);
  await assertCounted(gw, () => send(gw.outside, [inbound({ dst: '192.168.1.2', dstPort: 69 })]), { 'in blocked': 1 });
  await join(gw, 'wan0');
  await crosses();

  await gw.stop();
  assert.equal((await gw.weir('clear')).status, 0);
  const sorted = (text) => text.split(/\s+/).sort();
  assert.deepEqual(sorted(await kernelText(gw)), sorted(untouched));
});
