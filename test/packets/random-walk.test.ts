import assert from 'node:assert/strict';
import { test } from 'node:test';
import { evaluate } from '../../src/config/evaluate.ts';
import { applyDirectly, gateway } from '../support/gateway.ts';
import { shapingOf } from '../support/kernel.ts';
import { Dice, randomTree } from '../support/random-policy.ts';

const STEPS = Number(process.env.WEIR_STEPS ?? 20);

/** Each changes an interface's section in place. */
function moves(dice, marks) {
  const some = ({ classes }) => dice.pick(classes) ?? {};
  let names = 0;
  return [
    (it) => Object.assign(some(it), { rate: dice.pick([0, 8e3, 64e3, 1e6, 600e6]) }),
    (it) => Object.assign(some(it), { bounded: dice.chance(50), priority: 1 + dice.below(7) }),
    (it) => Object.assign(some(it), { order: dice.below(200) }),
    (it) => Object.assign(some(it), { parent: some(it).name, rate: 0 }),
    (it) => Object.assign(some(it), { match: structuredClone(some(it).match) }),
    (it) => it.classes.push({ name: `new${names++}`, parent: some(it).name, rate: 0, match: some(it).match }),
    (it) => it.classes.splice(dice.below(it.classes.length), 1),
    (it) => Object.assign(some(it), { name: `renamed${names++}` }),
    (it) => Object.assign(it, { 'link-layer': dice.pick([undefined, 'atm', 'docsis']) }),
    (it) => {
      const [fresh, directions] = [dice.chance(30), ['input', 'output'].filter(() => dice.chance(65))];
      if (fresh || it.classes.length === 0) it.classes = directions.flatMap((way) => randomTree(dice, way, marks));
    },
  ];
}

test('a random walk between configurations leaves the kernel as a fresh load would', async (t) => {
  const [walker, fresh] = await Promise.all([1, 2].map(() => gateway(t, { config: { version: 1 } })));
  const dice = new Dice(1);
  const all = moves(dice, (await walker.service.system()).features.marking);
  let config = { version: 1, cbq: { lan0: { classes: [] }, wan0: { classes: randomTree(dice, 'output', false) } } };
  for (let step = 1; step <= STEPS; step++) {
    for (let made = 0; made < 6;) {
      const next = structuredClone(config);
      dice.pick(all)(dice.pick(Object.values(next.cbq)));
      const plain = JSON.parse(JSON.stringify(next));
      if (evaluate(plain).accepted) [config, made] = [plain, made + 1];
    }
    const reload = applyDirectly(fresh, { version: 1 }).then(() => applyDirectly(fresh, config));
    await Promise.all([applyDirectly(walker, config), reload]);
    const [walked, loaded] = await Promise.all([walker, fresh].map(shapingOf));
    assert.deepEqual(walked, loaded, `step ${step}`);
  }
  assert.doesNotMatch(walker.service.log, /brought in line|error/);
});
