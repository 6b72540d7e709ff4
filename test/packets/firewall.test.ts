import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { bridged, FAR as ACROSS, ip } from '../support/bridge.ts';
import { seen } from '../support/classes.ts';
import { addAddresses, capture, until } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';
import { bareGateway, LAN, OFFICE, WAN } from '../support/router.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

const [PUBLIC, PUBLIC6, SERVER, SERVER6] = ['198.51.100.1', '2001:db8::1', '192.168.1.2', 'fd00:1::2'];
const [FAR, FAR6] = ['198.51.100.2', '2001:db8::2'];
const forward = (more) => ({
  name: 'web',
  interface: 'wan0',
  protocol: 'tcp',
  port: 8080,
  to: `${SERVER}:80`,
  ...more,
});
const withForwards = (...forwards) => ({ ...OFFICE, nat: { masquerade: 'wan0', forwards } });

async function office(t, config, options = {}) {
  const gw = await bareGateway(t, { config, ...options });
  await Promise.all([gw.inside.host, gw.outside.host, gw.gateway].map((host) => serveTcp(host, 22, 80, 81)));
  return gw;
}

test('in the example, the inside gets out through NAT, and the outside reaches one port and nothing else', async (t) => {
  const gw = await office(t, readFileSync('examples/gateway.yaml', 'utf8'));
  await gw.inside.host.run('ip', ['address', 'add', '192.168.1.10/24', 'dev', 'eth0']);
  assert.deepEqual(
    await callTcp(gw.inside.host, [
      [FAR, 80],
      ['192.168.1.1', 22],
      [PUBLIC, 8080],
    ]),
    [`${PUBLIC} 80`, `${SERVER} 22`, '192.168.1.1 80'],
  );
  const closed = [PUBLIC, '192.168.1.1', '192.168.1.10', SERVER].flatMap((host) =>
    [22, 80].map((port) => [host, port]),
  );
  assert.deepEqual(await callTcp(gw.outside.host, [[PUBLIC, 8080], [PUBLIC, 8081], ...closed]), [
    `${FAR} 80`,
    ...Array(9).fill('silence'),
  ]);
  assert.notEqual((await gw.outside.host.attempt('ping', ['-c1', '-W1', PUBLIC])).status, 0);
});

test('IPv6 is as closed as IPv4, and its neighbour discovery and errors pass', async (t) => {
  const gw = await office(t, OFFICE);
  for (const host of [gw.gateway, gw.outside.host]) await host.run('ip', ['neigh', 'flush', 'all']);
  assert.deepEqual(await callTcp(gw.inside.host, [[FAR6, 80]]), [`${SERVER6} 80`]);
  assert.deepEqual(
    await callTcp(gw.outside.host, [
      [PUBLIC6, 22],
      [SERVER6, 22],
    ]),
    ['silence', 'silence'],
  );
  // The outside host becomes a router with a narrow link behind it.
  await gw.outside.host.set(['ipv6/conf/all/forwarding'], '1');
  const narrow = ['link add name thin mtu 1280 up type bridge', 'route add 2001:db8:9::/64 dev thin'];
  await gw.outside.host.batch(
    'ip',
    narrow.map((line) => line.split(' ')),
  );
  const { stdout } = await gw.inside.host.attempt('ping', ['-c1', '-W5', '-s1400', '2001:db8:9::9']);
  assert.match(stdout, /Packet too big: mtu=1280/);
});

test('forwards take ranges, UDP, IPv6 and lists of callers, and classes see the inside address', async (t) => {
  const classes = ['input', 'output'].flatMap((parent) => [
    { name: parent + ' root', parent, rate: '10mbit' },
    {
      name: parent + ' web',
      parent: parent + ' root',
      rate: '1mbit',
      match: parent === 'input' ? { dst: SERVER, 'dst-port': 80 } : { src: SERVER, 'src-port': 80 },
    },
  ]);
  const forwards = withForwards(
    forward(),
    forward({ name: 'six', to: `[${SERVER6}]:81` }),
    forward({ name: 'range', protocol: 'tcp, udp', port: '80-81', to: SERVER, from: '203.0.113.0/24' }),
  );
  const gw = await office(t, { ...forwards, cbq: { wan0: { classes } } });
  assert.deepEqual(await callTcp(gw.outside.host, [[PUBLIC, 8080]]), [`${FAR} 80`]);
  for (const name of ['input web', 'output web']) assert.ok(seen(await gw.class(name)) > 0, name);
  assert.equal(seen(await gw.class('input root')), 0);
  assert.deepEqual(
    await callTcp(gw.outside.host, [
      [PUBLIC6, 8080],
      [PUBLIC, 81],
    ]),
    [`${FAR6} 81`, 'silence'],
  );
  await addAddresses(gw.outside, ['203.0.113.5']);
  assert.deepEqual(await callTcp(gw.outside.host, [[PUBLIC, 81]], { localAddress: '203.0.113.5' }), ['203.0.113.5 81']);
  const wire = await capture(gw.inside);
  await gw.outside.host.run(process.execPath, [
    '-e',
    `const s = require('dgram').createSocket('udp4').bind(0, '203.0.113.5', () => s.send('x', 80, '${PUBLIC}', () => s.close()))`,
  ]);
  await wire.waitFor(1, ({ protocol, dstPort }) => protocol === 17 && dstPort === 80);
});

