// The bwm language: its checks, its trace, and what it makes of a port.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { evaluate, evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { classify } from '../../src/pipeline/classify.ts';
import { verdictFor } from '../../src/pipeline/inspection.ts';
import { packetOf } from '../../src/pipeline/question.ts';
import { trace } from '../../src/pipeline/trace.ts';

const ports = [{ name: 'wan0', bandwidth: '10mbit' }];
const file = (section, others = {}) => ({ version: 1, bwm: { ports, ...section }, ...others });
const pipelineOf = (section, others?) => evaluateOrRefuse(file(section, others)).pipeline;
const site = (name) => ({ name, content: { type: 'hostname', text: `${name}.example` } });
const rule = (keys) => ({ rules: [{ name: 'r', ...keys }] });
const filter = (keys) => ({ filters: [{ name: 'f', ...keys }] });
const PACKET = {
  in: 'lan0',
  out: 'wan0',
  src: '10.0.0.1',
  dst: '10.9.0.1',
  protocol: 'tcp',
  srcPort: '999',
  dstPort: '80',
};
const ask = (pipeline, more = {}) =>
  trace(pipeline, { input: 'lan0', output: 'wan0' }, packetOf({ ...PACKET, ...more }));

test('a faulty section is refused at the key that is at fault', () => {
  const chain = Array.from({ length: 8 }, (_, at) => ({ name: `r${at}`, ...(at > 0 && { parent: `r${at - 1}` }) }));
  const groups = { 'policy-groups': [{ name: 'g' }] };
  const cases = [
    [{ ...rule({}), ports: [] }, '', /no port is managed/],
    [rule({ guaranteed: '11mbit' }), 'ports.0.bandwidth', /guarantees come to 11 Mbit\/s/],
    [rule({ guaranteed: '2mbit', max: '1mbit' }), 'rules.0.max', /above its max/],
    [rule({ max: 0 }), 'rules.0.max', /is 0/],
    [rule({ src: 'nobody' }), 'rules.0.src', /neither an address nor a network/],
    [rule({ filter: 'none' }), 'rules.0.filter', /no filter/],
    [rule({ 'port-group': 'x' }), 'rules.0.port-group', /no port group/],
    [rule({ 'vlan-group': 'x' }), 'rules.0.vlan-group', /no VLAN group/],
    [rule({ schedule: 'x' }), 'rules.0.schedule', /no schedule/],
    [rule({ parent: 'x' }), 'rules.0.parent', /no rule named/],
    [rule({ parent: 'r' }), 'rules.0.parent', /own ancestor/],
    [rule({ name: '(default)' }), 'rules.0.name', /kept for Weir/],
    [rule({ action: 'block', priority: 0 }), 'rules.0.priority', /would do nothing/],
    [rule({ 'report-blocked': 'packets' }), 'rules.0.report-blocked', /would do nothing/],
    [rule({ 'best-fit': false }), 'rules.0.best-fit', /no content/],
    [rule({ 'per-flow': { by: 'client' } }), 'rules.0.per-flow', /no limit/],
    [rule({ 'per-flow': { by: 'cookie', sessions: 1 } }), 'rules.0.per-flow.by', /no name/],
    [
      rule({ src: '02:00:00:00:00:01', 'classification-point': 'after-nat' }),
      'rules.0.classification-point',
      /inside NAT/,
    ],
    [{ ...groups, ...rule({ 'policy-group': 'g' }) }, 'rules.0.policy-group', /nothing to share/],
    [{ rules: chain }, 'rules.7.parent', /7 levels/],
    [
      {
        rules: [
          { name: 'a', action: 'block' },
          { name: 'b', parent: 'a' },
        ],
      },
      'rules.1.parent',
      /no children/,
    ],
    [
      {
        rules: [
          { name: 'a', guaranteed: '1mbit' },
          { name: 'b', parent: 'a', guaranteed: '2mbit' },
        ],
      },
      'rules.0.guaranteed',
      /children/,
    ],
    [{ sessions: false, ...rule({ direction: 'session', src: '10.0.0.1' }) }, 'sessions', /needs the state/],
    [{ 'outside-only': true }, 'outside-only', /default gateway/],
    [{ exempt: [{ name: 'x' }] }, 'exempt.0.name', /everything/],
    [filter({ protocol: 'icmp', 'dst-port': 1 }), 'filters.0.name', /no packet can match/],
    [filter({ protocol: 'non-ip', 'dst-port': 1 }), 'filters.0.dst-port', /not IP/],
    [filter({ side: 'reply' }), 'filters.0.side', /no content or session/],
    [filter({ ompc: { length: 1, pattern: 256 } }), 'filters.0.ompc.pattern', /longer than 8 bits/],
    [filter({ ompc: { length: 1, mask: 1, pattern: 2 } }), 'filters.0.ompc.pattern', /outside the mask/],
    [filter({ ompc: { length: 1, offset: 256, pattern: 2 } }), 'filters.0.ompc.offset', /not a valid offset/],
    [filter({ content: { type: 'regex', text: '(a' } }), 'filters.0.content.text', /not a regular expression/],
    [{ ...filter({}), 'filter-groups': [{ name: 'f', filters: 'f' }] }, 'filter-groups.0.name', /already/],
    [{ 'filter-policies': [{ name: 'p', filters: 'p' }] }, 'filter-policies.0.filters', /no filter or filter group/],
    [
      { filters: [site('a')], acl: { policies: [{ name: 'p', filter: 'a' }] } },
      'acl.policies.0.filter',
      /before it has any content/,
    ],
    [
      { rules: [{ name: 'a', src: '10.0.0.1' }, { name: 'b' }], limits: { rules: 1 } },
      'limits.rules',
      /there are 2 rules/,
    ],
    [{ filters: [site('a'), site('b')], limits: { contents: 1 } }, 'limits.contents', /limit is 1/],
  ];
  for (const [section, path, message] of cases) {
    const errors = evaluate(file(section)).problems.filter(({ severity }) => severity === 'error');
    assert.deepEqual(
      errors.map((it) => it.path.slice(1).join('.')),
      [path],
      String(message),
    );
    assert.match(errors[0].message, message);
  }
});

