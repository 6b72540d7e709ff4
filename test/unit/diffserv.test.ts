// What a chain becomes, and what is refused in one.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { chainsAsDot, drawChains } from '../../src/cli/views/chains.ts';
import { drawTrace } from '../../src/cli/views/trace.ts';
import { evaluate, evaluateOrRefuse } from '../../src/config/evaluate.ts';
import { contains } from '../../src/net/ranges.ts';
import { inBox } from '../../src/pipeline/match.ts';
import { COLOURS, remarked } from '../../src/pipeline/model.ts';
import { casesOf } from '../../src/pipeline/outcomes.ts';
import { packetOf } from '../../src/pipeline/question.ts';
import { trace, tracePolicy } from '../../src/pipeline/trace.ts';
import { chainOn, EDGE } from '../support/chains.ts';
import { upload } from '../support/classes.ts';

const asFile = (document) => JSON.parse(JSON.stringify(document));
const pipelineOf = (chain) => evaluateOrRefuse(asFile(chainOn(chain))).pipeline;

/** The edge's chain, with keys of one element changed, or with one more. */
function edgeWith(list, name, keys) {
  const entries = EDGE[list].some((it) => it.name === name) ? EDGE[list] : [...EDGE[list], { name }];
  return { ...EDGE, [list]: entries.map((it) => (it.name === name ? { ...it, ...keys } : it)) };
}

const RANDOM = { type: 'random', 'min-threshold': 5000, 'max-threshold': 9000 };
const stage = (number, field) =>
  Array.from({ length: 200 }, (_, at) => ({
    name: `${field}${at}`,
    stage: number ? 'later' : undefined,
    match: { [field]: at + 1 },
    next: number ? undefined : 'later',
  }));

const FAULTS = [
  [
    /action "green" closes a loop: "business-meter" to "green" to "business-meter"/,
    edgeWith('actions', 'green', { next: 'business-meter' }),
  ],
  [/scheduler "shared" closes a loop/, edgeWith('schedulers', 'link', { next: 'shared' })],
  [
    /classifier "rest" leads to "best-efort", which is not in this chain.*did you mean "best-effort"/,
    edgeWith('classifiers', 'rest', { next: 'best-efort' }),
  ],
  [/queue "spare" is unreachable/, edgeWith('queues', 'spare', {})],
  [
    /burst of meter "voice-meter", 1,000 bytes, is below the MTU of 1,500/,
    edgeWith('meters', 'voice-meter', { burst: '1KB' }),
  ],
  [
    /queue "expedited" leads to "green", but the kernel can do nothing more/,
    edgeWith('queues', 'expedited', { next: 'green' }),
  ],
  [/action "red" leads straight to scheduler "link"/, edgeWith('actions', 'red', { next: 'link' })],
  [/action "red" leads to classifier "voice"/, edgeWith('actions', 'red', { next: 'voice' })],
  [/queue "green" has the name of an earlier action/, edgeWith('queues', 'green', {})],
  [/"Drop" is reserved/, edgeWith('queues', 'Drop', {})],
  [
    /meter "business-meter" is of the type trtcm, and lacks violate/,
    { ...edgeWith('meters', 'business-meter', { violate: undefined }), actions: EDGE.actions.slice(0, 2) },
  ],
  [
    /meter "voice-meter" is of the type token-bucket, which has no peak-rate/,
    edgeWith('meters', 'voice-meter', { 'peak-rate': '3mbit' }),
  ],
  [
    /peak-rate of meter "business-meter" is below its rate/,
    edgeWith('meters', 'business-meter', { 'peak-rate': '1mbit' }),
  ],
  [/action "red" does nothing/, edgeWith('actions', 'red', { mark: undefined })],
  [
    /dropper "business-dropper" is of the type tail, which has no ecn/,
    edgeWith('droppers', 'business-dropper', { ecn: true }),
  ],
  [
    /weight of dropper "business-dropper" is not a power of two/,
    edgeWith('droppers', 'business-dropper', { ...RANDOM, weight: 100 }),
  ],
  [/limit of dropper "business-dropper", 100 bytes/, edgeWith('droppers', 'business-dropper', { limit: 100 })],
  [/dropper "d" leads to "forward"/, { start: 'd', droppers: [{ name: 'd', limit: 9000, next: 'forward' }] }],
  [
    /with queue "best-effort", the min-rates of scheduler "shared" exceed its 20 Mbit/,
    edgeWith('queues', 'best-effort', { 'min-rate': '50%' }),
  ],
  [/queue "q" has a percentage, and the chain has no rate/, { start: 'q', queues: [{ name: 'q', 'max-rate': '5%' }] }],
  [
    /min-rates of scheduler "inner" add up to 3 Mbit.s, but it is sure of only 0/,
    {
      ...edgeWith('queues', 'best-effort', { 'min-rate': '3mbit', next: 'inner' }),
      schedulers: [...EDGE.schedulers, { name: 'inner', method: 'priority', next: 'shared' }],
    },
  ],
  [
    /max-rate of queue "q" is below the least of 1 kbit/,
    { rate: '100kbit', start: 'q', queues: [{ name: 'q', 'max-rate': '0.01%' }] },
  ],
  [/"lots" is not a size/, edgeWith('meters', 'voice-meter', { burst: 'lots' })],
  [
    /kernel cannot express this chain: its matches combine in too many ways/,
    { classifiers: [...stage(0, 'dst-port'), ...stage(1, 'src-port')] },
  ],
];

