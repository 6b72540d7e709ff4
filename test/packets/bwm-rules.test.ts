// Which rule takes a packet, and what the actions do.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bridged, dot1q, framesOf, rawFrame, tagged } from '../support/bridge.ts';
import { bwm, gained, logs, MASQUERADING, matched, SERVER } from '../support/bwm.ts';
import { hold, serve, serveFtp } from '../support/connections.ts';
import { capture, flood, gateway, inbound, outbound, send, until } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';

const SYN = { protocol: 'tcp', tcpFlags: 0x02 };
const oneWay = (rules) => rules.map((it) => ({ direction: 'one-way', ...it }));

test('rules on routed ports', async (t) => {
  const gw = await gateway(t, { config: bwm({}) });
  const upward = (...packets) => gained(gw, packets.length, () => send(gw.inside, packets.map(outbound)));
  const downward = (...packets) => gained(gw, packets.length, () => send(gw.outside, packets.map(inbound)), 'lan0');

  await t.test('the first rule wins, by mask or range, in both families', async () => {
    const networks = [{ name: 'some', addresses: ['192.168.1.10-192.168.1.20', 'fd00:1::/120'] }];
    const rules = [
      { name: 'off', enabled: false },
      { name: 'near', src: 'some', dst: '203.0.113.0/28' },
      { name: 'some', src: 'some' },
      { name: 'either', match: { dscp: 'ef', 'dst-port': 7, operator: 'or' } },
    ];
    await gw.apply(bwm({ rules }, { networks }));
    const packets = [{ src: '192.168.1.10' }, { src: '192.168.1.20', dst: '203.0.113.16' }, { family: 6 }];
    assert.deepEqual(await upward(...packets, { src: '192.168.1.21' }, { tos: 46 << 2 }, { dstPort: 7 }), {
      near: 1,
      some: 2,
      either: 2,
      '(default)': 1,
    });
  });

  await t.test('two-way takes the mirror image, and session only what src has opened', async () => {
    const filters = [1, 2, 3].map((it) => ({ name: `p${it}`, 'dst-port': it }));
    const rules = ['one-way', 'two-way', 'session'].map((name, at) => ({
      name,
      direction: name,
      src: '192.168.1.9',
      filter: `p${at + 1}`,
    }));
    await gw.apply(bwm({ filters, rules }));
    const [calls, answers] = [
      (it) => ({ src: '192.168.1.9', dstPort: it }),
      (it, dstPort = 40000) => ({ srcPort: it, dstPort }),
    ];
    assert.deepEqual(await upward(...[1, 2, 3].map(calls)), { 'one-way': 1, 'two-way': 1, session: 1 });
    assert.deepEqual(await downward(answers(1), answers(2), answers(3)), { 'two-way': 1, session: 1, '(default)': 1 });
    assert.deepEqual(await downward(answers(3, 5), { dstPort: 2 }), { '(default)': 2 });
  });

  await t.test('a group needs all of its filters, and a policy any', async () => {
    const filters = [
      { name: 'web', 'dst-port': 'sites' },
      { name: 'low', protocol: 'udp', 'src-port': '1-99' },
      { name: 'ping', protocol: 'icmp' },
    ];
    await gw.apply(
      bwm({
        filters,
        'application-ports': [{ name: 'sites', ports: ['http', '8000-8009'] }],
        'filter-groups': [{ name: 'both', filters: ['web', 'low'] }],
        'filter-policies': [{ name: 'any', filters: ['both', 'ping'] }],
        rules: [{ name: 'r', filter: 'any' }],
      }),
    );
    assert.deepEqual(
      await upward({ dstPort: 8003, srcPort: 5 }, { protocol: 'icmp' }, { dstPort: 80 }, { srcPort: 5 }),
      { r: 2, '(default)': 2 },
    );
  });

  await t.test('OMPC compares in each way, from each base', async () => {
    const payload = (hex) => ({ payload: Buffer.from(hex, 'hex') });
    const data = { base: 'tcp-data', offset: 1, length: 3, mask: 0xff00ff, pattern: 0x100020 };
    const asn1 = { base: 'asn1', offset: 2, length: 1, pattern: 3 };
    // Each has its test, packets that pass it, and one that does not.
    const cases = [
      [data, [payload('0010ff20'), { ...payload('00100020'), ...SYN, family: 6 }], payload('00100021')],
      [{ ...data, condition: 'not-equal' }, [payload('00100021')], payload('0010ff20')],
      [{ ...data, condition: 'greater-than' }, [payload('00110000'), payload('00100021')], payload('0010ff20')],
      [{ ...data, condition: 'less-than' }, [payload('000fffff')], payload('00100020')],
      [{ base: 'tcp-data', offset: 255, length: 4, pattern: 0 }, [{ frameBytes: 301 }], { frameBytes: 300 }],
      [{ base: 'ethernet', offset: 12, length: 2, pattern: 0x86dd }, [{ family: 6 }], {}],
      [{ offset: 2, length: 2, condition: 'greater-than', pattern: 500 }, [{ frameBytes: 515 }], { frameBytes: 514 }],
      [{ base: 'ipv6-header', offset: 6, length: 1, pattern: 17 }, [{ family: 6 }], { family: 6, ...SYN }],
      [{ base: 'ip-data', length: 2, pattern: 77 }, [{ srcPort: 77 }], {}],
      [{ base: 'l4-header', offset: 13, length: 1, mask: 2, pattern: 2 }, [SYN], { protocol: 'tcp' }],
      [asn1, [payload('3020020103'), payload('308190020103'), payload('30820100020103')], payload('3020020101')],
    ];
    const filters = cases.map(([ompc], at) => ({ name: `f${at}`, 'dst-port': 100 + at, ompc }));
    await gw.apply(bwm({ filters, rules: oneWay(filters.map(({ name }) => ({ name, filter: name }))) }));
    const packets = cases.flatMap(([, passing, other], at) =>
      [...passing, other].map((it) => ({ ...it, dstPort: 100 + at })),
    );
    const expected = Object.fromEntries(cases.map(([, passing], at) => [`f${at}`, passing.length]));
    assert.deepEqual(await upward(...packets), { ...expected, '(default)': cases.length });
  });

  await t.test('port groups, MAC groups, exemptions and schedules', async () => {
    await gw.inside.host.run('ping', ['-c1', '192.168.1.1']);
    const section = {
      'port-groups': ['lan0', 'wan0'].map((name) => ({ name, ports: name })),
      'mac-groups': [{ name: 'host', addresses: gw.inside.mac }],
      rules: [
        { name: 'later', schedule: 'future' },
        { name: 'paused', 'except-schedule': 'always' },
        { name: 'host', src: 'host', schedule: 'always', 'except-schedule': 'future' },
        { name: 'from-wan', 'port-group': 'wan0', direction: 'one-way' },
        { name: 'from-lan', 'port-group': 'lan0' },
      ],
    };
    const schedules = [
      { name: 'always', weekly: 'daily' },
      { name: 'future', absolute: '2999-01-01' },
    ];
    await gw.apply(bwm(section, { schedules }));
    assert.deepEqual(await upward({}, { src: '192.168.1.7' }), { host: 1, 'from-lan': 1 });
    assert.deepEqual(await downward({}), { 'from-wan': 1 });
    await gw.apply(bwm({ ...section, exempt: [{ name: 'x', from: 'lan0', to: 'wan0' }] }, { schedules }));
    assert.deepEqual([await upward({}), await downward({})], [{ '(default)': 1 }, { 'from-wan': 1 }]);
    for (const [name, expected] of [
      ['wan0', { r: 1 }],
      ['eth9', { '(default)': 1 }],
    ]) {
      await gw.apply(
        bwm({ 'outside-only': true, rules: [{ name: 'r' }] }, { interfaces: [{ name, zone: 'outside' }] }),
      );
      assert.deepEqual(await upward({}), expected);
    }
  });

  await t.test('the classification point chooses the side of NAT', async () => {
    const rules = [
      { name: 'wrong', src: '192.168.1.2', 'classification-point': 'after-nat', match: { 'dst-port': 1 } },
      { name: 'after', src: '198.51.100.1', 'classification-point': 'after-nat', match: { 'dst-port': 1 } },
      { name: 'before', src: '192.168.1.2', match: { protocol: 'udp' } },
    ];
    await gw.apply(bwm({ rules }, MASQUERADING));
    // NAT chooses an address when the first packet leaves.
    assert.deepEqual(await upward(...[1, 1, 1, 2].map((dstPort) => ({ srcPort: 777, dstPort }))), {
      wrong: 1,
      after: 2,
      before: 1,
    });
    assert.equal((await downward({ dst: '198.51.100.1', srcPort: 1, dstPort: 777 })).after, 1);
  });

  await t.test("a session type follows FTP's data", async () => {
    const filters = ['ftp-control', 'ftp-data'].map((name) => ({ name, session: name }));
    await gw.apply(bwm({ filters, rules: filters.map(({ name }) => ({ name, filter: name })) }));
    await serveFtp(gw.outside.host);
    await gw.inside.host.run('curl', ['-so', '/dev/null', `ftp://${SERVER[4]}/file`]);
    assert.ok((await gw.class('ftp-data', { interface: 'lan0' })).bytes > 200_000);
    assert.ok((await matched(gw))['ftp-control'] > 3);
  });

  await t.test('block drops and reports, and monitor passes and logs each flow once', async () => {
    const rules = [
      { action: 'block', 'report-blocked': 'packets' },
      { action: 'block', 'report-blocked': 'attacks' },
      { action: 'monitor' },
      { action: 'monitor-http' },
      { action: 'monitor-https' },
    ].map((it, at) => ({ name: `r${at}`, dst: `203.0.113.${at}`, ...it }));
    await gw.apply(bwm({ rules }));
    const seen = await capture(gw.outside);
    await upward(...rules.flatMap(({ dst }) => [80, 443, 443].map((dstPort) => ({ ...SYN, dst, dstPort }))));
    assert.deepEqual([...new Set((await seen.waitFor(9)).map(({ dst }) => Number(dst & 7n)))].sort(), [2, 3, 4]);
    await logs(gw, /rule "r0" blocked tcp 192.168.1.2:40000 > 203.0.113.0:80 on its way to wan0/);
    await logs(gw, /rule "r1" blocked an attack: /);
    await logs(gw, /"r4" saw/);
    assert.deepEqual(
      [...gw.service.log.matchAll(/"(r\d)" saw .*:(\d+) on/g)].map(([, name, port]) => `${name} ${port}`),
      ['r2 80', 'r2 443', 'r3 80', 'r4 443'],
    );
  });

  await t.test('a reset goes to the sender, or to both ends, through NAT too', async () => {
    await gw.apply(bwm({}, MASQUERADING));
    const server = await serve(gw.outside.host, 7001, 7002);
    const client = await hold(gw.inside.host, ...[7001, 7002].map((port) => ({ host: SERVER[4], port, pulls: true })));
    const rules = ['block-and-reset', 'block-and-reset-both'].map((action, at) => ({
      name: action,
      action,
      match: { 'dst-port': 7001 + at },
    }));
    await gw.apply(bwm({ rules: oneWay(rules) }, MASQUERADING));
    await Promise.all([client.says('ECONNRESET 7001'), client.says('ECONNRESET 7002')]);
    await until(() => /(ECONNRESET|EPIPE) 7002/.test(server.printed()), "the server's reset");
    assert.doesNotMatch(server.printed(), /E\w+ 7001/);
    await Promise.all([client.stop(), server.stop()]);
  });

  await t.test('a mark may write only the precedence', NEEDS_MARKING, async () => {
    await gw.apply(bwm({ rules: [{ name: 'r', mark: { tos: 0xa0, mask: 0xe0 } }] }));
    const seen = await capture(gw.outside);
    await send(gw.inside, [outbound({ tos: 0x28, dstPort: 5 })]);
    assert.equal((await seen.waitFor(1, ({ dstPort }) => dstPort === 5))[0].tos, 0xa8);
  });

  await t.test('commits that add, move and remove rules lose no packet of another', async () => {
    const kept = { name: 'kept', match: { 'dst-port': 5 }, guaranteed: '2mbit' };
    const [a, b] = [
      { name: 'a', src: '10.0.0.1' },
      { name: 'b', src: '10.0.0.0/8', priority: 0 },
    ];
    await gw.apply(bwm({ rules: [kept] }));
    const seen = await capture(gw.outside);
    const sending = flood(gw.inside, [outbound({ dstPort: 5 })], { seconds: 2.5, packetsPerSecond: 400 });
    for (const rules of [
      [a, b, kept],
      [b, { ...a, parent: 'b' }, kept],
      [{ name: 'top' }, { ...kept, parent: 'top' }],
      [kept],
    ])
      await gw.apply(bwm({ rules }));
    const { packets } = await sending;
    await seen.waitFor(packets, ({ dstPort }) => dstPort === 5);
    assert.equal((await matched(gw)).kept, packets);
  });
});

