import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parseMac } from '../../src/net/mac.ts';
import { bothWays, BRIDGE, bridged, dot1ad, dot1q, framesOf, ip, pppoe, rawFrame } from '../support/bridge.ts';
import { tagged, wanPolicies } from '../support/bridge.ts';
import { assertCounted, onWan, toPort } from '../support/classes.ts';
import { capture, outbound, send, until, type Gateway } from '../support/gateway.ts';

const FAMILIES = [4, 6];
const TWO_TAGS = [dot1ad(20), dot1q(7)];
const udp = (fields = {}) => framesOf(outbound(fields))[0];
const ways = (gw: Gateway) =>
  [
    ['in', 'input', gw.outside, gw.inside],
    ['out', 'output', gw.inside, gw.outside],
  ] as const;

/** Whether this kernel's nftables finds IP under two tags and in PPPoE, asked of a rule that is not Weir's. */
async function seesDeeply(gw: Gateway) {
  const nft = (...words) => gw.gateway.run('nft', words);
  const chain = 'type filter hook ingress device wan0 priority -500; udp dport 7777 counter; ether type 0x9999 counter';
  await nft(`table netdev sight { chain arriving { ${chain}; }; }`);
  await send(gw.outside, [tagged(udp({ dstPort: 7777 }), ...TWO_TAGS), rawFrame('9999')]);
  const rules = () => nft('list table netdev sight');
  await until(async () => (await rules()).includes('0x9999 counter packets 1'), 'the last frame');
  const isDeep = (await rules()).includes('7777 counter packets 1');
  await nft('delete table netdev sight');
  return isDeep;
}

test('on a bridge, tagged, double-tagged and PPPoE frames are classified as far as they can be seen', async (t) => {
  const children = (root) => [
    { name: `${root} sip`, rate: '1mbit', match: toPort(5060) },
    { name: `${root} 7`, rate: '1mbit', match: { vlan: 7 } },
    { name: `${root} 300s`, rate: '1mbit', match: { vlan: '300-399' } },
    // Enough neighbours of each kind that they are looked up in a map.
    ...[1, 2, 1792].map((vlan) => ({ name: `${root} vlan ${vlan}`, rate: '100kbit', match: { vlan } })),
    ...[2, 3, 4].map((it) => ({
      name: `${root} host ${it}`,
      rate: '100kbit',
      match: { src: `02:00:00:00:cc:0${it}` },
    })),
    { name: `${root} host`, rate: '1mbit', match: { src: '02:00:00:00:cc:01' } },
    { name: `${root} blocked`, rate: 0, bounded: true, match: { vlan: 13, 'dst-port': 69, operator: 'or' } },
  ];
  const gw = await bridged(t, onWan(bothWays('10mbit', children)));
  const sip = FAMILIES.map((family) => udp({ family, dstPort: 5060 }));
  const sipInPppoe = pppoe('0021', sip[0].subarray(14).toString('hex'));
  const host = udp({ srcMac: parseMac('02:00:00:00:cc:01') });
  const pieces = (dstPort) =>
    FAMILIES.flatMap((family) => framesOf(outbound({ family, dstPort, frameBytes: 1000, fragmentBytes: 400 })));

  const isDeep = await seesDeeply(gw);
  for (const bridgeNetfilter of ['0', '1']) {
    await gw.gateway.set(['bridge/bridge-nf-call-iptables', 'bridge/bridge-nf-call-ip6tables'], bridgeNetfilter);
    for (const [root, , from, to] of ways(gw)) {
      const whole = [...sip, ...pieces(5060)];
      const wrapped = {
        [`${root} 7`]: [tagged(sip[0], dot1ad(7), dot1q(9)), tagged(sipInPppoe, dot1q(7))],
        [`${root} 300s`]: [tagged(sip[1], dot1q(399), dot1q(7))],
        [root]: [tagged(sip[0], ...TWO_TAGS), sipInPppoe],
        [`${root} blocked`]: [tagged(sipInPppoe, dot1q(13))],
      };
      const cases = {
        [`${root} sip`]: [...whole, ...whole.flatMap((it) => [tagged(it, dot1q(7)), tagged(it, dot1ad(9))])],
        [`${root} 7`]: [tagged(udp(), dot1q(7, 5))],
        [`${root} 300s`]: [tagged(sipInPppoe, dot1ad(300), dot1q(7))],
        [`${root} host`]: [host, tagged(host, dot1q(9)), tagged(host, ...TWO_TAGS)],
        // The last has the number 7 where a tag would have its VLAN.
        [root]: [udp(), rawFrame('88470007')],
        [`${root} blocked`]: pieces(69).map((it) => tagged(it, dot1q(9))),
      };
      for (const [name, frames] of Object.entries(wrapped)) cases[isDeep ? `${root} sip` : name].push(...frames);
      const all = Object.entries(cases);
      const passing = all.flatMap(([name, frames]) => (name.endsWith('blocked') ? [] : frames));
      const wire = await capture(to);
      await assertCounted(
        gw,
        () =>
          send(
            from,
            all.flatMap(([, frames]) => frames),
          ),
        Object.fromEntries(all.map(([name, frames]) => [name, frames.length])),
      );
      await until(async () => (await wire.frames()).length >= passing.length, 'every frame');
      await wire.stop();
    }
  }
  await gw.gateway.run('nft', ['list', 'ruleset']);
});