test('a clash with another language names both', () => {
  const cbq = { wan0: { classes: [{ name: 'root', parent: 'output', rate: '1mbit' }] } };
  assert.throws(() => pipelineOf({}, { cbq }), /wan0 output has a policy under both cbq and bwm/);
});

test('what has no effect is warned of', () => {
  const warnings = (section) =>
    evaluate(file(section))
      .problems.map(({ message }) => message)
      .join();
  assert.match(warnings(rule({ guaranteed: '1mbit', max: '2mbit' })), /without borrowing/);
  assert.match(
    warnings({
      rules: [
        { name: 'a', src: '10.0.0.0/8' },
        { name: 'b', dst: '10.0.0.1' },
      ],
    }),
    /"b" gets no packet: "a"/,
  );
  assert.equal(warnings({ filters: [site('a')], rules: [{ name: 'a', filter: 'a' }, { name: 'b' }] }), '');
  const rules = ['real-time', 0, 1, 2, 3, 4, 5, 6].map((priority, at) => ({
    name: `r${at}`,
    priority,
    src: `10.0.0.${at}`,
  }));
  assert.match(warnings({ rules }), /8 priorities/);
  assert.equal(warnings({ rules, scheduler: 'cyclic' }), '');
});

test('trace takes the content and the addresses outside NAT that it is told of', () => {
  const pipeline = pipelineOf({
    filters: [site('a'), site('b'), { name: 'o', ompc: { length: 1, pattern: 0x45 } }],
    rules: [
      ...['b', 'a', 'o'].map((name) => ({ name, filter: name })),
      { name: 'nat', src: '192.0.2.1', 'classification-point': 'after-nat', action: 'block' },
    ],
    acl: { policies: [{ name: 'web', action: 'accept', match: { 'dst-port': 80 } }] },
  });
  const classOf = (more) => ask(pipeline, more).classes[0].name;
  assert.deepEqual([{}, { has: 'a' }, { has: 'a, b' }, { has: 'o' }].map(classOf), ['(default)', 'a', 'b', 'o']);
  assert.equal(ask(pipeline, { natSrc: '192.0.2.1:5' }).verdict, 'drop');
  assert.deepEqual(
    [ask(pipeline).acl.name, ask(pipeline, { dstPort: '81' }).acl],
    ['web', { name: '(default)', action: 'drop' }],
  );
  assert.throws(() => classOf({ has: 'aa' }), /no rule has a filter "aa"/);
});

