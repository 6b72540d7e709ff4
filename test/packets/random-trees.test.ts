import assert from 'node:assert/strict';
import { test } from 'node:test';
import { evaluate } from '../../src/config/evaluate.ts';
import { formatAddress } from '../../src/net/address.ts';
import { trace } from '../../src/pipeline/trace.ts';
import { seen } from '../support/classes.ts';
import { applyDirectly, capture, gateway, outbound, send, until } from '../support/gateway.ts';
import { Dice, randomPacket, randomTree } from '../support/random-policy.ts';

const SEEDS = Number(process.env.WEIR_SEEDS ?? 25);
const PACKETS = 500;
const keyOf = (it) => `${it.interface} ${it.direction} ${it.name}`;

test('random packets are counted, marked and dropped as trace says, in random trees', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const { features } = await gw.service.system();
  const route = { input: 'lan0', output: 'wan0' };

  for (let seed = 1; seed <= SEEDS; seed++) {
    const dice = new Dice(seed);
    const [input, output] = ['input', 'output'].map((it) =>
      dice.chance(80) ? randomTree(dice, it, features.marking) : [],
    );
    const config = { version: 1, cbq: { lan0: { classes: input }, wan0: { classes: output } } };
    const { accepted, problems } = evaluate(config);
    assert.ok(accepted, JSON.stringify(problems.filter(({ severity }) => severity === 'error')));
    await applyDirectly(gw, config);

    const packets = Array.from({ length: PACKETS }, () => outbound(randomPacket(dice)));
    const expected = new Map();
    const leaving = [];
    for (const packet of packets) {
      const { verdict, classes, policies } = trace(accepted.pipeline, route, packet);
      // Both policies classify before either queues, so a packet that is dropped counts only where it is dropped.
      const counting =
        verdict === 'forward' ? classes : classes.filter((it) => it.direction === policies.at(-1).direction);
      for (const key of counting.map(keyOf)) {
        const [count, bytes] = expected.get(key) ?? [0, 0];
        expected.set(key, [count + 1, bytes + (verdict === 'forward' ? packet.frameBytes : 0)]);
      }
      if (verdict === 'forward') leaving.push({ ...packet, tos: policies.at(-1)?.tosAfter ?? packet.tos });
    }

    const before = new Map((await gw.classes()).map((row) => [keyOf(row), row]));
    const wire = await capture(gw.outside);
    await send(gw.inside, packets);
    await wire.waitFor(leaving.length, undefined, 10).catch(() => undefined);
    const counted = new Map();
    await until(async () => {
      for (const row of await gw.classes()) {
        const was = before.get(keyOf(row));
        if (seen(row) !== seen(was)) counted.set(keyOf(row), [seen(row) - seen(was), row.bytes - was.bytes]);
      }
      return counted.size > 0 || expected.size === 0;
    });
    assert.deepEqual(counted, expected, `seed ${seed}`);
    const summary = (list) => list.map((it) => `${it.src} ${it.dst} ${it.frameBytes} ${it.tos}`).sort();
    assert.deepEqual(summary(await wire.stop()), summary(leaving), `seed ${seed}`);

    // Some releases of nft crash on listing what they can load.
    await gw.gateway.run('nft', ['list', 'ruleset']);

    const [sample] = packets;
    const ports = sample.srcPort ? ['--src-port', `${sample.srcPort}`, '--dst-port', `${sample.dstPort}`] : [];
    const answer = await gw.service.json(
      ...['trace', '--in', 'lan0', '--out', 'wan0', '--protocol', `${sample.protocol}`, '--tos', `${sample.tos}`],
      ...['--src', formatAddress(sample.src), '--dst', formatAddress(sample.dst), ...ports],
    );
    assert.deepEqual(answer, trace(accepted.pipeline, route, sample));
  }
});
