// The rates of rules, on the wire.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { browse, bwm, logs, reportOf, SERVER, serveWeb } from '../support/bwm.ts';
import { addAddresses, assertNear, capture, flood, gateway, outbound, send, until } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

test('the example', NEEDS_MARKING, async (t) => {
  const gw = await gateway(t, { config: readFileSync('examples/bwm.yaml', 'utf8') });
  await Promise.all([addAddresses(gw.inside, ['192.168.1.200']), serveWeb(gw), serveTcp(gw.outside.host, 23, 24)]);

  await t.test('guests get 5 Mbit/s each way', async () => {
    const flow = { source: '192.168.1.200', seconds: 2, omitSeconds: 1 };
    assertNear((await gw.upload(flow)).rate, 5e6, 0.15, 'the upload');
    assertNear((await gw.download(flow)).rate, 5e6, 0.15, 'the download');
  });

  await t.test('telnet is reset at once, in both families', async () => {
    const answers = await callTcp(
      gw.inside.host,
      [
        [SERVER[4], 23],
        [SERVER[6], 23],
        [SERVER[4], 24],
      ],
      { patienceMs: 900 },
    );
    assert.deepEqual(answers, ['ECONNREFUSED', 'ECONNREFUSED', '192.168.1.2 24']);
  });

  await t.test('the named site gets 4 Mbit/s over HTTP and TLS, and another on its address more', async () => {
    for (const way of [{ tls: false }, { tls: true, host: SERVER[6] }]) {
      const calls = ['video.example.com', 'www.example.com'].map((name) => ({ name, ...way }));
      const [video, other] = await browse(gw, 'pull', calls);
      assertNear(video, 3.8e6, 0.15, 'the named site');
      assert.ok(other > 15e6, `the other site gets ${other}`);
    }
  });

  await t.test('voice is marked', async () => {
    const seen = await capture(gw.outside);
    await send(gw.inside, [outbound({ dstPort: 5060 })]);
    assert.equal((await seen.waitFor(1, ({ dstPort }) => dstPort === 5060))[0].tos >> 2, 46);
  });

  await t.test('it is listed, a row for each rule and port', async () => {
    const rows = (await gw.classes()).filter((it) => it.interface === 'lan0');
    assert.deepEqual(
      rows.map(({ name, parent, rate, maxRate, priority }) => [name, parent, rate, maxRate, priority]),
      [
        ['voice', 'output', 2e6, 2e6, -1],
        ['no-telnet', 'output', 0, 0, 4],
        ['video', 'output', 0, 4e6, 6],
        ['guests', 'output', 1e6, 5e6, 5],
        ['(default)', 'output', 0, 100e6, 8],
      ],
    );
    assert.match((await gw.weir('show', 'bwm')).stdout, /^voice +forward +rt +2 Mbit\/s/m);
    assert.match((await gw.weir('top')).stdout, /guests/);
  });
});