test("rules on a bridge's ports", async (t) => {
  const section = {
    'port-groups': [{ name: 'inside', ports: 'lan0' }],
    'vlan-groups': [{ name: 'phones', vlans: '10-12' }],
    filters: [
      { name: 'other', protocol: 'non-ip', ompc: { base: 'ethernet', offset: 12, length: 2, pattern: 0x88b5 } },
    ],
    exempt: [{ name: 'x', vlan: 11 }],
    rules: oneWay([
      { name: 'other', filter: 'other' },
      { name: 'phones', 'vlan-group': 'phones' },
      { name: 'inside', 'port-group': 'inside', match: { protocol: 'udp' } },
    ]),
  };
  const gw = await bridged(t, bwm(section));
  const [frame] = framesOf(outbound());
  const frames = [frame, tagged(frame, dot1q(12)), tagged(frame, dot1q(11)), rawFrame('88b5')];
  assert.deepEqual(await gained(gw, 4, () => send(gw.inside, frames)), {
    other: 1,
    phones: 1,
    inside: 1,
    '(default)': 1,
  });
  assert.deepEqual(await gained(gw, 1, () => send(gw.outside, [frame]), 'lan0'), { '(default)': 1 });
  const { stderr } = await gw.weir(
    'apply',
    gw.write(bwm({ rules: [{ name: 'r', direction: 'session', src: '10.0.0.1' }] })),
  );
  assert.match(stderr, /"r" has sessions, and wan0 is a bridge's port/);
});
