// What large sections of bwm make of nftables.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../src/compiler/compile.ts';
import { FEATURES } from '../../src/compiler/plan.ts';
import { evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { bwm } from '../support/bwm.ts';

const LINKS = ['lan0', 'wan0'].map((name, at) => ({ name, index: 2 + at, mtu: 1500, type: 'ethernet' }));
const times = (length, make) => Array.from({ length }, (_, at) => make(at));

function rulesOf(section) {
  const machine = { links: LINKS, features: new Set(FEATURES), memoryBytes: 2 ** 30 };
  const { plan } = compile(evaluateOrRefuse(bwm(section)).pipeline, machine);
  return [...plan.rulesets.inet.chains.values()].flatMap(({ rules }) => rules);
}

test('port groups, monitoring and limits bring no sets in braces, of which thousands take minutes to load', () => {
  const rule = (at) => ({
    ...{ name: `r${at}`, 'port-group': 'both', match: { 'dst-port': at } },
    ...{ action: 'monitor', 'per-flow': { by: 'session', max: '1mbit', requests: 1 } },
  });
  const braces = (count) =>
    rulesOf({ 'port-groups': [{ name: 'both', ports: ['lan0', 'wan0'] }], rules: times(count, rule) }).filter((it) =>
      /\{[^}]*,/.test(it),
    ).length;
  assert.equal(braces(3), braces(1));
});
