import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, readlinkSync, rmSync } from 'node:fs';
import { test } from 'node:test';
import { formatAddress } from '../../src/net/address.ts';
import {
  assertNear,
  call,
  capture,
  flood,
  framesFrom,
  gateway,
  inbound,
  outbound,
  send,
  until,
} from '../support/gateway.ts';

const isAlive = (pid: number): boolean => {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
};

for (const userNamespace of [undefined, true]) {
  test(`crafted packets cross the gateway both ways${userNamespace ? ' in a user namespace' : ''}`, async (t) => {
    const gw = await gateway(t, { userNamespace });
    assert.notEqual(readlinkSync(`/proc/${gw.gateway.pid}/ns/net`), readlinkSync('/proc/self/ns/net'));
    for (const [from, to, make] of [
      [gw.inside, gw.outside, outbound],
      [gw.outside, gw.inside, inbound],
    ] as const) {
      const packets = [
        ...['udp', 'tcp', 'icmp', 'gre', 'sctp'].map((protocol) => make({ protocol, tos: 0xb9 })),
        ...['udp', 'tcp', 'icmpv6', 'esp'].map((protocol) =>
          make({ protocol, family: 6, tos: 0x4a, frameBytes: 1514 }),
        ),
        make({ src: '198.51.100.77', dst: '192.168.1.77' }),
        make({ src: '10.1.2.3', dst: '198.51.100.77' }),
      ];
      const wire = await capture(to);
      await send(from, packets);
      const seen = await wire.waitFor(packets.length);
      const fields = (it: (typeof packets)[number]) =>
        [it.src, it.dst, it.protocol, it.tos, it.dstPort, it.frameBytes ?? 100].join();
      assert.deepEqual(seen.map(fields).sort(), packets.map(fields).sort());
      assert.ok(seen.every((it) => it.checksumsValid));
    }
  });
}

test('without NAT, a fragment is forwarded on its own', async (t) => {
  const gw = await gateway(t);
  const wire = await capture(gw.outside);
  for (const family of [4, 6] as const) {
    await send(
      gw.inside,
      framesFrom(gw.inside, [outbound({ family, frameBytes: 2000, fragmentBytes: 800 })]).slice(1, 2),
    );
  }
  assert.deepEqual(
    (await wire.waitFor(2)).map((it) => it.fragment?.offset),
    [800, 800],
  );
});

test('NAT hides inside addresses, and a further leg is reachable', async (t) => {
  const gw = await gateway(t, { nat: true, legs: ['up'], insideAddresses: ['192.168.1.200', 'fd00:7::7'] });
  const [wan, third] = await Promise.all([capture(gw.outside), capture(gw.leg('up'))]);
  await send(gw.inside, [outbound(), outbound({ dst: '192.168.2.9' })]);
  assert.deepEqual(
    (await wan.waitFor(1)).map((it) => formatAddress(it.src)),
    ['198.51.100.1'],
  );
  await third.waitFor(1);
  await wan.stop();
  const flows = await Promise.all([
    gw.download({ source: '192.168.1.200', seconds: 2, rate: 2e6 }),
    gw.upload({ source: 'fd00:7::7', seconds: 2, rate: 2e6, protocol: 'udp' }),
  ]);
  for (const { goodput } of flows) assertNear(goodput, 2e6, 0.25);
});

test('the modem limits each direction and delays voice', async (t) => {
  const gw = await gateway(t, { nat: true, bottleneck: { up: 4e6, down: 8e6 } });
  const idle = await call(gw.inside, gw.outside, { seconds: 1, tos: 0xb8 });
  assert.deepEqual([idle.up.loss, idle.down.loss], [0, 0]);
  const timing = { seconds: 3, omitSeconds: 2 };
  const [down, busy] = await Promise.all([
    gw.download({ ...timing, parallel: 4 }),
    call(gw.inside, gw.outside, timing),
  ]);
  assertNear(down.rate, 8e6, 0.25);
  assert.ok(busy.down.medianMs > idle.down.medianMs + 30, `${busy.down.medianMs} ms`);
  assertNear((await gw.upload({ seconds: 3, omitSeconds: 1, family: 6 })).rate, 4e6, 0.25);
});

test('without offloads TCP sends no merged packets', async (t) => {
  const gw = await gateway(t, { offloads: false });
  const wire = await capture(gw.outside);
  await gw.upload({ seconds: 1, rate: 2e6 });
  assert.equal(Math.max(...(await wire.stop()).map((it) => it.frameBytes)), 1514);
});

test('a flood keeps its count and its pace', async (t) => {
  const gw = await gateway(t);
  const packets = [outbound({ frameBytes: 64 }), outbound({ frameBytes: 64, dstPort: 10 })];
  const bulk = await flood(gw.inside, packets, { count: 5000, seconds: 60 });
  assert.equal(bulk.packets, 5000);
  assert.ok(bulk.nsPerPacket > 0);
  await until(() => gw.outside.host.received('eth0').packets >= 5000);
  assertNear((await flood(gw.inside, packets, { seconds: 2, packetsPerSecond: 200 })).packets, 400, 0.2);
});

test('closing leaves no process and no folder', async () => {
  const gw = await gateway(undefined);
  const { directory } = gw.sandbox;
  const pids = [gw.gateway.pid, gw.inside.host.pid, gw.outside.host.start('sleep', ['600']).child.pid ?? 0];
  await gw.close();
  assert.deepEqual(pids.filter(isAlive), []);
  assert.ok(!existsSync(directory));
  await assert.rejects(gw.gateway.run('true', []), /closed/);
});

test('everything dies with an owner that is killed', async (t) => {
  const script = `
    const { gateway } = await import('./test/support/gateway.ts');
    const gw = await gateway(undefined);
    const sleeper = gw.outside.host.start('sleep', ['600']);
    await gw.inside.host.agent.call('ping');
    console.log(JSON.stringify([gw.sandbox.directory, gw.gateway.pid, gw.inside.host.pid, sleeper.child.pid]));`;
  const owner = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', script]);
  t.after(() => owner.kill('SIGKILL'));
  const [directory, ...pids] = JSON.parse(String(await once(owner.stdout, 'data'))) as [string, ...number[]];
  t.after(() => rmSync(directory, { recursive: true }));
  assert.ok(pids.every(isAlive));
  owner.kill('SIGKILL');
  await until(() => !pids.some(isAlive), 'the processes to end');
});
