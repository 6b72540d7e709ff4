// The gateway as a DHCP server, a DNS forwarder and an IPv6 router, with dhcpcd as its client.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { until } from '../support/gateway.ts';
import { askNetwork, dnsmasqOn, leasesOf, pidsOf, resolve } from '../support/programs.ts';
import { bareGateway, LAN, OFFICE, WAN } from '../support/router.ts';

const system = { 'name-servers': ['198.51.100.2'] };
const SCOPE = { name: 'office', interface: 'lan0', range: '192.168.1.100-192.168.1.199' };
const forget = (leg) => leg.host.run('ip', ['address', 'flush', 'dev', 'eth0', 'scope', 'global']);

test('a client gets a lease, resolves a name and reaches a server through NAT, in its class', async (t) => {
  const classes = [
    { name: 'up', parent: 'output', rate: '10mbit' },
    { name: 'leased', parent: 'up', rate: '1mbit', match: { src: SCOPE.range } },
  ];
  const more = Object.entries({ system, cbq: { wan0: { classes } } }).map(([k, v]) => `${k}: ${JSON.stringify(v)}\n`);
  const gw = await bareGateway(t, { config: readFileSync('examples/gateway.yaml', 'utf8') + more.join('') });
  await dnsmasqOn(gw.outside.host, 'host-record=server.example,198.51.100.2');
  // Only NAT can bring the answers back.
  await gw.outside.host.run('ip', ['route', 'delete', 'default']);
  await forget(gw.inside);

  const lease = await askNetwork(gw, gw.inside.host, 4, 'hostname laptop');
  assert.match(lease.ip_address, /^192\.168\.1\.1\d\d$/);
  assert.deepEqual(
    [lease.routers, lease.domain_name_servers, lease.subnet_cidr, lease.dhcp_lease_time],
    ['192.168.1.1', '192.168.1.1', '24', '43200'],
  );
  const server = await resolve(gw.inside.host, lease.domain_name_servers, 'server.example');
  assert.equal(server, '198.51.100.2');
  await gw.inside.host.run('ping', ['-c', '3', '-i', '0.01', server]);
  assert.equal((await gw.class('leased')).packets, 3);
  assert.equal(await resolve(gw.inside.host, '192.168.1.1', 'laptop'), lease.ip_address);

  await t.test('the lease is shown, and survives a restart', async () => {
    const [{ expires, ...shown }] = await leasesOf(gw);
    const address = lease.ip_address;
    assert.deepEqual(shown, { address, mac: gw.inside.mac, name: 'laptop', interface: 'lan0', reserved: false });
    assert.ok(Math.abs(Date.parse(expires as string) - Date.now() - 43_200_000) < 300_000);
    assert.match((await gw.weir('show', 'leases')).stdout, /192\.168\.1\.1\d\d +02:\S+ +laptop +lan0 /);
    await gw.stop();
    await gw.start();
    assert.equal((await leasesOf(gw))[0].expires, expires);
    assert.equal(await resolve(gw.inside.host, '192.168.1.1', 'laptop'), address);
  });

  await t.test('DNS listens only on the served interface', async () => {
    const sockets = await gw.gateway.run('ss', ['-Hlntu', 'sport', '=', ':53']);
    assert.match(sockets, /192\.168\.1\.1:53/);
    assert.doesNotMatch(sockets, /198\.51\.100\.1|wan0|127\.0\.0\.1|(\*|0\.0\.0\.0|\[::\]):53/);
  });
});