test('floods of several rules on one port', async (t) => {
  const gw = await gateway(t);
  const ports = [{ name: 'wan0', bandwidth: '6mbit' }];
  const filters = [1, 2, 3].map((it) => ({ name: `p${it}`, protocol: 'udp', 'dst-port': it }));
  const named = (...rules) => rules.map((it, at) => ({ name: `r${at + 1}`, filter: `p${at + 1}`, ...it }));
  await gw.start(bwm({ ports }));

  /** Offers each kind of packet the whole port, and compares what arrives in Mbit/s. */
  async function check(section, expected, kinds = expected.map((_, at) => ({ dstPort: at + 1 }))) {
    await gw.apply(bwm({ ports, filters, ...section }));
    const packets = kinds.map((it, at) => outbound({ ...it, srcPort: at + 1, frameBytes: 1000 }));
    const seen = await capture(gw.outside);
    const sending = flood(gw.inside, packets, { seconds: 2.2, packetsPerSecond: 800 * packets.length });
    await sleep(600);
    const sample = () => [gw.outside.host.received(gw.outside.device).bytes, performance.now()];
    const [bytes, began] = sample();
    await sleep(1300);
    const [later, ended] = sample();
    await sending;
    // The middle of what arrived leaves out the bursts at the start and the draining queues.
    const all = (await seen.stop()).slice(450, 1350);
    const total = ((later - bytes) * 8e-3) / (ended - began);
    const rates = kinds.map((_, at) => (all.filter(({ srcPort }) => srcPort === at + 1).length / all.length) * total);
    rates.forEach((rate, at) => assert.ok(Math.abs(rate - expected[at]) < 0.15 + 0.15 * expected[at], `${rates}`));
  }

  await t.test('without borrowing a guarantee is a limit, and the unmatched get the rest', () =>
    check({ rules: named({ guaranteed: '1mbit' }, { guaranteed: '2mbit' }) }, [1, 2, 3]),
  );
  await t.test('with it, spare bandwidth goes by priority, after the guarantees', () =>
    check(
      {
        borrowing: true,
        rules: named({ priority: 'real-time', max: '2mbit' }, { priority: 0 }, { priority: 7, guaranteed: '1mbit' }),
      },
      [2, 3, 1],
    ),
  );
  await t.test('the cyclic mode gives each priority twice the next', () =>
    check({ scheduler: 'cyclic', rules: named({ priority: 2 }, { priority: 3 }) }, [4, 2, 0]),
  );
  await t.test('a policy group lends only its own', () => {
    const member = { 'policy-group': 'g', guaranteed: '1mbit' };
    const rules = named(member, { ...member, filter: 'p3' });
    return check({ borrowing: true, 'policy-groups': [{ name: 'g' }], rules }, [2, 4]);
  });
  await t.test("children share their parent's", () => {
    const rules = [{ name: 'top', max: '3mbit' }, ...named({ parent: 'top', guaranteed: '2mbit' }, { parent: 'top' })];
    return check({ rules }, [2, 1]);
  });
  await t.test('the diffserv mode follows its table', () =>
    check(
      { mode: 'diffserv', dscp: [{ name: 'ef', max: '2mbit' }] },
      [2, 4, 0],
      [46, 34, 0].map((it) => ({ tos: it << 2 })),
    ),
  );
  await t.test('the tos mode reads only the precedence', () =>
    check(
      { mode: 'tos', dscp: [{ name: 'cs5', max: '1mbit' }] },
      [1, 5],
      [46, 10].map((it) => ({ tos: it << 2 })),
    ),
  );

  await t.test('statistics tell of the last second and period, and a full queue is reported', async () => {
    const rules = named({ guaranteed: '1mbit', 'report-max': true });
    await gw.apply(bwm({ ports, filters, rules, 'queue-size': 20, statistics: true, 'statistics-period': '2s' }));
    const sending = flood(gw.inside, [outbound({ dstPort: 1, frameBytes: 1000 })], {
      seconds: 6,
      packetsPerSecond: 375,
    });
    const rule = await until(async () =>
      (await reportOf(gw)).rules.find((it) => it.lastPeriod?.maxReached === 2 && it.name === 'r1'),
    );
    const { lastSecond: second, lastPeriod: period } = rule;
    assertNear((second.outbound.bytes * 8) / second.seconds, 1e6, 0.2);
    assertNear((period.matchedBytes * 8) / period.seconds, 3e6, 0.25);
    assertNear(period.fullQueueBytes, period.matchedBytes - period.bytes, 0.01);
    assertNear(second.queuedBytes, 20 * 1514, 0.2);
    assert.deepEqual([second.inbound.packets, second.guaranteedReached], [0, 1]);
    await sending;
    await logs(gw, /rule "r1" dropped [\d,]+ packets from its queue on wan0/);

    await send(
      gw.inside,
      [7, 8, 8].map((srcPort) => outbound({ srcPort, dstPort: 1 })),
    );
    await until(async () => (await reportOf(gw)).rules[0].lastPeriod.newUdp === 2, 'two new sessions');
  });
});
