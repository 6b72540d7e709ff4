import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { assertCounted } from '../support/classes.ts';
import { assertNear, capture, gateway, outbound, send } from '../support/gateway.ts';
import { NEEDS_MARKING } from '../support/kernel.ts';
import { together, wireRate } from '../support/rates.ts';

const GUEST = '192.168.1.200';

test('the branch office example does what its comments say', async (t) => {
  const example = readFileSync('examples/cbq.yaml', 'utf8');
  // Where only root may mark, an ordinary user still tests all the rest.
  const canMark = !NEEDS_MARKING.skip;
  const config = canMark ? example : example.replace(/^ +mark: ef\n/m, '');
  const gw = await gateway(t, { config, nat: true, insideAddresses: [GUEST] });

  await t.test('staff alone borrow the whole line, up and down, in both families', async () => {
    const [up] = await together(gw, { port: 443, family: 6 });
    const [down] = await together(gw, { reverse: true });
    assertNear(up, 20, 0.15);
    assertNear(down, 100, 0.2);
    assert.ok((await gw.class('web')).bytes > 5e6);
    assert.ok((await gw.class('staff-down')).bytes > 25e6);
  });

  await t.test('guests stop at their maximum, behind NAT', async () => {
    const [up] = await together(gw, { source: GUEST });
    const [down] = await together(gw, { source: GUEST, reverse: true });
    assertNear(up, 5, 0.15);
    assertNear(down, 30, 0.15);
  });

  await t.test('against staff, guests keep their guarantee and no more', async () => {
    const [staff, guests] = await together(gw, { parallel: 2 }, { source: GUEST });
    assertNear(staff, 18, 0.15);
    assertNear(guests, 2, 0.25);
  });

  await t.test(`voice is held to 2 Mbit/s${canMark ? ', and leaves marked EF' : ''}`, async () => {
    const wire = await capture(gw.outside);
    assertNear(await wireRate(gw, 6e6, { dstPort: 15000 }), 2e6, 0.1);
    const voice = (await wire.stop()).filter(({ dstPort }) => dstPort === 15000);
    assert.deepEqual([...new Set(voice.map(({ tos }) => tos))], [canMark ? 46 << 2 : 0]);
  });

  await t.test('voice is not delayed by a full line', async () => {
    const [call] = await Promise.all([gw.voice({ seconds: 3, omitSeconds: 1 }), together(gw, { parallel: 4 })]);
    assert.equal(call.loss, 0);
    assert.ok(call.medianMs < 10, `the delay is ${call.medianMs} ms`);
  });

  await t.test('telnet is dropped and counted', async () => {
    const wire = await capture(gw.outside);
    const telnet = [4, 6].map((family) => outbound({ family, protocol: 'tcp', dstPort: 23, tcpFlags: 2 }));
    const before = (await gw.class('no-telnet')).droppedPackets;
    await send(gw.inside, [...telnet, outbound({ dstPort: 23 })]);
    await wire.waitFor(1, ({ dstPort }) => dstPort === 23);
    assert.deepEqual(
      (await wire.stop()).filter(({ dstPort }) => dstPort === 23).map(({ protocol }) => protocol),
      [17],
    );
    assert.equal((await gw.class('no-telnet')).droppedPackets - before, 2);
  });

  await t.test('a host in neither network is counted by the root', async () => {
    await assertCounted(gw, () => send(gw.inside, [outbound({ src: '192.168.7.7' })]), { upload: 1 });
  });
});