test('on a bridge, control frames pass a filter, and only IP is dropped for matching no root', async (t) => {
  const blockAll = (root) => [{ name: `${root} blocked`, rate: 0, bounded: true }];
  const gw = await bridged(t, onWan(bothWays('10mbit', blockAll)));
  const solicitation = udp({ family: 6, protocol: 58, icmpType: 135 });
  const kinds = [...['0806', '0026424203', '8809', '8863'].map((it) => rawFrame(it)), pppoe('c021'), solicitation];
  const control = kinds.flatMap((it) => [it, tagged(it, dot1q(7)), tagged(it, ...TWO_TAGS)]);
  const opaque = [pppoe('0281'), tagged(pppoe('0281'), ...TWO_TAGS), tagged(udp(), ...TWO_TAGS)];
  // Other hosts' management traffic is like any other.
  const plain = [udp({ protocol: 'tcp', srcPort: 22, dstPort: 22 }), udp({ srcPort: 67, dstPort: 68 })];
  plain.push(tagged(udp({ family: 6, protocol: 58 }), dot1q(7)));

  for (const [root, direction, from] of ways(gw)) {
    const count = async () => (await wanPolicies(gw))[direction].controlPackets;
    const before = await count();
    await assertCounted(gw, () => send(from, [...control, ...opaque, ...plain]), { [`${root} blocked`]: 6 });
    await until(async () => (await count()) - before >= control.length, 'the control frames');
  }

  const toGateway = (fields) => udp({ dstMac: parseMac(BRIDGE.mac), ...fields });
  const own = [
    ...FAMILIES.flatMap((family) =>
      framesOf(outbound({ dst: BRIDGE[family], dstPort: 161, frameBytes: 1000, fragmentBytes: 400 })),
    ),
    toGateway({ dst: 'fe80::1', protocol: 'tcp', dstPort: 22 }),
    toGateway({ dst: '192.168.1.77', srcPort: 67, dstPort: 68 }),
    udp({ dst: '255.255.255.255', dstMac: parseMac('ff:ff:ff:ff:ff:ff'), srcPort: 68, dstPort: 67 }),
  ];
  const routedSsh = toGateway({ protocol: 'tcp', dstPort: 22 });
  await assertCounted(gw, () => send(gw.outside, [...own, routedSsh]), { 'in blocked': 1 });
  const rawDhcp = udp({ srcMac: parseMac(BRIDGE.mac), srcPort: 68, dstPort: 67 });
  const bridge = { ...gw.outside, host: gw.gateway, device: 'br0' };
  await assertCounted(gw, () => send(bridge, [rawDhcp, udp()]), { 'out blocked': 1 });

  const connect = (host) =>
    `net.connect(22, '${host}').on('data', () => process.exit(0)).setTimeout(9000, process.abort)`;
  gw.gateway.start(process.execPath, [
    '-e',
    "net.createServer((s) => s.on('error', () => {}).end('hello')).listen(22)",
  ]);
  await until(async () => (await gw.gateway.run('cat', ['/proc/net/tcp6'])).includes(':0016 '), 'the server', 30);
  await ip(gw.outside.host, 'neighbour flush all');
  for (const family of FAMILIES) await gw.outside.host.run(process.execPath, ['-e', connect(BRIDGE[family])]);

  const seen = (await seesDeeply(gw)) ? 1 : 0;
  await gw.apply(onWan(bothWays('10mbit', undefined, { match: toPort(7) })));
  for (const [root, direction, from] of ways(gw)) {
    await assertCounted(gw, () => send(from, [...plain, ...opaque]), { [root]: opaque.length - seen });
    assert.equal((await wanPolicies(gw))[direction].unmatchedPackets, plain.length + seen);
  }
});
