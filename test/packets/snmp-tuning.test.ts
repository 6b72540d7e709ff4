// What CBQ's tuning columns do to packets.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toPort, upload } from '../support/classes.ts';
import { capture, outbound, send, until } from '../support/gateway.ts';
import { together } from '../support/rates.ts';
import { managed } from '../support/snmp.ts';

/** How many of 100 frames, sent at once, neither wait nor are dropped. Each takes 100 ms of the class's rate. */
async function passAtOnce(gw, name, dstPort) {
  await send(gw.inside, Array(100).fill(outbound({ dstPort, frameBytes: 1000 })));
  const row = await until(async () => {
    const now = await gw.class(name);
    return now.packets + now.droppedPackets + now.backlogPackets === 100 && now;
  });
  return row.packets;
}

test('MaxIdle and OffTime let a burst pass at once', async (t) => {
  const { gw, nms } = await managed(
    t,
    upload('100mbit', { name: 'plain', rate: '80kbit', bounded: true, match: toPort(1) }),
  );
  const make = async (name, DestPorts, values) =>
    (await nms.row(name)).set({ RowStatus: 'createAndGo', Parent: 'root', DestPorts, ...values });
  await make('saver', '2', { Rate: 80_000, Bounded: 'true', MaxIdle: 5e6 });
  await make('sprinter', '3', { Rate: 8000, MaxRate: 80_000, OffTime: 5e6 });
  await (await capture(gw.inside)).stop();
  assert.ok((await passAtOnce(gw, 'plain', 1)) < 25);
  assert.ok((await passAtOnce(gw, 'saver', 2)) > 45);
  assert.ok((await passAtOnce(gw, 'sprinter', 3)) > 45);
});

test('MinIdle lowers the share of spare bandwidth', async (t) => {
  const twin = (name, port) => ({ name, rate: '100kbit', match: toPort(port) });
  const { gw, nms } = await managed(t, upload('8mbit', twin('a', 5301), twin('b', 5302)));
  await (await nms.row('b')).set({ MinIdle: -300_000 });
  const [a, b] = await together(gw, { port: 5301 }, { port: 5302 });
  assert.ok(a > 2.5 * b && a < 6 * b, `${a} and ${b} Mbit/s`);
});

test("the elasticity scales a class's queue", async (t) => {
  const { gw, nms } = await managed(t, upload('100mbit'));
  const held = async (name, port, QueueElasticityFactor) => {
    const row = await nms.row(name);
    await row.set({
      RowStatus: 'createAndGo',
      Parent: 'root',
      Rate: 16_000,
      Bounded: 'true',
      DestPorts: port,
      QueueElasticityFactor,
    });
    await send(gw.inside, Array(300).fill(outbound({ dstPort: port, frameBytes: 1500 })));
    return { size: await row.number('QueueSize'), waiting: (await gw.class(name)).backlogPackets };
  };
  const [usual, long] = [await held('usual', 1, 100), await held('long', 2, 500)];
  assert.ok(long.size >= 4 * usual.size && long.waiting > 2 * usual.waiting, JSON.stringify({ usual, long }));
});
