import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertCounted, onWan, tree, upload } from '../support/classes.ts';
import { standIns } from '../support/faults.ts';
import { capture, gateway, inbound, outbound, send, until } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';
import { bareGateway, LAN, networkOf, OFFICE, WAN } from '../support/router.ts';
import { stream } from '../support/stream.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

const ip = (gw, ...lines) =>
  gw.gateway.batch(
    'ip',
    lines.map((line) => line.split(' ')),
  );
const pings = async (leg, address) => (await leg.host.attempt('ping', ['-c1', '-W2', address])).status === 0;
const sameSoon = (gw, expected, what) =>
  until(async () => JSON.stringify(await networkOf(gw)) === JSON.stringify(expected), what, 20);

const BRIDGED = {
  ...OFFICE,
  interfaces: [
    { ...WAN, mtu: 1400, 'clamp-mss': false },
    { ...LAN, name: 'br0', bridge: { ports: ['lan0', 'lan1'] } },
  ],
};

test('a shaper alone touches no address, route or setting, and tracks no connection', async (t) => {
  const gw = await gateway(t);
  const before = await networkOf(gw);
  await gw.start({
    ...upload('1mbit'),
    interfaces: [{ name: 'wan0', description: 'uplink' }],
    system: { hostname: 'box' },
  });
  assert.deepEqual(await networkOf(gw), before);
  assert.doesNotMatch(await kernelText(gw), /\bct |nat/);
});

for (const how of ['an empty commit', 'clear', 'clear without a service']) {
  test(`${how} gives back what the machine had before`, async (t) => {
    const gw = await bareGateway(t, { legs: ['lan1'] });
    await ip(
      gw,
      'link set dev wan0 up',
      'address add 198.51.100.1/24 dev wan0',
      'address add 10.7.0.1/24 dev wan0',
      'route add default via 10.7.0.2',
    );
    const before = await networkOf(gw);
    await gw.start(BRIDGED);
    assert.ok(await pings(gw.inside, '198.51.100.2'));
    assert.match(await gw.gateway.run('ip', ['route', 'get', '203.0.113.1']), /via 198.51.100.2/);
    await gw.apply({ ...BRIDGED, interfaces: [{ ...WAN, addresses: '198.51.100.3/24' }, BRIDGED.interfaces[1]] });
    assert.deepEqual((await networkOf(gw)).links.find(([name]) => name === 'wan0').at(-1), [
      '10.7.0.1/24',
      '198.51.100.3/24',
    ]);
    await gw.kill();
    if (how !== 'clear without a service') await gw.start();
    await (how === 'an empty commit' ? gw.apply({ version: 1 }) : gw.service.json('clear'));
    assert.deepEqual(await networkOf(gw), before);
    assert.equal(await gw.gateway.run('nft', ['list', 'ruleset']), '');
  });
}

test('a wrong address under commit confirmed is undone by itself', async (t) => {
  const gw = await bareGateway(t, { config: OFFICE });
  const before = await networkOf(gw);
  const { child, done } = gw.service.spawn(['shell']);
  child.stdin.end('configure\nset interfaces lan0 addresses 192.168.9.1/24\ncommit confirmed 5s\n');
  assert.equal((await done).status, 0);
  assert.equal(await pings(gw.inside, '192.168.1.1'), false);
  await sameSoon(gw, before, 'the undoing');
  assert.ok(await pings(gw.inside, '198.51.100.2'));
});

