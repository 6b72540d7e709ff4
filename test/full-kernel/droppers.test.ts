// RED and drop precedences, which need GRED.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { across, chainOn, codepointOf, elementsOf, tally } from '../support/chains.ts';
import { toPort } from '../support/classes.ts';
import { capture, flood, gateway, outbound, until } from '../support/gateway.ts';

const random = (name, least, more = {}) => ({
  name,
  type: 'random',
  'min-threshold': least,
  'max-threshold': 2 * least,
  limit: 200_000,
  weight: 8,
  ...more,
});
const chainOf = (...droppers) =>
  chainOn({
    rate: '1mbit',
    classifiers: droppers.map(({ name }, at) => ({ name: `to ${name}`, match: toPort(at + 1), next: name })),
    droppers: droppers.map((it) => ({ ...it, next: 'q' })),
    queues: [{ name: 'q' }],
  });

/** Offers each port the same for 4 s, and returns what has left. The line carries 125 frames a second. */
async function overload(gw, ports, framesEach, fields = {}) {
  const arriving = await capture(gw.outside);
  const packets = ports.map((dstPort) => outbound({ dstPort, frameBytes: 1000, ...fields }));
  const { packets: sent } = await flood(gw.inside, packets, {
    count: 4 * framesEach * ports.length,
    seconds: 60,
    packetsPerSecond: framesEach * ports.length,
  });
  await until(async () => (await gw.class('q')).backlogPackets === 0);
  return { sentEach: sent / ports.length, arrived: await arriving.stop() };
}

test('droppers of every kind, in one gateway', async (t) => {
  const gw = await gateway(t, { config: chainOf(random('early', 10_000)) });
  const qdiscs = () => gw.gateway.run('tc', ['-d', 'qdisc', 'show', 'dev', 'wan0']);

  await t.test('RED drops long before the limit, with the weight that was asked for', async () => {
    assert.match(await qdiscs(), /vq 1 .*min 10000b max 20000b .*ewma 3 probability 0\.1/);
    const { sentEach, arrived } = await overload(gw, [1], 170);
    // The queue could have held all that was too much.
    assert.ok(sentEach - arrived.length > 60, `${arrived.length} of ${sentEach}`);
    assert.equal((await elementsOf(gw)).early.droppedPackets, sentEach - arrived.length);
  });

  await t.test('with ECN it marks in place of dropping', async () => {
    await gw.apply(chainOf(random('early', 10_000, { ecn: true, weight: 512 })));
    assert.match(await qdiscs(), /vq 1 .*ecn .*ewma 9 /);
    const { sentEach, arrived } = await overload(gw, [1], 160, { tos: 2 });
    assert.equal(arrived.length, sentEach);
    assert.ok(arrived.some(({ tos }) => tos === 3));
  });

  for (const [kind, droppers] of Object.entries({
    random: [random('green', 60_000), random('yellow', 25_000), random('red', 5000)],
    tail: [100_000, 40_000, 8000].map((limit, at) => ({ name: ['green', 'yellow', 'red'][at], limit })),
  })) {
    await t.test(`${kind} droppers on one queue drop red first and green last`, async () => {
      await gw.apply(chainOf(...droppers));
      await gw.weir('clear', 'counters');
      const { sentEach, arrived } = await overload(gw, [1, 2, 3], 80);
      const { 1: green, 2: yellow, 3: red = 0 } = tally(arrived.map(({ dstPort }) => dstPort));
      assert.ok(
        green === sentEach && yellow < green && red < yellow / 3,
        `${green}, ${yellow} and ${red} of ${sentEach}`,
      );
      const elements = await elementsOf(gw);
      assert.deepEqual(
        ['green', 'yellow', 'red'].map((it) => elements[it].droppedPackets),
        [0, sentEach - yellow, sentEach - red],
      );
    });
  }

  await t.test("RFC 4594's example applies, and is found again as it is", async () => {
    const example = readFileSync('examples/service-classes.yaml', 'utf8');
    await gw.apply(example);
    const arrived = await across(
      gw,
      [46, 18, 22, 5].map((dscp) => outbound({ tos: dscp << 2 })),
    );
    assert.deepEqual(arrived.map(codepointOf).sort(), ['af21', 'af23', 'cs0', 'ef']);
    await gw.gateway.run('ip', ['link', 'add', 'name', 'news', 'type', 'bridge']);
    assert.match((await gw.weir('apply', '--dry-run', gw.write(example))).stdout, /needs no step/);
  });
});
