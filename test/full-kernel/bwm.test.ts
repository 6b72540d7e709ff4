// What `bwm` needs of the full kernel, and that its nftables reads the rules as the older one does.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dot1q, ip, tagged } from '../support/bridge.ts';
import { bwm, gained, matched, reportOf } from '../support/bwm.ts';
import { flood, framesFrom, gateway, outbound, send, until } from '../support/gateway.ts';

const SYN = { protocol: 'tcp', tcpFlags: 0x02 };
const INVITE = [
  ...['INVITE sip:a@203.0.113.9 SIP/2.0', 'CSeq: 1 INVITE', 'Call-ID: x', 'Content-Type: application/sdp', ''],
  ...['v=0', 'o=a 1 1 IN IP4 192.168.1.9', 'c=IN IP4 192.168.1.9', 'm=audio 7078 RTP/AVP 0', ''],
].join('\r\n');

test('bwm in the full kernel', async (t) => {
  const to = (port) => ({ match: { 'dst-port': port } });
  const section = {
    ports: [{ name: 'wan0', bandwidth: '1mbit' }],
    'vlan-groups': [{ name: 'phones', vlans: '7-8' }],
    filters: [
      {
        name: 'big',
        ompc: { base: 'tcp-data', offset: 1, length: 3, mask: 0xff00ff, condition: 'greater-than', pattern: 0x100020 },
      },
      { name: 'word', content: { type: 'regex', text: 'w.rd' } },
      { name: 'media', session: 'sip-media' },
    ],
    rules: [
      { name: 'phones', 'vlan-group': 'phones' },
      { name: 'big', filter: 'big', ...to(1) },
      { name: 'word', filter: 'word', ...to(2) },
      { name: 'nat', src: '192.168.1.2', 'classification-point': 'after-nat', ...to(3) },
      { name: 'few', ...to(4), 'per-flow': { by: 'session', sessions: 1, requests: 5, max: '1mbit' } },
      { name: 'call', ...to(5060), 'per-flow': { by: 'sip-call', max: '1mbit' } },
      { name: 'media', filter: 'media' },
      { name: 'reset', ...to(5), action: 'block-and-reset-both', 'report-blocked': 'packets' },
      { name: 'seen', ...to(6), action: 'monitor' },
    ],
    acl: { policies: [{ name: 'no', ...to(7), report: true }], 'default-action': 'accept' },
  };
  const gw = await gateway(t);
  await ip(gw.gateway, 'link add link lan0 name lan0.7 up type vlan id 7', 'address add 10.7.0.1/24 dev lan0.7');
  await gw.start(bwm(section));

  await t.test('each kind of test and limit takes its packets', async () => {
    const data = (hex) => ({ dstPort: 1, payload: Buffer.from(hex, 'hex') });
    const packets = [
      ...[data('00100021'), data('0010ff20'), { dstPort: 3 }, { dstPort: 7 }, { dstPort: 6 }, { ...SYN, dstPort: 5 }],
      ...['203.0.113.1', '203.0.113.2'].map((dst) => ({ ...SYN, dst, dstPort: 4 })),
      { src: '192.168.1.9', dstPort: 5060, payload: Buffer.from(INVITE), frameBytes: 0 },
    ].map(outbound);
    const frame = tagged(framesFrom(gw.inside, [outbound({ src: '10.7.0.2' })])[0], dot1q(7));
    assert.deepEqual(await gained(gw, 9, () => send(gw.inside, [...packets, frame])), {
      ...{ phones: 1, big: 1, nat: 1, few: 2, call: 1, reset: 1, seen: 1, '(default)': 1 },
    });
    assert.equal((await gw.class('few')).droppedPackets, 1);
    await send(gw.outside, [outbound({ src: '203.0.113.9', dst: '192.168.1.9', srcPort: 9000, dstPort: 7078 })]);
    await until(async () => {
      const media = { src: '192.168.1.9', srcPort: 7078, dstPort: 9000 };
      await send(gw.inside, [outbound({ dstPort: 2, payload: Buffer.from('a word') }), outbound(media)]);
      const { word, media: heard } = await matched(gw);
      return word > 0 && heard > 0;
    });
  });

  const overload = (seconds) => flood(gw.inside, [outbound({ frameBytes: 1000 })], { seconds, packetsPerSecond: 170 });

  await t.test("CoDel's drops count as aged", async () => {
    await gw.apply(bwm({ ports: section.ports, 'statistics-period': '3s' }));
    await until(async () => (await overload(2), (await reportOf(gw)).rules[0].lastPeriod?.agedBytes > 0));
  });

  await t.test('RED drops before the queue is full', async () => {
    await gw.apply(bwm({ ports: section.ports, red: 'weighted', 'queue-size': 100 }));
    await overload(4);
    const { redDroppedPackets, backlogPackets } = await reportOf(gw);
    assert.ok(redDroppedPackets > 0 && backlogPackets < 150, `${redDroppedPackets} dropped, ${backlogPackets} wait`);
  });
});