test('routes and further addresses change under traffic without loss, and an unchanged router takes no step', async (t) => {
  const gw = await bareGateway(t);
  const programs = standIns(gw);
  await programs.start(OFFICE);
  await gw.outside.host.run('ip', ['address', 'add', '198.51.100.3/24', 'dev', 'eth0']);
  const wire = await capture(gw.outside);
  const stops = [4, 6].map((family) => stream(gw.inside, outbound({ family }), 300));
  const routes = [
    { to: 'default', via: '198.51.100.3' },
    OFFICE.routes[1],
    { to: '10.1.0.0/16', unreachable: true },
    { to: '10.2.0.0/16', interface: 'lan0', metric: 7 },
    { to: 'fd00:9::/48', via: 'fe80::9', interface: 'lan0' },
    { to: '10.3.0.0/16', via: '172.16.0.1' },
  ];
  const next = { ...OFFICE, routes, interfaces: [{ ...WAN, addresses: ['198.51.100.9/24', ...WAN.addresses] }, LAN] };
  assert.match((await gw.weir('apply', gw.write(next), '--dry-run')).stdout, /^ip address replace 198.51.100.9\/24/m);
  assert.match((await gw.apply(next)).stderr, /the route 10.3.0.0\/16 is waiting/);
  assert.deepEqual((await networkOf(gw)).routes, [
    'default 198.51.100.3 wan0 0',
    'unreachable 10.1.0.0/16   0',
    '10.2.0.0/16  lan0 7',
    'fd00:9::/48 fe80::9 lan0 1',
    'default 2001:db8::2 wan0 1',
  ]);
  await ip(gw, 'address add 172.16.0.2/24 dev lan0');
  await until(async () => (await networkOf(gw)).routes.includes('10.3.0.0/16 172.16.0.1 lan0 0'));
  await gw.apply(OFFICE);
  programs.reset();
  await gw.apply(OFFICE);
  assert.deepEqual(programs.steps(), []);
  const [four, six] = await Promise.all(stops.map((stop) => stop()));
  await wire.waitFor(four + six, ({ dstPort }) => dstPort === 9, 10);
});

test('what someone else undoes is done again, and a commit that fails or is killed leaves one whole router', async (t) => {
  const gw = await bareGateway(t, { legs: ['lan1'] });
  const programs = standIns(gw);
  await programs.start(OFFICE);
  const plain = await networkOf(gw);
  programs.reset();
  await gw.apply(BRIDGED);
  const [steps, bridged] = [programs.steps().length, await networkOf(gw)];
  for (const line of [
    'address flush dev wan0',
    'route del default',
    'link set dev wan0 down',
    'link set dev wan0 mtu 1300',
    'link set dev lan0 nomaster',
  ]) {
    await ip(gw, line);
    await sameSoon(gw, bridged, line);
  }
  await gw.gateway.set(['ipv4/ip_forward'], '0');
  await sameSoon(gw, bridged, 'forwarding');
  await ip(gw, 'link del dev br0');
  await sameSoon(gw, bridged, 'the bridge');

  await gw.apply(OFFICE);
  for (let step = 1; step <= steps; step++) {
    for (const fault of ['fail halfway', 'kill after']) {
      programs.spoil(step, fault);
      assert.equal((await gw.weir('apply', gw.write(BRIDGED))).status, 1);
      if (fault === 'kill after') await until(() => gw.service.pid === undefined).then(() => programs.start());
      assert.deepEqual(await networkOf(gw), plain, `${fault} at step ${step}`);
    }
  }
});

test('ports are named by MAC address, can swap names, and take their policies along', async (t) => {
  const gw = await bareGateway(t, { lan: 'wan0', wan: 'lan0' });
  const before = await networkOf(gw);
  const named = (...more) => ({
    ...OFFICE,
    ...upload('1mbit'),
    interfaces: [{ ...WAN, mac: gw.outside.gateway.mac.toUpperCase() }, ...more],
  });
  await gw.start({ version: 1 });
  const refused = await gw.weir('apply', gw.write(named()));
  assert.match(refused.stderr, /lan0 cannot be named wan0, as another interface is/);
  assert.deepEqual(await networkOf(gw), before);

  const spare = { name: 'dmz0', mac: '02:00:00:00:99:99', addresses: '10.9.0.1/24' };
  assert.match(
    (await gw.apply(named({ ...LAN, mac: gw.inside.gateway.mac }, spare))).stderr,
    /dmz0 is waiting for the port/,
  );
  await serveTcp(gw.outside.host, 80);
  assert.deepEqual(await callTcp(gw.inside.host, [['198.51.100.2', 80]], { patienceMs: 20_000 }), ['198.51.100.1 80']);
  assert.ok((await gw.class('root')).packets > 0);
  await ip(gw, `link add name usb0 address ${spare.mac} type veth peer name usb1`);
  await until(async () => (await gw.gateway.run('ip', ['address'])).match(/10.9.0.1\/24.* dmz0/));
  await ip(gw, 'link del dev dmz0');
  await gw.apply({ version: 1 });
  assert.deepEqual(await networkOf(gw), before);
});

