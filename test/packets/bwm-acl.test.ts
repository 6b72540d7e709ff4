// The stateful ACL.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { logs, reportOf, SERVER } from '../support/bwm.ts';
import { connectionsOf } from '../support/connections.ts';
import { capture, gateway, inbound, outbound, send, until } from '../support/gateway.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

const FLAGS = { syn: 0x02, rst: 0x04, synAck: 0x12 };
const FROM_INSIDE = { name: 'out', action: 'accept', 'port-group': 'inside' };
const config = (acl) => ({
  version: 1,
  bwm: {
    'port-groups': [{ name: 'inside', ports: 'lan0' }],
    filters: [{ name: 'telnet', protocol: 'tcp', 'dst-port': 23 }],
    acl: { 'learning-period': '0s', policies: [FROM_INSIDE], ...acl },
  },
});

test('the ACL', async (t) => {
  const gw = await gateway(t, { config: config({}) });
  const totalsOf = async (name) => (await reportOf(gw)).acl.policies.find((it) => it.name === name).total;
  const nonZero = (counts) => Object.fromEntries(Object.entries(counts).filter(([, it]) => it > 0));
  let round = 0;

  /** The places of the packets that pass. An answer that is let through follows them, to mark the end. */
  async function passing(way: 'out' | 'in', packets) {
    const [srcPort, dst] = [50_000 + ++round, '203.0.113.9'];
    const call = outbound({ src: '192.168.1.9', srcPort, dst, tos: 0xfc });
    const [from, to, make] = way === 'out' ? [gw.inside, gw.outside, outbound] : [gw.outside, gw.inside, inbound];
    const seen = await capture(to);
    if (way === 'in') await send(gw.inside, [call]);
    const last = way === 'out' ? call : inbound({ srcPort: 9, dstPort: srcPort, tos: 0xfc });
    await send(from, [...packets.map((it, at) => make({ ...it, tos: at * 4 })), last]);
    await seen.waitFor(1, ({ tos }) => tos === 0xfc);
    return (await seen.stop()).filter(({ tos }) => tos < 0xc0).map(({ tos }) => tos / 4);
  }

  await t.test('the first policy decides, replies pass, and the rest is dropped', async () => {
    const policies = [
      { name: 'telnet', filter: 'telnet', action: 'drop-and-reset', report: true },
      { name: 'quiet', dst: SERVER[6], report: false },
      { ...FROM_INSIDE, report: true },
    ];
    await gw.apply(config({ policies, reports: 'drop', 'packet-trace': true, 'report-period': '1s' }));
    await Promise.all([serveTcp(gw.outside.host, 23, 80), serveTcp(gw.inside.host, 80)]);
    const [fromInside, fromOutside] = await Promise.all([
      callTcp(
        gw.inside.host,
        [
          [SERVER[4], 23],
          [SERVER[4], 80],
          [SERVER[6], 80],
        ],
        { patienceMs: 900 },
      ),
      callTcp(gw.outside.host, [['192.168.1.2', 80]], { patienceMs: 900 }),
    ]);
    assert.deepEqual([...fromInside, ...fromOutside], ['ECONNREFUSED', '192.168.1.2 80', 'silence', 'silence']);
    await logs(gw, /policy "telnet" dropped tcp 192.168.1.2:\d+ > 198.51.100.2:23: 4500/);
    await logs(gw, /policy "out" in 1 s: 1 tcp accepted/);
    assert.doesNotMatch(gw.service.log, /policy "(out|quiet)" (accepted|dropped)/);
    assert.match((await gw.weir('show', 'bwm')).stdout, /^telnet +drop-and-reset +1 /m);
  });

  await t.test('sessions are told apart by protocol, and ICMP by type', async () => {
    const kinds = {
      l2tp: { dstPort: 1701 },
      gtp: { dstPort: 2152 },
      gre: { protocol: 'gre' },
      ipinip: { protocol: 'ipip' },
      other: { protocol: 'esp' },
    };
    const policies = [
      { name: 'no-stamps', 'icmp-type': 'time-request', protocol: 'icmp' },
      ...['gtp', 'ipinip'].map((name) => ({ name, protocol: name })),
      { ...FROM_INSIDE, name: 'all' },
    ];
    await gw.apply(config({ policies }));
    const packets = [...Object.values(kinds), { protocol: 'icmp' }, { protocol: 'icmp', icmpType: 13 }];
    assert.deepEqual(await passing('out', packets), [0, 2, 4, 5]);
    assert.deepEqual(nonZero((await totalsOf('all')).accepted), { udp: 1, icmp: 1, gre: 1, l2tp: 1, other: 1 });
    assert.deepEqual(nonZero((await totalsOf('gtp')).dropped), { gtp: 1 });
    await gw.weir('clear', 'counters');
    assert.deepEqual(nonZero((await totalsOf('gtp')).dropped), {});
  });

  await t.test('what fits no session is counted and dropped, or passed as the keys say', async () => {
    const strays = (srcPort) => [
      { protocol: 'tcp', srcPort },
      { protocol: 'tcp', srcPort: srcPort + 1, tcpFlags: FLAGS.rst },
      { protocol: 'tcp', srcPort: srcPort + 2, tcpFlags: FLAGS.synAck },
      { protocol: 'icmp', icmpType: 0, dst: '203.0.113.50' },
      { protocol: 'icmp', icmpType: 3 },
    ];
    await gw.apply(config({ policies: [{ ...FROM_INSIDE, name: 'strict' }] }));
    assert.deepEqual(await passing('out', strays(100)), []);
    const once = { midSession: 1, invalidReset: 1, badHandshake: 1, unaskedReply: 1, icmpAnomaly: 1 };
    assert.deepEqual((await totalsOf('strict')).violations, once);
    for (const [at, reset] of ['report', 'accept'].entries()) {
      const lenient = { 'mid-session': 'accept', 'invalid-reset': reset, 'unasked-replies': 'accept' };
      await gw.apply(config({ ...lenient, policies: [{ ...FROM_INSIDE, name: reset }] }));
      assert.deepEqual(await passing('out', strays(200 + 100 * at)), [0, 1, 3]);
      assert.equal((await totalsOf(reset)).violations.invalidReset, 1 - at);
    }
  });

  await t.test('while it learns, an open session is adopted from either end', async () => {
    const policies = [
      { ...FROM_INSIDE, protocol: 'udp' },
      { ...FROM_INSIDE, name: 'telnet', filter: 'telnet' },
    ];
    const answers = (dstPort) => [23, 24].map((srcPort) => ({ protocol: 'tcp', srcPort, dstPort }));
    await gw.apply(config({ policies, 'learning-period': '4s' }));
    assert.deepEqual(await passing('in', [...answers(1), { protocol: 'tcp', srcPort: 23, tcpFlags: FLAGS.syn }]), [0]);
    await until(async () => !(await reportOf(gw)).acl.isLearning, 'the end of learning');
    assert.deepEqual(await passing('in', answers(2)), []);
  });

  await t.test("an idle session ends at its protocol's timeout", async () => {
    await gw.apply(config({ timeouts: { gtp: '1s', 'tcp-handshake': '1s', other: '1s' } }));
    const src = '192.168.1.77';
    const packets = [{ dstPort: 2152 }, { protocol: 'tcp', tcpFlags: FLAGS.syn }, { protocol: 'esp' }, { dstPort: 53 }];
    assert.deepEqual(
      await passing(
        'out',
        packets.map((it) => ({ ...it, src })),
      ),
      [0, 1, 2, 3],
    );
    await until(async () => (await connectionsOf(gw, '--src', src)).map(({ dstPort }) => dstPort).join() === '53');
    const answers = [2152, 53].map((srcPort) => ({ srcPort, dst: src, dstPort: 40000 }));
    assert.deepEqual(await passing('in', answers), [1]);
  });

  await t.test('the default action may accept, and a disabled ACL passes all', async () => {
    for (const [dstPort, acl] of [
      [1, { 'default-action': 'accept' }],
      [2, { enabled: false }],
    ]) {
      await gw.apply(config(acl));
      assert.deepEqual(await passing('in', [{ dstPort }]), [0]);
    }
  });
});
