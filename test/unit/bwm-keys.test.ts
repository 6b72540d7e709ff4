// No key of `bwm` is accepted and ignored. What each does to packets is tested beside its feature.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { evaluate, evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { ACL_TIMEOUTS } from '../../src/policy/bwm/acl-schema.ts';
import { bwmSchema, TUNING } from '../../src/policy/bwm/schema.ts';
import { changed, keysOf, under } from '../support/keys.ts';

const two = (make) => ['a', 'b'].map((name, at) => ({ name, ...make(at) }));
const OTHERS = {
  version: 1,
  interfaces: [{ name: 'wan0', zone: 'outside' }],
  networks: ['x', 'y'].map((name) => ({ name, addresses: '10.0.0.1, 10.0.0.3, 10.1.0.0/24, 10.2.0.0/24' })),
  schedules: [{ name: 'soon', absolute: '2999-01-01' }],
};
const SELECTING = { src: 'mac-a', filter: 'any-a', 'port-group': 'a', 'vlan-group': 'a' };
const BASE = {
  ports: [{ name: 'wan0', bandwidth: '10mbit' }],
  rules: [
    {
      name: 'r',
      ...SELECTING,
      filter: 'deep',
      guaranteed: '1mbit',
      mark: { tos: 32, mask: 0xe0 },
      'per-flow': { by: 'cookie', cookie: 'id', max: '1mbit' },
    },
    { name: 's', filter: 'any-a' },
    { name: 't', filter: 'text' },
  ],
  filters: [
    { name: 'deep', ompc: { length: 2, pattern: 1 }, content: { type: 'header', text: 'abcd', value: 'ef' } },
    { name: 'plain', protocol: 'tcp', 'dst-port': 'a' },
    { name: 'text', content: { type: 'text', text: 'x', offset: 1, end: 50 } },
  ],
  'filter-groups': two(() => ({ filters: 'plain' })).map((it) => ({ ...it, name: `all-${it.name}` })),
  'filter-policies': two(() => ({ filters: 'all-a' })).map((it) => ({ ...it, name: `any-${it.name}` })),
  'application-ports': two((at) => ({ ports: 80 + at })),
  'port-groups': two((at) => ({ ports: `eth${at}` })),
  'vlan-groups': two((at) => ({ vlans: 1 + at })),
  'mac-groups': two((at) => ({ addresses: `02:00:00:00:00:0${at}` })).map((it) => ({ ...it, name: `mac-${it.name}` })),
  'policy-groups': [{ name: 'g' }],
  exempt: [{ name: 'x', from: 'eth5' }],
  dscp: [{ name: 'af11' }],
  acl: { policies: [{ name: 'p', ...SELECTING, report: true }] },
};

