// The size of the kernel's table is the whole machine's, so it is made small only in the guest.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { onWan } from '../support/classes.ts';
import { autoClassesOf, hold, lineWith, serve, trackerOf } from '../support/connections.ts';
import { gateway, outbound, send, until } from '../support/gateway.ts';

const MAX = '/proc/sys/net/netfilter/nf_conntrack_max';

test('this kernel takes every rule that keeps state, and a full table is counted and reported', async (t) => {
  assert.match(readFileSync('/proc/mounts', 'utf8'), /^folder0 \S+ 9p /m, 'run this test in the guest');
  const children = {
    up: [
      { name: 'files', match: { application: 'ftp,tftp,telnetEstablished' } },
      {
        name: 'blocked',
        bounded: true,
        'drop-events': true,
        match: { 'icmp-type': 'redirect', 'dst-domain': '*.example', operator: 'or' },
      },
      { name: 'guarded', match: { 'dst-port': 7000 }, 'syn-protect': 'intervene' },
      { name: 'hosts', match: { src: '192.168.1.0/24' }, 'auto-class': {} },
    ],
    down: [],
  };
  const fragments = { action: 'classify', 'max-size': 9000 };
  const gw = await gateway(t, {
    nat: true,
    config: onWan(
      lineWith((root) => children[root]),
      { fragments },
    ),
  });
  const server = await serve(gw.outside.host, 7000, 7001);
  const client = await hold(gw.inside.host, ...[7000, 7001].map((port) => ({ host: '198.51.100.2', port })));
  await until(async () => (await autoClassesOf(gw)).length === 1, 'an auto class');
  assert.ok(existsSync('/sys/module/nf_nat_ftp'));

  const usual = readFileSync(MAX, 'utf8');
  t.after(() => writeFileSync(MAX, usual));
  writeFileSync(MAX, '2');
  const calls = Array.from({ length: 20 }, (_, at) =>
    outbound({ protocol: 'tcp', srcPort: 1000 + at, tcpFlags: 0x02 }),
  );
  await until(async () => {
    await send(gw.inside, calls);
    return (await trackerOf(gw)).classes.some(({ noResources }) => noResources > 0);
  }, 'a class to count them');
  assert.match(gw.service.log, /table of 2 connections is full, and has lost \d+ connections/);

  await gw.service.json('clear', 'connection', '--port', '7000-7001');
  for (const port of [7000, 7001]) for (const end of [client, server]) await end.says(`ECONNRESET ${port}`);
});
