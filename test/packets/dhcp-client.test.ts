// The gateway as a client of its provider, behind its own firewall.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { test } from 'node:test';
import { until } from '../support/gateway.ts';
import {
  addressesOf,
  askNetwork,
  dnsmasqOn,
  hasAddress,
  pidsOf,
  prefixServerOn,
  resolve,
} from '../support/programs.ts';
import { bareGateway, LAN } from '../support/router.ts';

const IPV4 = ['dhcp-range=198.51.100.50,198.51.100.50,1h', 'host-record=server.example,198.51.100.2'];
const SCOPE = { name: 'office', interface: 'lan0', range: '192.168.1.100-192.168.1.199' };
const office = (wan: object, ...inside: object[]) => ({
  version: 1,
  interfaces: [{ name: 'wan0', zone: 'outside', ...wan }, ...(inside.length > 0 ? inside : [LAN])],
  nat: { masquerade: ['wan0'] },
  dhcp: [SCOPE],
});
const defaultRoute = (gw, family: 4 | 6) => gw.gateway.run('ip', [`-${family}`, 'route', 'show', 'default']);
const forwardsTo = (gw, server: string) =>
  until(() => gw.service.log.includes(`using nameserver ${server}#53`), `dnsmasq to use ${server}`);

for (const userNamespace of [undefined, true]) {
  test(`dhcp gives an address, a route and name servers${userNamespace ? ', in a user namespace' : ''}`, async (t) => {
    const machine = () => [hostname(), readFileSync('/etc/resolv.conf', 'utf8')];
    const before = machine();
    const gw = await bareGateway(t, { userNamespace });
    const provider = await dnsmasqOn(gw.outside.host, ...IPV4, 'dhcp-option=12,renamed');
    await gw.start(office({ addresses: ['dhcp'] }));
    await hasAddress(gw.gateway, 'wan0', /^198\.51\.100\.50\/24/);
    await forwardsTo(gw, '198.51.100.2');
    assert.match(await defaultRoute(gw, 4), /via 198\.51\.100\.2 dev wan0/);
    assert.equal(await resolve(gw.inside.host, '192.168.1.1', 'server.example'), '198.51.100.2');
    assert.deepEqual(machine(), before);

    await gw.stop();
    assert.deepEqual(await addressesOf(gw.gateway, 'wan0'), ['198.51.100.50/24']);
    await gw.inside.host.run('ping', ['-c', '1', '-w', '20', '198.51.100.2']);
    const from = gw.service.log.length;
    await gw.start();
    await until(() => gw.service.log.slice(from).includes('leased 198.51.100.50'), 'the lease to be taken up again');
    assert.doesNotMatch(provider.printed(), /DHCPRELEASE/);

    await gw.apply(office({ addresses: ['198.51.100.1/24'] }));
    assert.deepEqual(await addressesOf(gw.gateway, 'wan0'), ['198.51.100.1/24']);
    assert.equal(await defaultRoute(gw, 4), '');
    assert.match(await gw.gateway.run('ip', ['route']), /198\.51\.100\.0\/24 dev wan0/);
  });
}

test('a lease is released when its client is removed, and cleared even if the client had stopped', async (t) => {
  const gw = await bareGateway(t);
  const provider = await dnsmasqOn(gw.outside.host, ...IPV4);
  await gw.start(office({ addresses: ['dhcp'] }));
  await forwardsTo(gw, '198.51.100.2');
  await gw.apply(office({}));
  await until(() => provider.printed().includes('DHCPRELEASE'), 'the release');
  assert.deepEqual(await addressesOf(gw.gateway, 'wan0'), []);

  await gw.apply(office({ addresses: ['dhcp'] }));
  await until(() => defaultRoute(gw, 4).then(Boolean), 'the default route');
  await gw.stop();
  await gw.start(office({}));
  assert.deepEqual([await addressesOf(gw.gateway, 'wan0'), await defaultRoute(gw, 4)], [[], '']);
});

