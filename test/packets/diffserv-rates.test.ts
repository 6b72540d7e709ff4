// Chains under load.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { across, chainOn, codepointOf, EDGE, elementsOf, tally } from '../support/chains.ts';
import { toPort, upload } from '../support/classes.ts';
import { assertNear, capture, flood, gateway, outbound, send, until } from '../support/gateway.ts';
import { NEEDS_METERING } from '../support/kernel.ts';
import { wireRate } from '../support/rates.ts';

const FRAME_BYTES = 1000;
const paced = (megabits, seconds) => ({ seconds, packetsPerSecond: (megabits * 1e6) / 8 / FRAME_BYTES });

/** Offers each flow its Mbit/s for 3 s. Returns what leaves in Mbit/s, by the key that `keyOf` gives. */
async function offer(gw, flows: [megabits: number, fields: object][], keyOf) {
  const packets = flows.flatMap(([megabits, fields]) =>
    Array.from({ length: megabits }, (_, at) => [at / megabits, outbound({ frameBytes: FRAME_BYTES, ...fields })]),
  );
  const arriving = await capture(gw.outside);
  const { seconds } = await flood(
    gw.inside,
    packets.sort(([a], [b]) => a - b).map(([, it]) => it),
    paced(packets.length, 3),
  );
  const counts = tally((await arriving.stop()).map(keyOf));
  return Object.fromEntries(
    Object.entries(counts).map(([key, count]) => [key, (count * FRAME_BYTES * 8) / seconds / 1e6]),
  );
}

function assertRates(rates, expected, tolerance = 0.15) {
  for (const [key, megabits] of Object.entries(expected))
    assertNear(rates[key] ?? 0, megabits, tolerance, `${key} of ${JSON.stringify(rates)}`);
}

const byPort = ({ dstPort }) => dstPort;

test('an edge polices voice, colours business traffic, and shares the rest 3 to 1', NEEDS_METERING, async (t) => {
  const gw = await gateway(t, { config: chainOn(EDGE) });
  assertRates(
    await offer(
      gw,
      [
        [12, { dstPort: 5432 }],
        [5, { tos: 0xb8 }],
      ],
      codepointOf,
    ),
    { af21: 4, af22: 4, af23: 4, ef: 2 },
    0.25,
  );
  assertRates(
    await offer(
      gw,
      [
        [20, { dstPort: 5432 }],
        [20, { dstPort: 9 }],
      ],
      byPort,
    ),
    { 5432: 15, 9: 5 },
  );
  assert.ok((await elementsOf(gw))['business-dropper'].droppedPackets > 0);
  assert.deepEqual(
    (await gw.classes()).map(({ name }) => name),
    ['expedited', 'assured', 'best-effort'],
  );

  const overload = flood(
    gw.inside,
    [5432, 9].map((dstPort) => outbound({ dstPort, frameBytes: FRAME_BYTES })),
    paced(40, 4),
  );
  const { medianMs, loss } = await gw.voice({ seconds: 2, tos: 0xb8 });
  await overload;
  assert.ok(medianMs < 10 && loss < 0.05, `${medianMs} ms, ${loss} lost`);
});

test(
  'a policer holds UDP to its rate, and lets TCP with merged packets reach most of it',
  NEEDS_METERING,
  async (t) => {
    const gw = await gateway(t, {
      config: chainOn({ start: 'm', meters: [{ name: 'm', rate: '10mbit', burst: 250_000, exceed: 'drop' }] }),
    });
    assertNear(await wireRate(gw, 20e6), 10e6, 0.1);
    const { rate } = await gw.upload({ seconds: 4, omitSeconds: 1 });
    assert.ok(rate > 8e6 && rate < 11.5e6, `${rate}`);
  },
);

