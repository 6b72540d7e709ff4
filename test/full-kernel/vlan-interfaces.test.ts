import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bareGateway, LAN, networkOf, OFFICE, WAN } from '../support/router.ts';

test('VLANs are made, routed, shaped, changed and removed', async (t) => {
  const gw = await bareGateway(t);
  const before = await networkOf(gw);
  const guests = (id) => ({
    ...OFFICE,
    interfaces: [
      { name: 'br7', bridge: { ports: 'guests' }, addresses: '10.7.0.1/24' },
      { name: 'guests', vlan: { parent: 'lan0', id } },
      WAN,
      LAN,
    ],
    cbq: { br7: { classes: [{ name: 'from guests', parent: 'input', rate: '1mbit' }] } },
  });
  const tagged = [
    'link add link eth0 name v7 up type vlan id 7',
    'address add 10.7.0.2/24 dev v7',
    'route replace default via 10.7.0.1',
  ];
  await gw.inside.host.batch(
    'ip',
    tagged.map((line) => line.split(' ')),
  );
  const getsOut = async (seconds) =>
    (await gw.inside.host.attempt('ping', ['-c1', `-w${seconds}`, '198.51.100.2'])).status === 0;

  await gw.start(guests(8));
  assert.equal(await getsOut(2), false);
  await gw.apply(guests(7));
  await gw.inside.host.run('ip', ['neigh', 'flush', 'all']);
  assert.ok(await getsOut(20));
  assert.ok((await gw.class('from guests')).packets > 0);
  await gw.apply({ version: 1 });
  assert.deepEqual(await networkOf(gw), before);
});
