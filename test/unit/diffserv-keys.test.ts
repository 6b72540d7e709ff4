// No key of a chain is accepted and ignored.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compile } from '../../src/compiler/compile.ts';
import { EMPTY_PLAN, FEATURES } from '../../src/compiler/plan.ts';
import { transition } from '../../src/compiler/transition.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { diffservSchema } from '../../src/policy/diffserv/schema.ts';
import { changed, keysOf, under } from '../support/keys.ts';

const CHAIN = {
  rate: '20mbit',
  classifiers: [
    { name: 'a', match: { src: '10.0.0.0/8', tos: 32 }, next: 'single' },
    { name: 'b', precedence: 0, match: { dst: '10.0.0.0/8' }, next: 'double' },
    { name: 'c', match: { src: '192.168.0.0/16' }, next: 'tally' },
  ],
  meters: [
    {
      name: 'single',
      type: 'srtcm',
      rate: 1e6,
      burst: 3000,
      'excess-burst': 3000,
      conform: 'mark',
      exceed: 'early',
      violate: 'drop',
    },
    {
      name: 'double',
      type: 'trtcm',
      rate: 1e6,
      burst: 3000,
      'peak-rate': 2e6,
      'peak-burst': 3000,
      conform: 'q2',
      exceed: 'q3',
      violate: 'drop',
    },
  ],
  actions: [
    { name: 'mark', mark: { tos: 64, mask: 0xe0 }, next: 'q2' },
    { name: 'tally', count: true, next: 'q3' },
  ],
  droppers: [
    { name: 'early', type: 'random', limit: 90_000, 'min-threshold': 9000, 'max-threshold': 30_000, next: 'q1' },
  ],
  queues: [
    { name: 'q2', priority: 3, next: 'top' },
    { name: 'q1', 'min-rate': '2mbit', next: 'shares' },
    { name: 'q3', 'min-rate': '1mbit', next: 'shares' },
  ],
  schedulers: [
    { name: 'shares', method: 'wrr', priority: 2, next: 'top' },
    { name: 'top', method: 'priority' },
  ],
};
const SERVED = { name: 'x', 'min-rate': '3mbit', 'max-rate': '5mbit', next: 'shares' };

/** Each changes the kernel's plan, or is refused. */
const CHANGES = new Map([
  ['rate', '10mbit'],
  ['start', 'single'],
  ...under('classifiers.*', { name: 'x', stage: 'x', precedence: 5, next: 'double' }),
  ...under('classifiers.*.match', {
    src: '11.0.0.0/8',
    dst: '12.0.0.0/8',
    protocol: 'udp',
    'src-port': 1,
    'dst-port': 1,
    dscp: 0,
  }),
  ...under('classifiers.*.match', {
    tos: 64,
    'tos-mask': 0xe0,
    vlan: 7,
    'flow-label': 7,
    application: 'ssh',
    'icmp-type': 'redirect',
    'src-domain': 'example.com',
    'dst-domain': 'example.com',
    schedule: 'x',
    operator: 'or',
  }),
  ...under('meters.*', {
    name: 'x',
    type: 'trtcm',
    rate: 2e6,
    burst: 4000,
    'excess-burst': 4000,
    'peak-rate': 3e6,
    'peak-burst': 4000,
  }),
  ...under('meters.*', { 'colour-aware': true, conform: 'q2', exceed: 'q1', violate: 'q1' }),
  ...under('actions.*', {
    name: 'x',
    mark: 'ef',
    'mark.tos': 96,
    'mark.mask': 0xc0,
    count: false,
    drop: true,
    next: 'q3',
  }),
  ...under('droppers.*', { name: 'x', type: 'tail', limit: 80_000, 'min-threshold': 8000, 'max-threshold': 20_000 }),
  ...under('droppers.*', { probability: '5%', weight: 8, ecn: true, next: 'q2' }),
  ...under('queues.*', { ...SERVED, priority: 1, queue: 'cake' }),
  ...under('schedulers.*', { ...SERVED, priority: 4, method: 'priority' }),
]);

function planOf(settings) {
  const { accepted } = evaluate({ version: 1, diffserv: { wan0: settings } });
  const links = [{ name: 'wan0', index: 2, mtu: 1500, type: 'ethernet' }];
  const plan =
    accepted && compile(accepted.pipeline, { links, features: new Set(FEATURES), memoryBytes: 2 ** 30 }).plan;
  return (
    plan &&
    transition(EMPTY_PLAN, plan)
      .make.flatMap(({ commands, handle }) => [...commands, handle])
      .join()
  );
}

test('every key of a chain but its descriptions changes the plan, or is refused', () => {
  const keys = keysOf(diffservSchema).flatMap((it) => /^\*\.output\.(?!.*description$)(.*)/.exec(it)?.[1] ?? []);
  assert.deepEqual([...CHANGES.keys()].sort(), keys.sort());
  const before = planOf({ output: CHAIN });
  assert.ok(before);
  for (const [key, value] of CHANGES)
    assert.notEqual(planOf({ output: changed(CHAIN, key.split('.'), value) }), before, key);
  for (const other of [{ input: CHAIN }, { output: CHAIN, overhead: 8 }, { output: CHAIN, 'link-layer': 'atm' }])
    assert.notEqual(planOf(other), before);
});
