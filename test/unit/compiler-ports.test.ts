import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../src/compiler/compile.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { bothWays } from '../support/bridge.ts';
import { onWan, toPort, upload } from '../support/classes.ts';

const classes = onWan(bothWays('5mbit', (root) => [{ name: `${root} a`, rate: '1mbit', match: toPort(1) }]));

function compileOnPortOf(kind: string, config: object, features = ['ifb', 'bridging']) {
  const links = [
    { name: 'top0', index: 2, kind },
    { name: 'wan0', index: 3, master: 2, bridge: kind === 'bridge' ? { name: 'top0' } : undefined },
  ].map((link) => ({ mtu: 1500, type: 'ethernet', ...link }));
  return compile(evaluate(config).accepted.pipeline, { links, features: new Set(features), memoryBytes: 2 ** 30 });
}

test("classes on a bond's port draw a warning, and those on a bridge's do not", () => {
  const { warnings } = compileOnPortOf('bond', classes);
  assert.match(warnings.join('\n'), /wan0 input sees no traffic[^]*wan0 output cannot classify.*on top0/);
  assert.deepEqual(compileOnPortOf('bond', upload('5mbit')).warnings, []);
  assert.deepEqual(compileOnPortOf('bridge', classes).warnings, []);
});

test("classes on a bridge's port are refused by name where nftables cannot reach them", () => {
  assert.throws(() => compileOnPortOf('bridge', classes, ['ifb']), /wan0 is a port of top0/);
});

test("a MAC address under a parent's prefix is not said to be out of reach", () => {
  const host = { name: 'host', parent: 'lan', rate: '1mbit', match: { src: '02:00:00:00:00:01' } };
  const { problems } = evaluate(upload('5mbit', { name: 'lan', rate: '2mbit', match: { src: '10.0.0.0/8' } }, host));
  assert.deepEqual(problems, []);
});
