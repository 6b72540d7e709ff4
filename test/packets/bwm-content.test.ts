// Content, and the limits of each flow.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { browse, bwm, logs, MASQUERADING, matched, reportOf, SERVER, serveWeb, talk } from '../support/bwm.ts';
import { connectionsOf, hold, serve } from '../support/connections.ts';
import { SAMPLES } from '../support/content-samples.ts';
import { addAddresses, assertNear, capture, flood, gateway, outbound, send, until } from '../support/gateway.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

const site = (name, text = `${name}.example`) => ({ name, content: { type: 'hostname', text } });
const SECOND = { localAddress: '192.168.1.3' };

test('each type of content is found across segments and through NAT, and only where it is', async (t) => {
  const filters = SAMPLES.map(({ content }, at) => ({ name: `f${at}`, content }));
  const kinds = ['matching', 'other'];
  const portOf = (at, kind) => 20_000 + 2 * at + kinds.indexOf(kind);
  const rules = SAMPLES.flatMap(({ content }, at) =>
    kinds.map((kind) => ({
      name: `${content.type} ${at} ${kind}`,
      filter: `f${at}`,
      match: { 'dst-port': portOf(at, kind) },
    })),
  );
  const gw = await gateway(t, { config: bwm({ filters, rules, 'content-packets': 30 }, MASQUERADING) });
  await talk(
    gw,
    SAMPLES.flatMap((it, at) =>
      kinds.map((kind) => ({ port: portOf(at, kind), protocol: it.protocol, messages: it[kind] })),
    ),
  );
  const wrong = async () =>
    Object.entries(await matched(gw)).flatMap(([name, packets]) =>
      (name.endsWith('matching') && packets < 3) || (name.endsWith('other') && packets > 0) ? name : [],
    );
  await until(async () => (await wrong()).length === 0).catch(() => undefined);
  assert.deepEqual(await wrong(), []);
});

