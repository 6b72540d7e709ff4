import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { drawReport } from '../../src/cli/lab-report.ts';
import { widthOf } from '../../src/cli/table.ts';
import { load } from '../../src/config/load.ts';
import { without } from '../../src/lab/packet-search.ts';
import { requirePrograms } from '../../src/lab/prerequisites.ts';
import { buildReport, type LabReport } from '../../src/lab/report.ts';
import type { RoundResult } from '../../src/lab/round.ts';
import { classKey, MOST_LOADS, planTraffic, type TrafficPlan } from '../../src/lab/traffic-plan.ts';
import { summarise } from '../../src/lab/voice.ts';
import { familyOf } from '../../src/net/address.ts';
import { contains, range, union } from '../../src/net/ranges.ts';
import { explain } from '../../src/net/refusal.ts';
import type { Pipeline } from '../../src/pipeline/model.ts';

function pipelineOf(text: string | Buffer): Pipeline {
  const { accepted, diagnostics } = load(Buffer.from(text), 'test.yaml');
  assert.ok(accepted, JSON.stringify(diagnostics));
  return accepted.pipeline;
}

function cbq(interfaces: Record<string, object[]>): Pipeline {
  const entries = Object.entries(interfaces).map(([name, classes]) => [name, { classes }]);
  return pipelineOf(JSON.stringify({ version: 1, cbq: Object.fromEntries(entries) }));
}

const root = { name: 'all', parent: 'output', rate: '10mbit' };
const child = (name: string, match?: object, more = {}) => ({ name, parent: 'all', rate: '1mbit', match, ...more });

/** The kind of traffic that each class gets. */
function kinds({ loads }: TrafficPlan): Record<string, string> {
  return Object.fromEntries(loads.flatMap(({ classes, kind }) => classes.map(({ name }) => [name, kind])));
}

/** A report in which every class sent at its guarantee. */
function reportOn(pipeline: Pipeline): LabReport {
  const usage = pipeline.policies.flatMap((policy) =>
    policy.classes.map(
      ({ name, ownRate }) =>
        [classKey(policy, name), { rate: ownRate, droppedPackets: 123456, saturated: true }] as const,
    ),
  );
  const round = (delaysMs: number[]): RoundResult => ({
    voice: { up: summarise(2, delaysMs), down: summarise(2, []) },
    line: { up: 10e6, down: undefined },
    classes: new Map(usage),
  });
  return buildReport(pipeline, planTraffic(pipeline), round([300]), round([0.2, 0.3]));
}

test('the branch office gets a call, TCP in each class and a probe of its filter', () => {
  const plan = planTraffic(pipelineOf(readFileSync('examples/cbq.yaml')));
  assert.deepEqual(plan.layout, { wan: 'wan0', lan: 'lan0', legs: [], line: { up: 21.1e6, down: 111e6 } });
  assert.equal(plan.call?.classes.up[0]?.name, 'voice');
  const tcp = ['upload', 'staff', 'web', 'guests', 'download', 'staff-down', 'guests-down'].map((name) => [
    name,
    'tcp',
  ]);
  assert.deepEqual(kinds(plan), { ...Object.fromEntries(tcp), 'no-telnet': 'probe' });
});

test('classes that TCP cannot reach get floods', () => {
  const plan = planTraffic(
    cbq({
      eth0: [
        root,
        child('tunnel', { protocol: 'gre' }),
        child('video', { dscp: 'af41' }),
        child('six', { dst: '2001:db8:5::/48' }),
      ],
    }),
  );
  assert.deepEqual(kinds(plan), { all: 'tcp', tunnel: 'flood', video: 'flood', six: 'tcp' });
  assert.equal(familyOf(plan.loads.at(-1)?.packet.dst ?? 0n), 6);
});

test('a packet is found in the gap that earlier siblings leave', () => {
  const classes = [
    child('low', { protocol: 'tcp', 'dst-port': '1-7000' }),
    child('high', { protocol: 'tcp', 'dst-port': '7002-65535' }),
    child('gap', { protocol: 'tcp' }),
  ];
  const { loads } = planTraffic(cbq({ wan0: [root, ...classes] }));
  assert.equal(loads.find(({ classes }) => classes[0]?.name === 'gap')?.packet.dstPort, 7001);
});

test('TCP is not used where the policy would drop its replies', () => {
  const replies = { name: 'only-udp', parent: 'input', rate: '5mbit', match: { protocol: 'udp' } };
  assert.deepEqual(kinds(planTraffic(cbq({ wan0: [root, replies] }))), { all: 'flood', 'only-udp': 'flood' });
});

