import assert from 'node:assert/strict';
import { test } from 'node:test';
import { evaluate } from '../../src/config/evaluate.ts';
import { formatAddress } from '../../src/net/address.ts';
import { formatMac, parseMac } from '../../src/net/mac.ts';
import { trace } from '../../src/pipeline/trace.ts';
import { bridged, dot1ad, dot1q, framesOf, tagged } from '../support/bridge.ts';
import { seen } from '../support/classes.ts';
import { capture, outbound, send, until } from '../support/gateway.ts';
import { Dice, randomPacket, randomTree } from '../support/random-policy.ts';

const SEEDS = Number(process.env.WEIR_SEEDS ?? 12);
const PACKETS = 400;
const keyOf = (it) => `${it.interface} ${it.direction} ${it.name}`;
const vlan = (dice: Dice) => 250 + dice.below(12);
const mac = (dice: Dice, end: string) => `02:00:00:0${end === 'src' ? 1 : 2}:00:${16 + dice.below(30)}`;

/** Gives some matches the keys that only a bridge can see. */
function withFrameKeys(dice: Dice, classes) {
  const [macs, vlans] = [dice.pick([0, 30, 100]), dice.pick([0, 30, 100])];
  for (const { match, parent } of classes) {
    if (match === undefined || !parent.includes('-')) continue;
    for (const end of ['src', 'dst'].filter((it) => match[it] && dice.chance(macs))) {
      match[end] = [...(dice.chance(50) ? match[end] : []), ...dice.some(() => mac(dice, end))];
    }
    if (dice.chance(vlans)) match.vlan = dice.some(() => (dice.chance(80) ? vlan(dice) : `${vlan(dice)}-270`));
  }
  return classes;
}

function randomFrame(dice: Dice) {
  const [srcMac, dstMac] = ['src', 'dst'].map((end) => parseMac(mac(dice, end)));
  const packet = outbound({ ...randomPacket(dice), srcMac, dstMac, vlan: dice.chance(70) ? vlan(dice) : undefined });
  const tags = packet.vlan === undefined ? [] : [dice.pick([dot1q, dot1ad])(packet.vlan, dice.below(8))];
  return { packet, frame: tagged(framesOf(packet)[0], ...tags) };
}

test('random frames cross a bridge as trace says, in random trees', async (t) => {
  const gw = await bridged(t, { version: 1 });
  const { features } = await gw.service.json('show', 'system');
  const route = { input: 'lan0', output: 'wan0' };

  for (let seed = 1; seed <= SEEDS; seed++) {
    const dice = new Dice(seed);
    const [input, output] = ['input', 'output'].map((it) =>
      withFrameKeys(dice, randomTree(dice, it, features.marking)),
    );
    const config = { version: 1, cbq: { lan0: { classes: input }, wan0: { classes: output } } };
    const { accepted, problems } = evaluate(config);
    assert.ok(accepted, JSON.stringify(problems.filter(({ severity }) => severity === 'error')));
    await gw.apply(config);

    const sent = Array.from({ length: PACKETS }, () => randomFrame(dice));
    const expected = new Map();
    const leaving = [];
    for (const { packet } of sent) {
      const { verdict, classes, policies } = trace(accepted.pipeline, route, packet);
      for (const key of classes.map(keyOf)) expected.set(key, (expected.get(key) ?? 0) + 1);
      if (verdict === 'forward') leaving.push({ ...packet, tos: policies.at(-1).tosAfter, checksumsValid: true });
    }

    const before = new Map((await gw.classes()).map((row) => [keyOf(row), seen(row)]));
    const wire = await capture(gw.outside);
    await send(
      gw.inside,
      sent.map(({ frame }) => frame),
    );
    await wire.waitFor(leaving.length, undefined, 10).catch(() => undefined);
    const agrees = async () => {
      const grown = (await gw.classes()).map((row) => [keyOf(row), seen(row) - before.get(keyOf(row))] as const);
      assert.deepEqual(new Map(grown.filter(([, count]) => count > 0)), expected, `seed ${seed}`);
      return true;
    };
    await until(() => agrees().catch(() => false)).catch(agrees);
    const summary = (list) => list.map((it) => `${it.src} ${it.dst} ${it.tos} ${it.checksumsValid}`).sort();
    assert.deepEqual(summary(await wire.stop()), summary(leaving), `seed ${seed}`);

    // Some releases of nft crash on listing what they can load.
    await gw.gateway.run('nft', ['list', 'ruleset']);

    const { packet } = sent.find((it) => it.packet.srcPort === undefined && it.packet.vlan !== undefined);
    const answer = await gw.service.json(
      ...['trace', '--in', 'lan0', '--out', 'wan0', '--protocol', `${packet.protocol}`, '--tos', `${packet.tos}`],
      ...['--src', formatAddress(packet.src), '--dst', formatAddress(packet.dst), '--vlan', `${packet.vlan}`],
      ...['--src-mac', formatMac(packet.srcMac), '--dst-mac', formatMac(packet.dstMac)],
    );
    assert.deepEqual(answer, trace(accepted.pipeline, route, packet));
  }
});