test('a rule that cannot take a connection neither gets its verdict nor makes one final', () => {
  const section = {
    'port-groups': [{ name: 'guests', ports: 'guest0' }],
    'vlan-groups': [{ name: 'ten', vlans: 10 }],
    filters: ['a', 'b'].map(site),
  };
  const natted = { src: '192.0.2.1', 'classification-point': 'after-nat' };
  for (const keys of [{ 'port-group': 'guests' }, { 'vlan-group': 'ten' }, natted]) {
    const rules = [
      { name: 'a', filter: 'a', 'best-fit': false, ...keys },
      { name: 'b', filter: 'b' },
    ];
    const pipeline = pipelineOf({ ...section, rules });
    const guest = packetOf({ ...PACKET, has: 'a,b', vlan: '10', natSrc: '192.0.2.1' });
    assert.equal(trace(pipeline, { input: 'guest0', output: 'wan0' }, guest).classes[0].name, 'a');
    assert.equal(ask(pipeline, { has: 'a,b' }).classes[0].name, 'b');
    const { inspection, policies } = pipeline;
    assert.equal(verdictFor(inspection, policies[0].entry, () => packetOf(PACKET), new Set([0])).isFinal, false);
  }
});

test("a verdict's number does not depend on the other filters", () => {
  const numbers = (...names) =>
    pipelineOf({
      filters: names.map(site),
      rules: names.map((name) => ({ name, filter: name })),
    }).inspection.verdicts.map((it) => it.number);
  assert.ok(numbers('x', 'y', 'a', 'z').includes(numbers('a')[0]));
});

test('weighted RED starts later at a higher priority, and global RED alike', () => {
  const rules = [0, 7].map((priority) => ({ name: `p${priority}`, priority, src: `10.0.0.${priority}` }));
  const starts = (red) =>
    pipelineOf({ rules, red }).policies[0].classes.flatMap((it) => it.droppers?.[0].random.minBytes ?? []);
  const [high, low, unmatched] = starts('weighted');
  assert.ok(high > low && low > unmatched);
  assert.equal(new Set(starts('global')).size, 1);
});

test('the lookups of any rules give the first rule that matches', () => {
  const prefix = fc.option(
    fc
      .tuple(fc.nat(3), fc.constantFrom(24, 16))
      .map(([n, bits]) => (bits === 24 ? `10.0.${n}.0/24` : `10.${n}.0.0/16`)),
    { nil: undefined },
  );
  const anyRule = fc.record({
    src: prefix,
    dst: prefix,
    filter: fc.constantFrom('low', 'high', 'o', 'p', undefined),
    direction: fc.constantFrom('one-way', 'two-way', 'session'),
  });
  const address = fc.tuple(fc.nat(3), fc.nat(3)).map(([a, b]) => `10.${a}.${b}.1`);
  const port = fc.nat(30).map(String);
  const anyPacket = fc.record({
    src: address,
    dst: address,
    srcPort: port,
    dstPort: port,
    state: fc.constantFrom('new', 'reply'),
    has: fc.constantFrom('o', 'p', 'o,p'),
  });
  const filters = [
    { name: 'low', 'dst-port': '0-15' },
    { name: 'high', 'dst-port': '10-25' },
    ...['o', 'p'].map((name, offset) => ({ name, ompc: { offset, length: 1, pattern: 1 } })),
  ];
  fc.assert(
    fc.property(
      fc.array(anyRule, { maxLength: 40, size: 'max' }),
      fc.array(anyPacket, { minLength: 10 }),
      (some, packets) => {
        const rules = [...some, { filter: 'o', src: '10.3.3.1' }, { filter: 'p', src: '10.3.3.1' }].map((it, at) => ({
          name: `r${at}`,
          ...it,
        }));
        const pipeline = pipelineOf(JSON.parse(JSON.stringify({ filters, rules })));
        for (const it of packets)
          assert.equal(
            classify(pipeline.policies[0], packetOf({ ...PACKET, ...it })).class,
            ask(pipeline, it).classes[0].name,
          );
      },
    ),
    { seed: 9, numRuns: 40 },
  );
});