test('each fault of a chain is one error, which names the element', () => {
  for (const [expected, chain] of FAULTS) {
    const { accepted, problems } = evaluate(asFile(chainOn(chain)));
    const errors = problems
      .filter(({ severity }) => severity === 'error')
      .map(({ message, fix }) => `${message}; ${fix}`);
    assert.equal(accepted, undefined, String(expected));
    assert.match(errors[0], expected);
    assert.equal(errors.length, 1, errors.join('\n'));
  }
});

test("a dangling next does not hide a dropper's fault or a match's", () => {
  const chain = {
    ...edgeWith('classifiers', 'rest', { match: { src: 'nowhere' }, next: 'nothing' }),
    droppers: [{ ...EDGE.droppers[0], limit: 100 }],
  };
  const messages = evaluate(asFile(chainOn(chain))).problems.map(({ message }) => message);
  for (const expected of [/"nothing"/, /"nowhere"/, /limit of dropper/]) assert.match(messages.join('\n'), expected);
});

test('a refused match is not blamed for taking the packets of later classifiers', () => {
  const { problems } = evaluate(asFile(chainOn(edgeWith('classifiers', 'voice', { match: { application: 'nope' } }))));
  assert.deepEqual(
    problems.map(({ severity }) => severity),
    ['error'],
  );
});

test('a direction belongs to one language, and the other direction is free', () => {
  assert.match(
    evaluate({ ...chainOn(EDGE), ...upload('1mbit') }).problems[0].message,
    /wan0 output has a policy under both cbq and diffserv/,
  );
  assert.deepEqual(evaluate({ ...chainOn(EDGE, 'wan0', 'input'), ...upload('1mbit') }).problems, []);
});

test('past seven priorities the lowest are merged, with a warning', () => {
  const queues = Array.from({ length: 9 }, (_, at) => ({ name: `q${at}`, priority: 100 - at }));
  const classifiers = queues.map(({ name }, at) => ({
    name: `c${at}`,
    match: at < 8 ? { dscp: at } : undefined,
    next: name,
  }));
  const { accepted, problems } = evaluate(asFile(chainOn({ rate: '1mbit', queues, classifiers })));
  assert.deepEqual(
    accepted.pipeline.policies[0].classes.slice(1).map(({ priority }) => priority),
    [1, 2, 3, 4, 5, 6, 7, 7, 7],
  );
  assert.match(problems[0].message, /more than 7 priorities/);
});