test('a leased address and its route can be made static', async (t) => {
  const gw = await bareGateway(t);
  await dnsmasqOn(gw.outside.host, ...IPV4);
  await gw.start(office({ addresses: ['dhcp'] }));
  await forwardsTo(gw, '198.51.100.2');
  await gw.apply({ ...office({ addresses: ['198.51.100.50/24'] }), routes: [{ to: 'default', via: '198.51.100.2' }] });
  const routes = () => gw.gateway.run('ip', ['route', 'show', 'dev', 'wan0']);
  await until(async () => /^default via 198.*^198\.51\.100\.0\/24/ms.test(await routes()), 'both routes', 20);
  assert.match(await gw.gateway.run('ip', ['-4', 'address', 'show', 'dev', 'wan0']), /100\.50\/24.*valid_lft forever/s);
});

test('slaac and dhcpv6 each give their address, and leave the IPv4 client alone', async (t) => {
  const gw = await bareGateway(t);
  const ipv6 = ['dhcp-range=2001:db8::50,2001:db8::50,slaac,64,1h', 'dhcp-option=option6:dns-server,[2001:db8::2]'];
  await dnsmasqOn(gw.outside.host, ...IPV4, ...ipv6, 'enable-ra');
  await gw.start(office({ addresses: ['dhcp', 'slaac'] }));
  const own = await hasAddress(gw.gateway, 'wan0', /^2001:db8::.*\/64/);
  await forwardsTo(gw, '2001:db8::2');
  await hasAddress(gw.gateway, 'wan0', /^198/);
  assert.match(await defaultRoute(gw, 6), /via fe80:.* dev wan0/);
  assert.deepEqual(await addressesOf(gw.gateway, 'wan0'), ['198.51.100.50/24', own]);
  const before = await pidsOf(gw);

  await gw.apply(office({ addresses: ['dhcp', 'dhcpv6'] }));
  await hasAddress(gw.gateway, 'wan0', /^2001:db8::50\/128/);
  assert.deepEqual(await addressesOf(gw.gateway, 'wan0'), ['198.51.100.50/24', '2001:db8::50/128']);
  await until(() => defaultRoute(gw, 6).then(Boolean), 'the default route');
  const after = await pidsOf(gw);
  assert.deepEqual(
    Object.keys(after).filter((title) => after[title] !== before[title]),
    ['dhcpcd wan0 6'],
  );
});

test('a delegated prefix is split among the inside interfaces, advertised, and given back', async (t) => {
  const gw = await bareGateway(t, { legs: ['lan1'] });
  const { host } = gw.outside;
  await dnsmasqOn(host, 'dhcp-range=2001:db8::,ra-only');
  const provider = await prefixServerOn(host, 'eth0');
  const lan0 = { name: 'lan0', zone: 'inside', addresses: ['192.168.1.1/24'] };
  const lan1 = { name: 'lan1', zone: 'inside' };
  const delegating = office(
    { addresses: ['slaac'], 'request-prefix': 56 },
    { ...lan0, 'delegated-prefix': { from: 'wan0' } },
    { ...lan1, 'delegated-prefix': { from: 'wan0', subnet: 18 } },
  );
  await gw.start(delegating);
  await hasAddress(gw.gateway, 'lan0', /^2001:db8:aa00::1\/64/);
  await hasAddress(gw.gateway, 'lan1', /^2001:db8:aa00:12::1\/64/);
  assert.match(provider.printed(), /solicit \/56/);

  await gw.inside.host.run('ip', ['-6', 'address', 'flush', 'dev', 'eth0', 'scope', 'global']);
  await gw.inside.host.run('ip', ['-6', 'route', 'flush', 'default']);
  assert.match((await askNetwork(gw, gw.inside.host, 6)).addr1, /^2001:db8:aa00:0?:/);
  const [own] = (await hasAddress(gw.gateway, 'wan0', /^2001:db8::/)).split('/');
  await host.run('ip', ['route', 'add', '2001:db8:aa00::/56', 'via', own]);
  await gw.inside.host.run('ping', ['-c', '1', '-w', '20', '2001:db8::2']);

  await gw.apply({ ...delegating, routes: [{ to: '10.0.0.0/8', unreachable: true }] });
  assert.ok((await addressesOf(gw.gateway, 'lan0')).includes('2001:db8:aa00::1/64'), 'another commit keeps it');

  await gw.apply(office({}, lan0, lan1));
  await until(() => provider.printed().includes('release'), 'the release');
  assert.deepEqual(await addressesOf(gw.gateway, 'lan0'), ['192.168.1.1/24']);
  assert.doesNotMatch(await gw.gateway.run('ip', ['-6', 'route']), /2001:db8|default/);
});