const SELECTOR = {
  src: '10.5.0.1',
  dst: '10.5.0.1',
  filter: 'plain',
  'port-group': 'b',
  'vlan-group': 'b',
  schedule: 'soon',
  'except-schedule': 'soon',
  enabled: false,
};
/** A second item says how the change shows, where the pipeline does not: as a refusal, or in `show config` alone. */
const as = (changes, how?) => Object.fromEntries(Object.entries(changes).map(([key, value]) => [key, [value, how]]));
const CHANGES = new Map([
  ...Object.entries(
    as({
      mode: 'tos',
      borrowing: true,
      scheduler: 'cyclic',
      'outside-only': true,
      'content-packets': 3,
      'content-needs-syn': true,
    }),
  ),
  ...Object.entries(
    as({ 'flow-timeout': '5s', red: 'global', 'queue-size': 20, statistics: false, 'statistics-period': '5s' }),
  ),
  ['sessions', [false, 'refused']],
  ...under('ports.*', as({ name: 'eth9', bandwidth: '9mbit', 'link-layer': 'atm', overhead: 4 })),
  ...under(
    'rules.*',
    as({
      ...SELECTOR,
      name: 'q',
      parent: 's',
      direction: 'one-way',
      action: 'monitor',
      priority: 1,
      guaranteed: '2mbit',
      max: '1mbit',
    }),
  ),
  ...under(
    'rules.*',
    as({ 'policy-group': 'g', mark: 'ef', 'mark.tos': 64, 'mark.mask': 0x20, 'best-fit': false, description: 'x' }),
  ),
  ...under('rules.*', {
    ...as({ 'report-blocked': 'packets', 'report-max': true }),
    'classification-point': ['after-nat', 'refused'],
  }),
  ...under('rules.*.per-flow', {
    by: ['client', 'refused'],
    ...as({ cookie: 'other', max: '2mbit', sessions: 1, requests: 1 }),
  }),
  ...under('filters.*', {
    ...as({ protocol: 'tcp, udp', 'src-port': 1, 'dst-port': 1, session: 'ftp-all', side: 'reply' }),
    name: ['z', 'refused'],
    description: ['x', 'label'],
  }),
  ...under(
    'filters.*.ompc',
    as({ base: 'ethernet', offset: 1, length: 1, mask: 3, condition: 'less-than', pattern: 2 }),
  ),
  ...under('filters.*.content', as({ type: 'cookie', text: 'x', coding: 'hex', value: 'x', 'value-coding': 'hex' })),
  ...under('filters.*.content', as({ offset: 2, end: 60 }, 'third filter')),
  ...Object.entries({ 'filter-groups': ['filters', 'text'], 'filter-policies': ['filters', 'text'] }).flatMap(
    ([list, [key, value]]) => under(`${list}.*`, as({ name: 'z', [key]: value }, 'refused')),
  ),
  ...Object.entries({
    'application-ports': ['ports', 9],
    'port-groups': ['ports', 'eth9'],
    'vlan-groups': ['vlans', 9],
    'mac-groups': ['addresses', '02:00:00:00:00:09'],
  }).flatMap(([list, [key, value]]) => under(`${list}.*`, { name: ['z', 'refused'], [key]: [value] })),
  ['policy-groups.*.name', ['z', 'label']],
  ...under('exempt.*', as({ name: 'z', from: 'eth6', to: 'wan0', vlan: 5, direction: 'two-way' })),
  ...under('dscp.*', as({ name: 'af12', priority: 0, guaranteed: '1mbit', max: '1mbit' }, 'diffserv')),
  ...under(
    'limits',
    Object.fromEntries(
      Object.keys(TUNING).map((key) => [
        key,
        /^(sessions|flows)$/.test(key) ? [1] : [1, key === 'leaves-percent' ? 'few rules' : 'refused'],
      ]),
    ),
  ),
  ...under(
    'acl',
    as({
      enabled: false,
      'default-action': 'accept',
      'learning-period': '1s',
      'mid-session': 'accept',
      'invalid-reset': 'report',
    }),
  ),
  ...under(
    'acl',
    as({
      'unasked-replies': 'accept',
      reports: 'none',
      'reports-a-second': 1,
      'packet-trace': true,
      'report-period': '1s',
    }),
  ),
  ...under('acl.timeouts', Object.fromEntries(Object.keys(ACL_TIMEOUTS).map((key) => [key, ['61s']]))),
  ...under('acl.policies.*', {
    ...as({ ...SELECTOR, name: 'q', action: 'accept', protocol: 'udp', 'icmp-type': 'redirect', report: false }),
    description: ['x', 'label'],
  }),
  ['acl.policies.*.classification-point', ['after-nat', 'refused']],
]);

test('every key of bwm has a case here', () => {
  // The keys of a match are the same in every language.
  assert.deepEqual(
    [...CHANGES.keys()].sort(),
    keysOf(bwmSchema)
      .filter((key) => !key.includes('.match.'))
      .sort(),
  );
});

test('changing any of them changes the pipeline, or is refused', () => {
  const bases = { diffserv: { ...BASE, mode: 'diffserv' }, 'few rules': { ...BASE, limits: { rules: 3 } } };
  for (const [key, [value, how]] of CHANGES) {
    const base = bases[how] ?? BASE;
    const path = (how === 'third filter' ? key.replace('*', '2') : key).split('.');
    const { accepted } = evaluate({ ...OTHERS, bwm: changed(base, path, value) });
    assert.equal(accepted === undefined, how === 'refused' || how === 'few rules', key);
    if (accepted && how !== 'label')
      assert.ok(!isDeepStrictEqual(accepted.pipeline, evaluateOrRefuse({ ...OTHERS, bwm: base }).pipeline), key);
  }
});

test('a missing or misshapen key is an error or harmless, and never a crash', () => {
  for (const key of CHANGES.keys()) {
    const path = key.split('.');
    for (const [steps, value] of [
      [path, undefined],
      [path, [[]]],
      [path.slice(0, -1), 'x'],
    ]) {
      const { accepted, problems } = evaluate(
        JSON.parse(JSON.stringify({ ...OTHERS, bwm: changed(BASE, steps, value) })),
      );
      assert.ok(accepted ? value === undefined || steps.at(-1) === 'mark' : problems.length > 0, key);
    }
  }
});
