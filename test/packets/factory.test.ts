import assert from 'node:assert/strict';
import { test } from 'node:test';
import { factoryConfig } from '../../src/config/factory.ts';
import { askNetwork, dnsmasqOn, hasAddress } from '../support/programs.ts';
import { bareGateway } from '../support/router.ts';
import { callTcp, serveTcp } from '../support/tcp.ts';

test('out of the box, hosts on either inside port get leases and NAT, and SSH is closed from outside', async (t) => {
  const gw = await bareGateway(t, { wan: 'eth0', lan: 'eth1', legs: ['eth2'] });
  const provider = gw.outside.host;
  await Promise.all([
    dnsmasqOn(provider, 'dhcp-range=198.51.100.50,198.51.100.50,1h'),
    serveTcp(provider, 80),
    serveTcp(gw.gateway, 22),
  ]);
  // Time servers need chrony, which would take over the clock of the machine that tests.
  await gw.start({ ...(factoryConfig(['eth0', 'eth1', 'eth2']) as object), system: undefined });
  await hasAddress(gw.gateway, 'eth0', /^198\.51\.100\.50\//);

  const inside = [gw.inside, gw.leg('eth2')].map(async ({ host }) => {
    await host.run('ip', ['address', 'flush', 'dev', 'eth0', 'scope', 'global']);
    const lease = await askNetwork(gw, host, 4);
    assert.match(lease.ip_address, /^192\.168\.1\.[12]\d\d$/);
    const answers = await callTcp(host, [
      ['198.51.100.2', 80],
      [lease.routers, 22],
    ]);
    assert.deepEqual(answers, ['198.51.100.50 80', `${lease.ip_address} 22`]);
  });
  await provider.run('ip', ['route', 'replace', 'default', 'via', '198.51.100.50']);
  const fromOutside = callTcp(provider, [
    ['198.51.100.50', 22],
    ['192.168.1.1', 22],
  ]);
  await Promise.all(inside);
  assert.deepEqual(await fromOutside, ['silence', 'silence']);
});
