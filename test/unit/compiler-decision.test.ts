import assert from 'node:assert/strict';
import { test } from 'node:test';
import { decide } from '../../src/pipeline/decision.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { boxesOf, inBox } from '../../src/pipeline/match.ts';
import { perHost, upload } from '../support/classes.ts';
import { outbound } from '../support/gateway.ts';
import { Dice, randomPacket, randomTree } from '../support/random-policy.ts';

function answer(decision, packet) {
  for (const question of decision) {
    let result;
    if (question.kind === 'test') {
      result = inBox(question.box, packet) ? question.result : undefined;
    } else if (question.kind === 'earliest') {
      result = question.results[Math.min(...question.groups.map((group) => answer(group, packet) ?? Infinity))];
    } else {
      const value = packet[question.field];
      const then = question.branches.find(({ from, to }) => from <= value && value <= to)?.then;
      result = Array.isArray(then) ? answer(then, packet) : then;
    }
    if (result !== undefined) return result;
  }
}

/** The boxes of each family of siblings. */
function families(element) {
  if (element.kind !== 'classify') return [];
  const entries = element.rules.flatMap(({ match }, result) => boxesOf(match).map((box) => ({ box, result })));
  return [entries, ...element.rules.flatMap(({ next }) => families(next))];
}

const familiesOf = (config) => families(evaluate(config).accepted.pipeline.policies[0].entry);

test('a decision gives the first match of the list that it was made from', () => {
  const kinds = new Set();
  for (let seed = 1; seed <= 25; seed++) {
    const dice = new Dice(seed);
    const packets = Array.from({ length: 100 }, () => outbound(randomPacket(dice)));
    for (const entries of familiesOf({ version: 1, cbq: { wan0: { classes: randomTree(dice, 'output') } } })) {
      const decision = decide(entries);
      for (const { kind } of decision) kinds.add(kind);
      for (const packet of packets) {
        assert.equal(answer(decision, packet), entries.find(({ box }) => inBox(box, packet))?.result, `seed ${seed}`);
      }
    }
  }
  assert.deepEqual([...kinds].sort(), ['earliest', 'lookup', 'test']);
});

test('any number of per-host classes is one lookup', () => {
  const [, hosts] = familiesOf(upload('1gbit', ...perHost(5000, '1kbit')));
  assert.deepEqual(
    decide(hosts).map(({ kind }) => kind),
    ['lookup'],
  );
});
