import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encode } from 'dns-packet';
import { upload } from '../support/classes.ts';
import { hold, serve } from '../support/connections.ts';
import { inbound, outbound, send, until } from '../support/gateway.ts';
import { dnsmasqOn, resolve } from '../support/programs.ts';
import { managed } from '../support/snmp.ts';

const SERVER = '198.51.100.2';
const system = { 'name-servers': SERVER };
const to = (...addresses) => addresses.map((dst) => outbound({ dst }));

const known = async (gw) =>
  (await gw.service.json('show', 'domains')).flatMap((it) => it.addresses.map(({ address }) => address));
const knows = (gw, ...addresses) =>
  until(async () => (await known(gw)).join() === addresses.join(), addresses.join(), 40);
const classOf = async (gw, dst) =>
  await gw.service.json(
    'trace',
    '--in',
    'lan0',
    '--out',
    'wan0',
    '--src',
    '192.168.1.2',
    '--dst',
    dst,
    '--protocol',
    'udp',
  );

/** The service knows an address a moment before the kernel does. The DNS packets themselves are the root's. */
async function assertTaken(gw, name, inside, outside = []) {
  const count = async (packets) => {
    const before = (await gw.class(name)).packets;
    await send(gw.inside, packets);
    return (await gw.class(name)).packets - before;
  };
  await until(
    async () => (await count(to(...inside))) === inside.length && (await count(to(...outside))) === 0,
    `${name} to follow`,
    30,
  );
}

test("a name's class follows its DNS answer, and keeps the last one while DNS is down", async (t) => {
  const shaping = upload('10mbit', {
    name: 'shop',
    rate: '1mbit',
    match: { dst: '203.0.113.200', 'dst-domain': 'Shop.Example.' },
  });
  const { gw, nms } = await managed(t, { system, ...shaping });
  await until(async () => /no answer/.test((await gw.service.json('show', 'domains'))[0].trouble), 'the failure');
  await assertTaken(gw, 'shop', ['203.0.113.200']);

  const answering = (addresses) =>
    dnsmasqOn(gw.outside.host, 'local=/example/', `host-record=shop.example,${addresses},2`);
  let dns = await answering('203.0.113.1,2001:db8:9::1');
  await knows(gw, '203.0.113.1', '2001:db8:9::1');
  await assertTaken(gw, 'shop', ['203.0.113.1', '2001:db8:9::1', '203.0.113.200'], ['203.0.113.2']);
  const [{ keys }] = (await classOf(gw, '203.0.113.1')).policies[0].levels[1].tried;
  assert.deepEqual(keys[0].addresses, ['203.0.113.1', '2001:db8:9::1']);

  await dns.stop();
  dns = await answering('203.0.113.2');
  await knows(gw, '203.0.113.2');
  await assertTaken(gw, 'shop', ['203.0.113.2'], ['203.0.113.1', '2001:db8:9::1']);

  await dns.stop();
  await gw.stop();
  await gw.start();
  await until(async () => (await gw.service.json('show', 'domains'))[0].trouble, 'the failure');
  await assertTaken(gw, 'shop', ['203.0.113.2']);

  const row = await nms.row('shop');
  await row.set({ DestDomainNames: '*.bücher.example,-shop.example', SrcDomainName: 'a.example' });
  assert.deepEqual(await row.get('DestDomainNames', 'DestDomainName', 'SrcDomainNames'), [
    ...Array(2).fill('*.xn--bcher-kva.example'),
    'a.example',
  ]);
  assert.equal(await row.trySet({ DestDomainNames: 'a"b; drop' }), 'wrongValue at xtmClassDestDomainNames');
  assert.deepEqual(await known(gw), []);
});

test('a wildcard learns from the answers that clients get, and holds an address while it is in use', async (t) => {
  const shaping = upload('10mbit', { name: 'video', rate: '1mbit', match: { 'dst-domain': '*.video.example' } });
  const { gw } = await managed(t, { system, ...shaping }, { nat: true, outsideAddresses: ['203.0.113.2'] });
  const records = ['a.video.example,203.0.113.1,3', 'edge.cdn.example,203.0.113.2,3', 'video.example,203.0.113.3,3'];
  await dnsmasqOn(
    gw.outside.host,
    ...records.map((it) => `host-record=${it}`),
    'cname=b.c.video.example,edge.cdn.example,3',
  );
  await serve(gw.outside.host, 7000);
  await hold(gw.inside.host, { host: '203.0.113.2', port: 7000 });
  const unasked = encode({
    ...{ type: 'response', id: 1, questions: [{ type: 'A', name: 'x.video.example' }] },
    answers: [{ type: 'A', name: 'x.video.example', ttl: 600, data: '203.0.113.4' }],
  });
  await send(
    gw.outside,
    [unasked, Buffer.from('not DNS')].map((payload) =>
      inbound({ dst: '192.168.1.2', srcPort: 53, payload, frameBytes: 200 }),
    ),
  );
  for (const name of ['video.example', 'B.c.video.example', 'a.video.example'])
    await resolve(gw.inside.host, SERVER, name);
  await knows(gw, '203.0.113.1', '203.0.113.2');
  assert.match((await gw.weir('show', 'domains')).stdout, /203.0.113.2 .* heard for b.c.video.example/);
  await knows(gw, '203.0.113.2');
  await assertTaken(gw, 'video', ['203.0.113.2'], ['203.0.113.1', '203.0.113.3', '203.0.113.4']);
});
