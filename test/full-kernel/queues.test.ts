import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toPort, upload } from '../support/classes.ts';
import { assertNear, capture, flood, gateway, outbound, send, until } from '../support/gateway.ts';
import { kernelText } from '../support/kernel.ts';

const QUEUES = { default: 'fq_codel', cake: 'cake', fifo: 'fifo' };
const port = (name) => 100 + Object.keys(QUEUES).indexOf(name);

const CONFIG = upload(
  '10mbit',
  ...Object.entries(QUEUES).map(([name, queue]) => ({
    name,
    rate: '400kbit',
    bounded: true,
    match: toPort(port(name)),
    ...(name !== 'default' && { queue }),
  })),
);

test('each queue holds the rate and counts its drops, and the fair ones spare a light flow', async (t) => {
  const gw = await gateway(t, { config: CONFIG });
  for (const [name, queue] of Object.entries(QUEUES)) {
    const dstPort = port(name);
    const wire = await capture(gw.outside);
    const bulk = flood(gw.inside, [outbound({ dstPort, frameBytes: 1000 })], { seconds: 6, packetsPerSecond: 250 });
    await wire.waitFor(50);
    const light = Array.from({ length: 40 }, (_, at) => outbound({ dstPort, srcPort: 7, frameBytes: 100 + at }));
    const sample = () => [gw.outside.host.received(gw.outside.device).bytes, performance.now()];
    const [bytes, began] = sample();
    await send(gw.inside, light, 15);
    const [bytesAfter, ended] = sample();
    const { packets: sent } = await bulk;
    assertNear(((bytesAfter - bytes) * 8000) / (ended - began), 400e3, 0.25, `the rate of ${name}`);

    const row = await until(async () => {
      const now = await gw.class(name);
      return now.backlogPackets === 0 && now;
    });
    const arrived = await wire.stop();
    assert.equal(row.queue, queue);
    assert.equal(row.packets, arrived.length);
    assert.equal(row.packets + row.droppedPackets, sent + light.length);
    assert.ok(row.droppedPackets > 0);
    if (queue !== 'fifo') assert.equal(arrived.filter(({ srcPort }) => srcPort === 7).length, light.length);
  }

  // A restarted service must recognise every kind of leaf, or it would replace them.
  const before = await kernelText(gw);
  await gw.stop();
  await gw.start();
  assert.equal(await kernelText(gw), before);
  assert.ok((await gw.class('cake')).droppedPackets > 0);
});