test('verdicts and flows', async (t) => {
  const gw = await gateway(t, { config: bwm({}) });
  await Promise.all([
    addAddresses(gw.inside, [SECOND.localAddress]),
    serveWeb(gw),
    serve(gw.outside.host, 7001),
    serveTcp(gw.outside.host, 7002),
  ]);
  const limiting = (flow, rule = {}, section = {}) =>
    gw.apply(bwm({ rules: [{ name: 'r', 'per-flow': flow, ...rule }], ...section }));

  await t.test('the first rule wins, a child needs both contents, and a reset reaches the client', async () => {
    const filters = [site('a'), site('b'), { name: 'big', content: { type: 'url', text: '/endless' } }];
    const rules = [
      { name: 'b', filter: 'b', action: 'block-and-reset' },
      { name: 'big guests', filter: 'big', 'port-group': 'guests' },
      { name: 'a', filter: 'a', 'port-group': 'inside', direction: 'session' },
      { name: 'big a', parent: 'a', filter: 'big', max: '1mbit' },
      { name: 'big', filter: 'big', max: '3mbit' },
    ];
    const groups = [
      { name: 'guests', ports: 'guest0' },
      { name: 'inside', ports: 'lan0' },
    ];
    await gw.apply(bwm({ filters, rules, 'port-groups': groups }));
    const [a, b, c] = await browse(
      gw,
      'pull',
      ['a', 'b', 'c'].map((it) => ({ name: `${it}.example` })),
      { settleSeconds: 2 },
    );
    assertNear(a, 0.95e6, 0.3);
    assert.equal(b, 'ECONNRESET');
    assertNear(c, 2.85e6, 0.2);
  });

  await t.test('a verdict outlasts a commit and the service, and the tracker knows it', async () => {
    const config = (...more) =>
      bwm(
        {
          filters: [...more, site('a')],
          rules: [...more.map(({ name }) => ({ name, filter: name })), { name: 'a', filter: 'a', max: '2mbit' }],
        },
        { connections: {} },
      );
    await gw.apply(config());
    const pulling = browse(gw, 'pull', [{ name: 'a.example' }], { settleSeconds: 3, seconds: 2 });
    await until(async () =>
      (await connectionsOf(gw)).some(({ dstClass, state }) => dstClass === 'a' && state === 'established'),
    );
    await gw.apply(config(site('b')));
    await gw.kill();
    await gw.start();
    assertNear((await pulling)[0], 1.9e6, 0.2);
  });

  await t.test('only the first packets are read, and with content-needs-syn only after a handshake', async () => {
    const filters = [{ name: 'word', content: { type: 'text', text: 'word' } }];
    const packet = (text, more) => outbound({ payload: Buffer.from(text), ...more });
    await gw.apply(
      bwm({ filters, rules: [{ name: 'word', filter: 'word' }], 'content-packets': 2, 'content-needs-syn': true }),
    );
    const before = (await reportOf(gw)).content;
    await send(gw.inside, [
      packet('word', { protocol: 'tcp' }),
      ...['a', 'b', 'word'].map((it) => packet(it)),
      packet('word', { dstPort: 10 }),
    ]);
    const after = await until(async () =>
      (await reportOf(gw)).content.verdicts > before.verdicts ? reportOf(gw) : false,
    );
    assert.deepEqual(
      [after.content.connections - before.connections, after.content.verdicts - before.verdicts],
      [2, 1],
    );
  });

  await t.test('bandwidth is limited for each kind of flow', async () => {
    const keys = ['client', 'session', 'connection', 'full-session'];
    const rules = keys.map((by, at) => ({ name: by, match: { tos: at * 4 }, 'per-flow': { by, max: '80kbit' } }));
    await gw.apply(bwm({ rules, 'flow-timeout': '30s' }));
    // These are 2 clients, 3 sessions, 4 connections and 6 full sessions.
    const flows = [{}, { srcPort: 2 }, { dstPort: 2 }, { dst: '203.0.113.8' }, { dst: '203.0.113.7' }, { family: 6 }];
    const seen = await capture(gw.outside);
    const packets = keys.flatMap((_, at) => flows.map((it) => outbound({ ...it, tos: at * 4, frameBytes: 1014 })));
    const { seconds } = await flood(gw.inside, packets, { seconds: 1, packetsPerSecond: 50 * packets.length });
    const arrived = await seen.stop();
    // A bucket starts with a second of its rate, which is ten packets.
    [2, 3, 4, 6].forEach((count, at) =>
      assertNear(
        arrived.filter(({ tos, protocol }) => tos === at * 4 && protocol === 17).length,
        count * 10 * (1 + seconds),
        0.15,
        keys[at],
      ),
    );
    assert.ok((await gw.class('client', { interface: 'wan0' })).droppedPackets > 100);
  });

  await t.test('a cookie makes one flow of connections from several hosts', async () => {
    await limiting({ by: 'cookie', cookie: 'id', max: '2mbit' }, { max: '20mbit' });
    const calls = [{ cookie: 'id=1' }, { cookie: 'x=2; id=1', ...SECOND }, { cookie: 'id=2' }, {}];
    const [one, same, other, none] = await browse(gw, 'pull', calls, { settleSeconds: 2, seconds: 3 });
    assertNear(one + same, 1.9e6, 0.4);
    assertNear(other, 1.9e6, 0.4);
    assert.ok(none > 8e6, `${none}`);
  });

  await t.test("SIP's Call-ID makes one flow too", async () => {
    await limiting({ by: 'sip-call', sessions: 1 });
    const invite = (id, srcPort) =>
      outbound({
        srcPort,
        dstPort: 5060,
        frameBytes: 0,
        payload: Buffer.from(`INVITE sip:a@b SIP/2.0\r\nCall-ID: ${id}\r\n\r\n`),
      });
    const packets = [invite('x', 1), invite('x', 2), invite('y', 3)];
    await until(
      async () => (await send(gw.inside, packets), (await gw.class('r', { interface: 'wan0' })).droppedPackets > 0),
    );
    const seen = await capture(gw.outside);
    await send(gw.inside, packets);
    assert.deepEqual(
      (await seen.waitFor(2, ({ dstPort }) => dstPort === 5060)).map(({ srcPort }) => srcPort),
      [1, 3],
    );
  });

  await t.test('a client may have so many sessions, and gets a place back when one ends', async () => {
    await limiting({ by: 'client', sessions: 2 }, { match: { 'dst-port': '7001-7002' }, 'report-blocked': 'packets' });
    const target = { host: SERVER[4], port: 7001 };
    const first = await hold(gw.inside.host, target, target, { ...target, ...SECOND });
    const another = async () => (await callTcp(gw.inside.host, [[SERVER[4], 7002]]))[0];
    assert.equal(await another(), 'ECONNREFUSED');
    await logs(gw, /rule "r" blocked tcp 192.168.1.2/);
    await first.stop();
    await until(async () => (await another()) === '192.168.1.2 7002');
  });

  await t.test('sessions are counted by cookie, and under a rule with content', async () => {
    await limiting({ by: 'cookie', cookie: 'id', sessions: 1 });
    assert.deepEqual(
      await browse(
        gw,
        'hold',
        ['id=1', 'id=2', 'id=1'].map((cookie) => ({ cookie })),
      ),
      [true, true, false],
    );
    await limiting({ by: 'client', sessions: 1 }, { filter: 'a' }, { filters: [site('a')] });
    const calls = [{ name: 'a.example' }, {}, { name: 'a.example', ...SECOND }, { name: 'a.example' }];
    assert.deepEqual(await browse(gw, 'hold', calls), [true, true, true, false]);
  });

  await t.test('requests are limited for each client', async () => {
    await limiting({ by: 'client', requests: 5 }, { src: '192.168.1.2' });
    const [limited, free] = await browse(gw, 'hammer', [{}, SECOND]);
    assert.ok(limited >= 6 && limited <= 16 && free > 40, `${limited} and ${free}`);
  });

  await t.test('full tables are reported', async () => {
    await limiting({ by: 'session', max: '1mbit' }, {}, { limits: { flows: 2 } });
    await send(
      gw.inside,
      [1, 2, 3, 4].map((srcPort) => outbound({ srcPort })),
    );
    await logs(gw, /the table of flows is full/);
    const filters = [{ name: 'word', content: { type: 'text', text: 'word' } }];
    await gw.apply(bwm({ filters, rules: [{ name: 'word', filter: 'word' }], limits: { sessions: 2 } }));
    await send(
      gw.inside,
      [11, 12, 13, 14].map((srcPort) => outbound({ srcPort })),
    );
    await logs(gw, /the table of sessions is full/);
  });
});
