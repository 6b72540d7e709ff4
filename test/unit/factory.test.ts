import assert from 'node:assert/strict';
import { test } from 'node:test';
import { evaluate } from '../../src/config/evaluate.ts';
import { factoryConfig } from '../../src/config/factory.ts';

function configFor(...ports: string[]) {
  const { accepted, problems } = evaluate(factoryConfig(ports));
  assert.deepEqual(problems, []);
  assert.ok(accepted);
  return accepted.config;
}

test('the factory configuration bridges all ports but the first, however many', () => {
  for (const count of [2, 3, 64]) {
    const ports = Array.from({ length: count }, (_, at) => `eth${at}`);
    const [outside, inside] = configFor(...ports).interfaces ?? [];
    assert.deepEqual([outside.name, outside.zone], ['eth0', 'outside']);
    assert.deepEqual([inside.name, inside.zone, inside.bridge?.ports], ['lan0', 'inside', ports.slice(1)]);
  }
});

test('a lone port is outside and serves no DHCP, and without ports there are only time servers', () => {
  const { interfaces, dhcp } = configFor('eth0');
  assert.deepEqual([interfaces?.map(({ zone }) => zone), dhcp], [['outside'], undefined]);
  assert.deepEqual(Object.keys(configFor()), ['version', 'system']);
});

test("the bridge does not take a port's name", () => {
  assert.equal(configFor('wan0', 'lan0', 'lan1').dhcp?.[0].interface, 'lan2');
});
