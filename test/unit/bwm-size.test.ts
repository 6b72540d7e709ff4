// What large sections of bwm make of nftables.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../src/compiler/compile.ts';
import { FEATURES } from '../../src/compiler/plan.ts';
import { evaluate, evaluateOrRefuse } from '../../src/config/evaluate.ts';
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

test('a group may have 12 filters with OMPC, and those from asn1 do not multiply', () => {
  const grouping = (count) => ({
    filters: times(count, (offset) => ({ name: `f${offset}`, ompc: { base: 'asn1', offset, length: 1, pattern: 1 } })),
    'filter-groups': [{ name: 'all', filters: times(count, (at) => `f${at}`) }],
    rules: [{ name: 'r', filter: 'all' }],
  });
  assert.equal(rulesOf(grouping(6)).length, rulesOf(grouping(1)).length);
  assert.throws(() => rulesOf(grouping(13)), /more than 12 of these filters have OMPC/);
});

test('rules that name a large filter policy too often are refused, once', () => {
  const { problems } = evaluate(
    bwm({
      filters: times(1000, (at) => ({ name: `f${at}`, 'dst-port': at })),
      'filter-policies': [{ name: 'any', filters: times(1000, (at) => `f${at}`) }],
      rules: times(60, (at) => ({ name: `r${at}`, filter: 'any', direction: 'one-way' })),
    }),
  );
  assert.deepEqual(
    problems.map(({ path }) => path.join('.')),
    ['bwm.rules.50.filter'],
  );
});