test('a match names a host by its MAC address, in both families and both directions', async (t) => {
  const gw = await gateway(t);
  const { mac } = gw.inside;
  await gw.start(
    onWan([
      ...tree('output', '10mbit', { name: 'from it', rate: '1mbit', match: { src: mac } }),
      { name: 'down', parent: 'input', rate: '10mbit' },
      { name: 'to it', parent: 'down', rate: '1mbit', match: { dst: mac.replaceAll(':', '-') } },
    ]),
  );
  await assertCounted(
    gw,
    () => send(gw.inside, [outbound(), outbound({ family: 6 }), outbound({ src: '192.168.1.7' })]),
    { 'from it': 2, root: 1 },
  );
  await gw.inside.host.run('ip', ['address', 'add', '192.168.1.7/24', 'dev', 'eth0']);
  await gw.gateway.run('ping', ['-c1', '192.168.1.7']);
  await until(async () => (await gw.gateway.run('nft', ['list', 'ruleset'])).includes('192.168.1.7'));
  // ESP is not answered.
  await gw.inside.host.run(
    'nft',
    ['-f', '-'],
    'table inet t { chain c { type filter hook input priority 0; meta l4proto esp drop; }; }\n',
  );
  await assertCounted(gw, () => send(gw.outside, [inbound({ dst: '192.168.1.7', protocol: 50 }), inbound()]), {
    'to it': 1,
    down: 1,
  });
});

test('at start-up, a setting that one port refuses does not keep the others from their addresses', async (t) => {
  const gw = await bareGateway(t);
  await gw.start({ ...OFFICE, interfaces: [{ name: 'jumbo', mtu: 9000 }, WAN, LAN] });
  await gw.stop();
  // A macvlan takes no larger MTU than the interface under it.
  await ip(gw, 'link add link wan0 name jumbo type macvlan', 'address flush dev lan0', 'link set dev lan0 down');
  await gw.start();
  assert.ok(await pings(gw.inside, '198.51.100.2'));
  assert.match(gw.service.log, /not fully in force: .*jumbo mtu 9000/);
});

test("the machine's own routes and IPv6 addresses come back when what took them along is undone", async (t) => {
  const gw = await bareGateway(t);
  await ip(
    gw,
    'link set dev wan0 up',
    'address add 198.51.100.1/24 dev wan0',
    'address add 2001:db8::1/64 dev wan0 nodad',
    'route add default via 198.51.100.2 src 198.51.100.1',
    'route add ::/0 via 2001:db8::2 proto static',
  );
  const wan = (keys) => ({ version: 1, interfaces: [{ name: 'wan0', addresses: '198.51.100.1/24', ...keys }] });
  await gw.start(wan({}));
  const before = await networkOf(gw);
  for (const mistake of [
    wan({ addresses: '198.51.10.1/24' }),
    wan({ enabled: false }),
    { ...wan({}), routes: [{ to: 'default', via: '2001:db8::3', metric: 1024 }] },
  ]) {
    await gw.apply(mistake);
    assert.notDeepEqual((await networkOf(gw)).routes, before.routes);
    await gw.kill();
    await gw.start();
    await gw.apply(wan({}));
    assert.deepEqual(await networkOf(gw), before);
  }
});

test('a match names a host by its reservation, at the reserved address and at its others', async (t) => {
  const gw = await bareGateway(t);
  const reservations = [{ name: 'printer', mac: gw.inside.mac, address: '192.168.1.10' }];
  await gw.start({
    ...OFFICE,
    ...upload('10mbit', { name: 'printing', rate: '1mbit', match: { src: 'printer' } }),
    system: { 'name-servers': '198.51.100.2' },
    dhcp: [{ name: 'office', interface: 'lan0', reservations }],
  });
  await gw.gateway.run('ping', ['-c1', '-w20', 'fd00:1::2']);
  await until(async () => (await gw.gateway.run('nft', ['list', 'ruleset'])).includes('fd00:1::2'));
  const packets = ['192.168.1.10', 'fd00:1::2', '192.168.1.11'].map((src) => outbound({ src }));
  await assertCounted(gw, () => send(gw.inside, packets), { printing: 2, root: 1 });
});