test("a weighted queue without a min-rate leaves another's whole", () => {
  const chain = edgeWith('queues', 'best-effort', { 'min-rate': undefined });
  const weights = pipelineOf(chain)
    .policies[0].classes.slice(-2)
    .map(({ weight }) => weight);
  assert.deepEqual(weights, [12e6, 8e6]);
});

test('a max-rate above what the line allows gets a warning', () => {
  const warnings = (most) =>
    evaluate(asFile(chainOn(edgeWith('queues', 'assured', { 'max-rate': most })))).problems.map((it) => it.message);
  assert.deepEqual(warnings('200mbit'), [
    'queue "assured" cannot reach its max-rate: scheduler "shared" allows 20 Mbit/s',
  ]);
  assert.deepEqual(warnings('100%'), []);
});

test('a trace has each branch of a meter', () => {
  const question = { in: 'lan0', out: 'wan0', src: '10.0.0.1', dst: '10.0.0.2', protocol: 'tcp', dstPort: '5432' };
  const traced = (more) =>
    trace(pipelineOf(EDGE), { input: 'lan0', output: 'wan0' }, packetOf({ ...question, ...more }));
  assert.deepEqual(traced().classes, [{ interface: 'wan0', direction: 'output', name: 'assured' }]);
  assert.deepEqual(drawTrace(traced(), question).slice(-5, -2), [
    '  1. business -> business-meter: conform -> green -> mark af21 -> business-dropper -> queue assured',
    '  2. business -> business-meter: exceed -> yellow -> mark af22 -> business-dropper -> queue assured',
    '  3. business -> business-meter: violate -> red -> mark af23 -> business-dropper -> queue assured',
  ]);
  assert.deepEqual(
    traced({ dscp: 'ef' }).branches.map(({ verdict }) => verdict),
    ['forward', 'drop'],
  );
  assert.equal(traced({ dstPort: '1' }).branches, undefined);
});

test('a trace leaves out the colour of a bucket that has no room', () => {
  const question = { in: 'lan0', out: 'wan0', src: '10.0.0.1', dst: '10.0.0.2', protocol: 'udp' };
  const drawn = (burst, excess) => {
    const meter = { name: 'm', type: 'srtcm', rate: 1e6, burst, 'excess-burst': excess };
    const pipeline = pipelineOf({ start: 'm', meters: [{ ...meter, exceed: 'forward', violate: 'drop' }] });
    return drawTrace(trace(pipeline, { input: 'lan0', output: 'wan0' }, packetOf(question)), question).slice(-4);
  };
  const last = ['  2. m: violate -> drop', ''];
  assert.deepEqual(drawn(0, 3000), [
    '  1. m: exceed -> queue forward',
    ...last,
    'Verdict: forward, in the first branch',
  ]);
  assert.deepEqual(drawn(3000, 0), ['  1. m: conform -> queue forward', ...last, 'Verdict: forward, if it conforms']);
});

test("a name stays text in Graphviz's input", () => {
  const element = {
    kind: 'queue',
    name: 'a"];x\\&lt;',
    stage: null,
    settings: {},
    next: [],
    packets: 1,
    bytes: 1,
    droppedPackets: 0,
  };
  const lines = chainsAsDot([
    { interface: 'wan0', direction: 'output', state: 'active', rate: null, start: element.name, elements: [element] },
  ]);
  assert.ok(
    lines.includes(String.raw`    e0_0 [shape=cds, label="a\"];x\\&amp;lt;\n1 packet, 0 dropped"];`),
    lines.join('\n'),
  );
});