test('traffic for one interface is made to pass the policy of the other', () => {
  const entry = { name: 'known', parent: 'input', rate: '50mbit', match: { src: '10.9.0.0/16' } };
  const plan = planTraffic(
    cbq({ 'br-lan': [entry], ppp0: [root, child('web', { 'dst-port': 443 })], dmz: [{ ...root, name: 'dmz' }] }),
  );
  assert.deepEqual([plan.layout.lan, plan.layout.wan, plan.layout.legs], ['br-lan', 'ppp0', ['dmz']]);
  assert.deepEqual(kinds(plan), { known: 'tcp', all: 'tcp', web: 'tcp', dmz: 'tcp' });
});

test('the call finds a voice class wherever it is, and keeps it to itself', () => {
  const plan = planTraffic(cbq({ wan0: [root, child('Desk phones', { src: '10.1.1.0/24' })] }));
  assert.equal(plan.call?.classes.up[0]?.name, 'Desk phones');
  assert.deepEqual(kinds(plan), { all: 'tcp' });
});

test('the report says what was not exercised', () => {
  const notes = (...classes: object[]): string => reportOn(cbq({ wan0: classes })).notes.join('\n');
  assert.match(notes(root, child('local', { dst: '127.0.0.0/8' })), /found no packet.*"local"/);
  assert.match(notes(root), /no class of its own, and shares "all"/);
  assert.match(notes(root), /No policy shapes downloads/);
  assert.match(notes({ ...root, rate: '40gbit' }), /at most 1 Gbit\/s/);
  assert.match(notes({ ...root, match: { protocol: 'tcp' } }), /No call was made/);
  assert.doesNotMatch(notes({ ...root, rate: '40gbit' }), /Too little|Below the rate/);
  assert.match(notes({ ...root, rate: '64kbit' }), /call alone is 85\.6 kbit\/s.*"all"/);
  assert.match(notes({ ...root, rate: 0, bounded: true }), /drops all uploads/);
});

test('the loopback interface is not built, and its classes are named as not tried', () => {
  const { lan, wan, notes } = reportOn(cbq({ lo: [root] }));
  assert.deepEqual([lan, wan], ['lan0', 'wan0']);
  assert.match(notes.join('\n'), /found no packet.*"all"/);
});

test('a faster class gets more connections, as far as its ports allow', () => {
  const classes = [
    child('slow', { 'dst-port': 1000 }, { rate: '500kbit', bounded: true }),
    child('narrow', { 'src-port': '2000-2002' }, { rate: '40mbit' }),
    child('fast', { 'dst-port': 3000 }, { rate: '40mbit' }),
  ];
  const { loads } = planTraffic(cbq({ wan0: [{ ...root, rate: '500mbit' }, ...classes] }));
  const streams = Object.fromEntries(loads.map(({ classes, streams }) => [classes[0]?.name, streams]));
  assert.deepEqual(streams, { all: 16, slow: 1, narrow: 3, fast: 8 });
});

test('of thousands of classes, a few are loaded and the rest are counted', () => {
  const hosts = Array.from({ length: 5000 }, (_, at) =>
    child(`host ${at}`, { src: `10.0.${at >> 8}.${at & 255}` }, { rate: '1kbit' }),
  );
  const pipeline = cbq({ wan0: [root, ...hosts] });
  assert.equal(planTraffic(pipeline).loads.length, MOST_LOADS);
  assert.match(reportOn(pipeline).notes.join('\n'), /at most 24 classes: "host 23", .* and 4,973 others/);
});

test('the report fits 80 columns, and is ASCII where it must be', () => {
  const long = (letter: string) =>
    child(letter.repeat(64), { protocol: 'udplite', dscp: letter.length }, { rate: '1234567891bit' });
  const wide = reportOn(cbq({ 'fifteen-letters': [{ ...root, rate: '99999999999bit' }, long('x'), long('語')] }));
  const office = reportOn(pipelineOf(readFileSync('examples/cbq.yaml')));
  for (const report of [wide, office]) {
    assert.deepEqual(
      drawReport(report, true).filter((line) => widthOf(line) > 80),
      [],
    );
  }
  assert.match(drawReport(office, false).join('\n'), /^[ -~\n]*$/);
  assert.match(drawReport(office, true).join('\n'), /█/);
});

test('missing programs are named with their packages', () => {
  assert.throws(
    () => requirePrograms((program) => !['tc', 'iperf3'].includes(program)),
    (error) => /tc, iperf3;.*install iproute2 iperf3$/.test(explain(error)),
  );
});

test('without() leaves exactly the members that were not taken', () => {
  const set = fc
    .array(fc.tuple(fc.nat(40), fc.nat(6)))
    .map((spans) => union(spans.map(([from, more]) => range(from, from + more))));
  fc.assert(
    fc.property(set, set, fc.bigInt(0n, 50n), (a, b, value) => {
      assert.equal(contains(without(a, b), value), contains(a, value) && !contains(b, value));
    }),
    { seed: 1, numRuns: 500 },
  );
});