test('each interface is served with its own reservations, lease time, domain and name servers', async (t) => {
  const gw = await bareGateway(t, { legs: ['lan1'] });
  const guest = gw.leg('lan1');
  const reservations = [
    { name: 'printer', mac: gw.inside.mac, address: '192.168.1.10' },
    // dnsmasq has other meanings for these words.
    { name: '12h', mac: '02:00:00:ff:00:01', address: '192.168.1.11' },
    { name: '123', mac: '02:00:00:ff:00:02', address: '192.168.1.12' },
  ];
  const office = { ...SCOPE, 'lease-time': '30m', domain: 'office.example', reservations };
  const guests = {
    ...{ name: 'guests, # port=0', interface: 'lan1', 'name-servers': ['198.51.100.2', '2001:db8::2'] },
    reservations: [{ name: 'ignore', mac: guest.mac, address: '192.168.2.20' }],
  };
  const interfaces = [WAN, LAN, { name: 'lan1', zone: 'inside', addresses: ['192.168.2.1/25', 'fd00:2::1/64'] }];
  const firewall = {
    rules: [
      {
        name: 'keep off',
        action: 'drop',
        from: 'lan1',
        to: 'gateway',
        match: { protocol: 'udp', 'dst-port': '60-70' },
      },
    ],
  };
  await gw.start({ ...OFFICE, system, interfaces, dhcp: [office, guests], firewall });
  await Promise.all([forget(gw.inside), forget(guest)]);
  const ask = (family: 4 | 6) => Promise.all([gw.inside, guest].map(({ host }) => askNetwork(gw, host, family)));

  const facts = ['ip_address', 'subnet_cidr', 'host_name', 'dhcp_lease_time', 'domain_name', 'domain_name_servers'];
  assert.deepEqual(
    (await ask(4)).map((lease) => facts.map((fact) => lease[fact])),
    [
      ['192.168.1.10', '24', 'printer', '1800', 'office.example', '192.168.1.1'],
      ['192.168.2.20', '25', 'ignore', '43200', undefined, '198.51.100.2'],
    ],
  );
  assert.equal(await resolve(gw.inside.host, '192.168.1.1', 'printer.office.example'), '192.168.1.10');
  assert.equal(await resolve(gw.inside.host, '192.168.1.1', '123.office.example'), '192.168.1.12');
  assert.deepEqual(
    (await leasesOf(gw)).map((it) => [it.name, it.interface, it.reserved]),
    [
      ['printer', 'lan0', true],
      ['ignore', 'lan1', true],
    ],
  );

  const [inOffice, asGuest] = await ask(6);
  assert.match(inOffice.addr1, /^fd00:1::/);
  assert.match(inOffice.rdnss1_servers, /^(fe80::|fd00:1::1$)/);
  assert.equal(inOffice.dnssl1_search, 'office.example');
  assert.match(asGuest.addr1, /^fd00:2::/);
  assert.equal(asGuest.rdnss1_servers, '2001:db8::2');
  await gw.inside.host.run('ping', ['-c', '1', '-w', '20', '2001:db8::2']);

  await t.test('router-advertisements: false silences one interface', async () => {
    const from = gw.service.log.length;
    await gw.apply({ ...OFFICE, system, interfaces, dhcp: [{ ...office, 'router-advertisements': false }, guests] });
    const advertisements = (host) =>
      /Icmp6InRouterAdvertisements\s+(\d+)/.exec(readFileSync(`/proc/${host.pid}/net/snmp6`, 'utf8'))?.[1];
    const before = advertisements(gw.inside.host);
    await askNetwork(gw, guest.host, 6);
    assert.equal(advertisements(gw.inside.host), before);
    assert.doesNotMatch(gw.service.log.slice(from), /advertisement on .*(lan0|fd00:1:)/);
  });
});

test('other name servers take effect without a restart', async (t) => {
  const gw = await bareGateway(t, { config: { ...OFFICE, system, dhcp: [SCOPE] } });
  const serve = (on: string, answer: string) =>
    dnsmasqOn(gw.outside.host, 'bind-interfaces', `listen-address=${on}`, `host-record=which.example,${answer}`);
  await Promise.all([serve('198.51.100.2', '203.0.113.4'), serve('2001:db8::2', '203.0.113.6')]);
  const which = () => resolve(gw.inside.host, '192.168.1.1', 'which.example');
  assert.equal(await which(), '203.0.113.4');
  const pids = await pidsOf(gw);
  await gw.apply({ ...OFFICE, system: { 'name-servers': ['2001:db8::2'] }, dhcp: [SCOPE] });
  await until(async () => (await which()) === '203.0.113.6', 'the other server to answer');
  assert.deepEqual(await pidsOf(gw), pids);
});