test('priorities are strict, minimum and maximum rates hold, and schedulers nest', async (t) => {
  const queues = [
    { name: '1', priority: 9, 'max-rate': '20%', next: 'top' },
    { name: '2', priority: 2, next: 'inner' },
    { name: '3', priority: 1, next: 'inner' },
    { name: '4', 'min-rate': '2mbit', next: 'shares' },
    { name: '5', 'min-rate': '10%', next: 'top' },
  ];
  const schedulers = [
    { name: 'inner', method: 'priority', 'min-rate': '4mbit', next: 'shares' },
    { name: 'shares', method: 'wrr', priority: 5, 'min-rate': '6mbit', next: 'top' },
    { name: 'top', method: 'priority' },
  ];
  const classifiers = queues.map(({ name }) => ({ name: `to ${name}`, match: toPort(name), next: name }));
  const gw = await gateway(t, { config: chainOn({ rate: '10mbit', classifiers, queues, schedulers }) });
  const flooding = (...ports) =>
    offer(
      gw,
      ports.map((dstPort) => [8, { dstPort }]),
      byPort,
    );
  const all = await flooding(1, 2, 3, 4, 5);
  assertRates(all, { 1: 2, 2: 4.67, 4: 2.33, 5: 1 }, 0.2);
  assert.ok((all[3] ?? 0) < 0.4, JSON.stringify(all));
  await until(async () => (await gw.classes()).every(({ backlogPackets }) => backlogPackets === 0));
  assertRates(await flooding(2, 4), { 2: 6.67, 4: 3.33 }, 0.2);
  assert.ok((await flooding(3, 4))[3] > 3.5);
});

test('guarantees under a scheduler that has none come out of the line, not on top of it', async (t) => {
  const queues = [
    { name: '1', priority: 2 },
    { name: '2', 'min-rate': '4mbit', next: 'lower' },
    { name: '3', 'min-rate': '2mbit', next: 'lower' },
  ];
  const classifiers = queues.map(({ name }) => ({ name: `to ${name}`, match: toPort(name), next: name }));
  const schedulers = [{ name: 'lower', method: 'priority' }];
  const gw = await gateway(t, { config: chainOn({ rate: '10mbit', classifiers, queues, schedulers }) });
  const flows = [1, 2, 3].map((dstPort): [number, object] => [12, { dstPort }]);
  assertRates(await offer(gw, flows, byPort), { 1: 4, 2: 4, 3: 2 }, 0.25);
});

for (const type of ['tail', 'head']) {
  test(`a ${type} dropper keeps the ${type === 'tail' ? 'oldest' : 'newest'} packets`, async (t) => {
    const chain = {
      rate: '400kbit',
      start: 'd',
      droppers: [{ name: 'd', type, limit: 15_200, next: 'q' }],
      queues: [{ name: 'q' }],
    };
    const gw = await gateway(t, { config: chainOn(chain) });
    const packets = Array.from({ length: 60 }, (_, at) => outbound({ srcPort: at + 1, frameBytes: 1514 }));
    const arriving = await capture(gw.outside);
    await send(gw.inside, packets);
    const { droppedPackets } = await until(async () => {
      const { d, q } = await elementsOf(gw);
      return d.droppedPackets + q.packets === 60 && d;
    });
    const ports = (await arriving.waitFor(60 - droppedPackets)).map(({ srcPort }) => srcPort);
    assert.ok(ports.length >= 10 && ports.length < 25, String(ports));
    const kept = type === 'tail' ? ports.slice(0, 10) : ports.slice(-10);
    assert.deepEqual(
      kept,
      Array.from({ length: 10 }, (_, at) => at + (type === 'tail' ? 1 : 51)),
    );
  });
}

test("borrow-mark marks what is above a class's rate", NEEDS_METERING, async (t) => {
  const gw = await gateway(t, {
    config: upload('10mbit', { name: 'web', rate: '2mbit', mark: 'af11', 'borrow-mark': 'af13', match: toPort(80) }),
  });
  assertRates(
    await offer(
      gw,
      [
        [6, { dstPort: 80 }],
        [1, { dstPort: 9 }],
      ],
      codepointOf,
    ),
    { af11: 2, af13: 4, cs0: 1 },
  );
  assert.deepEqual((await across(gw, [outbound({ dstPort: 80, family: 6 })])).map(codepointOf), ['af11']);
});
