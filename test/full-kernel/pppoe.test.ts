// The gateway dials a real pppoe-server.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { until } from '../support/gateway.ts';
import { addressesOf, crash, dnsmasqOn, hasAddress, pidsOf, prefixServerOn, resolve } from '../support/programs.ts';
import { bareGateway, LAN } from '../support/router.ts';

const ACCOUNT = { user: 'office "1"@isp.example', password: String.raw`s3cret "#\n' noauth` };
const SECRETS = String.raw`"office \"1\"@isp.example" * "s3cret \"#\\n' noauth" *`;
const SERVER_OPTIONS = ['require-chap', 'ms-dns 10.64.0.1', 'ifname line0', '+ipv6', 'noccp'];

/** Offers the service "business". Its end of a session is called line0. */
function startProvider(gw) {
  const folder = join(gw.sandbox.directory, 'ppp');
  mkdirSync(folder);
  writeFileSync(join(folder, 'chap-secrets'), `${SECRETS}\n`, { mode: 0o600 });
  writeFileSync(join(folder, 'pppoe-server-options'), `${SERVER_OPTIONS.join('\n')}\n`);
  const privately = 'mount -n --bind "$0" /etc/ppp && exec "$@"';
  const server = ['pppoe-server', '-F', '-k', '-g', 'pppoe.so', '-I', 'eth0', '-L', '10.64.0.1'];
  const offer = ['-S', 'business', '-R', '10.64.0.100'];
  gw.outside.host.start('unshare', ['--mount', 'sh', '-c', privately, folder, ...server, ...offer]);
}

const office = (pppoe: object, more: object = {}, lan: object = LAN) => ({
  version: 1,
  interfaces: [{ name: 'dsl0', zone: 'outside', pppoe: { parent: 'wan0', ...ACCOUNT, ...pppoe }, ...more }, lan],
  nat: { masquerade: ['dsl0'] },
  dhcp: [{ name: 'office', interface: 'lan0', range: '192.168.1.100-192.168.1.199' }],
  cbq: { dsl0: { classes: [{ name: 'up', parent: 'output', rate: '10mbit' }] } },
});

test('a PPPoE session', async (t) => {
  const gw = await bareGateway(t);
  const { host } = gw.outside;
  startProvider(gw);
  await host.run('ip', ['address', 'add', '203.0.113.9/32', 'dev', 'lo']);
  const link = () => gw.gateway.attempt('ip', ['link', 'show', 'dev', 'dsl0']).then(({ stdout }) => stdout);
  const reaches = async () =>
    (await gw.inside.host.attempt('ping', ['-c', '1', '-W', '1', '203.0.113.9'])).status === 0;
  const logs = (text: string) => {
    const from = gw.service.log.length;
    return () => until(() => gw.service.log.includes(text, from), `the log to say ${text}`);
  };

  await t.test('is refused with the wrong password', async () => {
    const refused = logs('authentication failed');
    await gw.start(office({ password: 'wrong' }));
    await refused();
    assert.deepEqual(await addressesOf(gw.gateway, 'dsl0'), []);
  });

  await t.test('gets its name, an address, the default route and name servers, and is shaped', async () => {
    const names = await dnsmasqOn(host, 'host-record=server.example,203.0.113.9');
    const learnt = logs('using nameserver 10.64.0.1#53');
    await gw.apply(office({ service: 'business' }));
    await hasAddress(gw.gateway, 'dsl0', /^10\.64\.0\.1\d\d/);
    await until(reaches, 'the server to answer');
    assert.match(await link(), /mtu 1492 /);
    await learnt();
    assert.equal(await resolve(gw.inside.host, '192.168.1.1', 'server.example'), '203.0.113.9');
    await until(async () => (await reaches()) && (await gw.class('up')).packets > 0, 'the class to count');
    const { 'pppd dsl0': pid } = await pidsOf(gw);
    assert.doesNotMatch(gw.service.log + readFileSync(`/proc/${pid}/cmdline`, 'utf8'), /s3cret/);
    await names.stop();
  });

  await t.test('outlasts a killed service', async () => {
    const before = [await pidsOf(gw), await addressesOf(gw.gateway, 'dsl0')];
    await crash(t, gw);
    assert.ok(await reaches());
    await gw.start();
    assert.deepEqual([await pidsOf(gw), await addressesOf(gw.gateway, 'dsl0')], before);
  });

  await t.test('takes an MTU and a delegated prefix, and gets both again when it redials', async () => {
    const lan = { ...LAN, addresses: ['192.168.1.1/24'], 'delegated-prefix': { from: 'dsl0', subnet: 1 } };
    await gw.apply(office({}, { mtu: 1400, addresses: ['slaac'] }, lan));
    for (const isLast of [false, true]) {
      await until(reaches, 'the server to answer');
      assert.match(await link(), /mtu 1400 /);
      await host.run('ip', ['address', 'add', '2001:db8:5::1/64', 'dev', 'line0']);
      const servers = await Promise.all([
        prefixServerOn(host, 'line0'),
        dnsmasqOn(host, 'port=0', 'dhcp-range=2001:db8:5::,ra-only'),
      ]);
      await hasAddress(gw.gateway, 'dsl0', /^2001:db8:5:/);
      await until(() => /request|rebind/.test(servers[0].printed()), 'the prefix to be asked for');
      await hasAddress(gw.gateway, 'lan0', /^2001:db8:aa00:1::1\/64/);
      assert.ok(gw.service.log.includes(`DUID 00:03:00:01:${gw.outside.gateway.mac}`));
      await Promise.all(servers.map((it) => it.stop()));
      if (isLast) break;
      const hungUp = logs('Connection terminated');
      // The provider's pppd, which this test's server started.
      process.kill(Number.parseInt(readFileSync('/run/line0.pid', 'utf8')));
      await hungUp();
    }
  });

  await t.test('is not had from a server without the service, and ends when it is removed', async () => {
    const timedOut = logs('Timeout waiting for PADO');
    await gw.apply(office({ service: 'home' }));
    await timedOut();
    assert.equal(await link(), '');
    await gw.apply({ version: 1, interfaces: [LAN] });
    assert.deepEqual(await pidsOf(gw), {});
  });
});