test('a drawing shows where the packets go that match no classifier', () => {
  const counted = { stage: null, settings: {}, next: [], packets: 7, bytes: 700, droppedPackets: null };
  const chains = (settings) => [
    {
      ...{ interface: 'wan0', direction: 'output', state: 'active', rate: null, start: '' },
      elements: [
        { ...counted, kind: 'classifier', name: 'c', settings, next: [{ name: 'drop' }] },
        { ...counted, kind: 'queue', name: 'forward' },
      ],
    },
  ];
  const open = chains({ match: { dscp: 'ef' } });
  assert.match(drawChains(open, true).join('\n'), /\(no match\)\n└─ forward +queue +7/);
  assert.ok(chainsAsDot(open).includes('    start0 -> e0_1 [label="no match"];'));
  assert.doesNotMatch([...drawChains(chains({}), true), ...chainsAsDot(chains({}))].join(), /no match/);
});

/** Elements lead only to later ones, so there is no loop. Those that nothing reaches are left out. */
function chainFrom(parts) {
  const chain = { start: 'e0', classifiers: [], meters: [], actions: [], queues: [] };
  const reached = new Set([0]);
  parts.forEach(({ kind, matches, mark, steps }, at) => {
    if (!reached.has(at)) return;
    const name = `e${at}`;
    const next = (which) => {
      reached.add(at + steps[which]);
      return at + steps[which] < parts.length ? `e${at + steps[which]}` : 'drop';
    };
    if (kind === 'queue') chain.queues.push({ name });
    if (kind === 'mark') chain.actions.push({ name, mark, next: next(0) });
    if (kind === 'meter')
      chain.meters.push({
        name,
        type: 'srtcm',
        rate: 1e6,
        burst: 3000,
        'excess-burst': 3000,
        conform: next(0),
        exceed: next(1),
        violate: next(2),
      });
    if (kind === 'stage')
      matches.forEach((match, which) =>
        chain.classifiers.push({ name: `${name}-${which}`, stage: name, match, next: next(which) }),
      );
  });
  return chain;
}

test('the cases of a chain take each packet where the chain does, whatever its colours', () => {
  const small = fc.integer({ min: 1, max: 3 });
  const match = fc.record(
    { dscp: small, 'dst-port': small, 'src-port': small, operator: fc.constantFrom('and', 'or') },
    { requiredKeys: [] },
  );
  const part = fc.record({
    kind: fc.constantFrom('stage', 'stage', 'stage', 'mark', 'mark', 'meter', 'meter', 'queue'),
    matches: fc.array(match, { minLength: 1, maxLength: 3 }),
    mark: fc.oneof(small, fc.constant({ tos: 4, mask: 4 })),
    steps: fc.tuple(small, small, small),
  });
  const colours = fc.array(fc.constantFrom(...COLOURS), { minLength: 10, maxLength: 10 });
  const arrival = fc.record({ tos: fc.nat(15), dstPort: small, srcPort: small, colours });
  const property = fc.property(
    fc.array(part, { minLength: 4, maxLength: 10 }),
    fc.boolean(),
    fc.array(arrival, { minLength: 20 }),
    (parts, isSettled, arrivals) => {
      const [policy] = pipelineOf(chainFrom(parts)).policies;
      const cases = casesOf(policy.entry, { isSettled, isPort: false });
      for (const { colours, ...fields } of arrivals) {
        const [packet, left] = [{ src: 1n, dst: 2n, protocol: 17, ...fields }, [...colours]];
        const expected = tracePolicy(policy, packet, () => left.shift());
        let [{ outcome }, { tos }] = [
          cases.find(({ box }) => inBox(box, isSettled ? packet : { ...packet, tos: 255 })),
          packet,
        ];
        for (const given = [...colours]; outcome.kind !== 'enqueue' && outcome.kind !== 'drop';) {
          if (outcome.kind === 'remark') tos = remarked(tos, outcome);
          if (outcome.kind === 'tos') outcome = contains(outcome.octets, BigInt(tos)) ? outcome.yes : outcome.no;
          else outcome = outcome.kind === 'meter' ? outcome.branches[given.shift()] : outcome.next;
        }
        assert.deepEqual([outcome.class ?? null, tos], [expected.class, expected.tosAfter]);
      }
    },
  );
  fc.assert(property, { seed: 5, numRuns: 300 });
});