test('a call from the inside to a forward follows an address that Weir did not give', async (t) => {
  const gw = await office(t, {
    ...withForwards(forward()),
    interfaces: [{ name: 'wan0', zone: 'outside' }, LAN],
    routes: [],
  });
  await gw.gateway.run('ip', ['address', 'add', '198.51.100.77/24', 'dev', 'wan0']);
  await until(async () => (await callTcp(gw.inside.host, [['198.51.100.77', 8080]]))[0] === '192.168.1.1 80');
});

test('rules open and close by zone, interface and match, in order', async (t) => {
  const rules = [
    { name: 'not him', action: 'drop', match: { src: '203.0.113.5' } },
    { name: 'ssh', action: 'accept', from: 'outside', to: 'gateway', match: { 'dst-port': 'ssh' } },
    { name: 'web', action: 'accept', from: 'wan0', to: 'inside', match: { dst: SERVER6, 'dst-port': 80 } },
    { name: 'no "81"', action: 'reject', from: 'inside', to: 'outside', match: { 'dst-port': 81 } },
  ];
  const gw = await office(t, { ...withForwards(forward()), firewall: { rules } });
  assert.deepEqual(
    await callTcp(gw.outside.host, [
      [PUBLIC, 22],
      [PUBLIC6, 22],
      [SERVER6, 80],
      [SERVER6, 22],
      [PUBLIC6, 80],
    ]),
    [`${FAR} 22`, `${FAR6} 22`, `${FAR6} 80`, 'silence', 'silence'],
  );
  assert.deepEqual(
    await callTcp(gw.inside.host, [
      [FAR, 81],
      [FAR6, 81],
      ['192.168.1.1', 81],
    ]),
    ['ECONNREFUSED', 'ECONNREFUSED', `${SERVER} 81`],
  );
  await addAddresses(gw.outside, ['203.0.113.5']);
  assert.deepEqual(
    await callTcp(
      gw.outside.host,
      [
        [PUBLIC, 22],
        [PUBLIC, 8080],
      ],
      { localAddress: '203.0.113.5' },
    ),
    ['silence', 'silence'],
  );

  const decided = async (from, to, src, dst, port) => {
    const question = `--in ${from} --out ${to} --src ${src} --dst ${dst} --protocol tcp --dst-port ${port}`;
    return Object.values((await gw.service.json('trace', ...question.split(' '))).firewall).join(' ');
  };
  assert.equal(await decided('wan0', 'lan0', FAR6, SERVER6, 80), 'accept rule web');
  assert.equal(await decided('wan0', 'lan0', FAR6, SERVER6, 22), 'drop zone wan0');
  assert.equal(await decided('wan0', 'lan0', FAR, SERVER, 80), 'accept forward web');
  assert.equal(await decided('lan0', 'wan0', SERVER, FAR, 81), 'reject rule no "81"');

  await gw.gateway.run('nft', ['flush', 'ruleset']);
  await until(async () => (await gw.gateway.run('nft', ['list', 'ruleset'])).includes('firewall_input'));
  await gw.kill();
  assert.deepEqual(
    await callTcp(gw.outside.host, [
      [PUBLIC, 22],
      [PUBLIC, 80],
    ]),
    [`${FAR} 22`, 'silence'],
  );
});

test('a narrow interface clamps the segment size of TCP, unless told not to', NEEDS_MARKING, async (t) => {
  const narrow = (more) => ({ ...OFFICE, interfaces: [{ ...WAN, mtu: 1400, ...more }, LAN] });
  const gw = await office(t, narrow());
  const announced = async () => {
    const wire = await capture(gw.outside);
    await callTcp(gw.inside.host, [[FAR, 80]]);
    const [SYN, flags, mss] = [2, 47, 56];
    return (await wire.frames()).find((frame) => frame[23] === 6 && frame[flags] === SYN).readUInt16BE(mss);
  };
  assert.equal(await announced(), 1360);
  await gw.apply(narrow({ 'clamp-mss': false }));
  assert.equal(await announced(), 1460);
});

for (const [whose, keys] of [
  ["Weir's", { bridge: { ports: ['lan0', 'wan0'] } }],
  ["another program's", {}],
] as const) {
  test(`on ${whose} outside bridge, frames cross but nothing is routed back out of it`, async (t) => {
    const config = { version: 1, interfaces: [{ name: 'br0', zone: 'outside', ...keys }] };
    const gw = await bridged(t, config);
    await ip(gw.gateway, 'address add 10.9.0.1/24 dev br0');
    await ip(gw.inside.host, 'address add 10.9.0.2/24 dev eth0');
    await ip(gw.outside.host, 'route add 10.9.0.0/24 via 192.168.1.1');
    await gw.gateway.set(['ipv4/conf/all/send_redirects', 'ipv4/conf/br0/send_redirects'], '0');
    await serveTcp(gw.inside.host, 80);
    const call = () =>
      callTcp(
        gw.outside.host,
        [
          [SERVER, 80],
          ['10.9.0.2', 80],
        ],
        { localAddress: ACROSS[4] },
      );
    assert.deepEqual(await call(), [`${ACROSS[4]} 80`, 'silence']);
    await gw.apply({ ...config, firewall: { rules: [{ name: 'open', action: 'accept', from: 'outside' }] } });
    assert.deepEqual(await call(), [`${ACROSS[4]} 80`, `${ACROSS[4]} 80`]);
  });
}
