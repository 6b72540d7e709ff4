import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { boxesOf, inBox } from '../../src/pipeline/match.ts';
import { packetOf, type Question } from '../../src/pipeline/question.ts';
import { trace } from '../../src/pipeline/trace.ts';
import { accept, child, onWan, ROOT, SEEDED } from './config-texts.ts';

type Fields = Partial<Question>;

const USUAL: Question = { in: 'lan0', out: 'wan0', src: '10.0.0.1', dst: '192.0.2.1', protocol: 'udp' };
const IPV6 = { src: 'fd00::1', dst: '2001:db8::1' };

function tracer(file: string) {
  const { pipeline } = accept(file);
  return (fields: Fields = {}) => {
    const question = { ...USUAL, ...fields };
    return trace(pipeline, { input: question.in, output: question.out }, packetOf(question));
  };
}

const CASES: [string, match: object, taken: Fields[], left: Fields[]][] = [
  [
    'a port without a protocol means TCP or UDP, in both families',
    { 'dst-port': 'dns' },
    [{ dstPort: '53' }, { dstPort: '53', protocol: 'TCP', ...IPV6 }],
    [{ dstPort: '53', protocol: 'sctp' }, { srcPort: '53' }, { protocol: 'icmp' }],
  ],
  [
    'a range holds both of its ends',
    { protocol: 'sctp', 'src-port': '10-20, 30' },
    ['10', '20', '30'].map((srcPort) => ({ protocol: 'sctp', srcPort })),
    ['9', '21', '31'].map((srcPort) => ({ protocol: 'sctp', srcPort })),
  ],
  ['an IPv4 prefix takes no IPv6', { src: '0.0.0.0/0' }, [{}], [IPV6, { ...IPV6, src: '::10.0.0.1' }]],
  ['one key may hold both families', { src: ['10.0.0.0/31', 'fd00::/64'] }, [{}, IPV6], [{ src: '10.0.0.2' }]],
  ['icmp covers ICMPv6', { protocol: 'icmp' }, [{ protocol: '1' }, { protocol: '58', ...IPV6 }], [{}]],
  ['a DSCP ignores ECN', { dscp: 'EF' }, [{ dscp: '46' }, { tos: '0xbb' }], [{ tos: '0xb7' }, { tos: '0xbc' }]],
  ['a mask picks the bits of tos', { tos: 3, 'tos-mask': 3 }, [{ tos: '3' }, { tos: '0xff' }], [{ tos: '0xfe' }]],
  ['an untagged packet has no VLAN', { vlan: '1-4094' }, [{ vlan: '7' }], [{}]],
  ['every key must match', { src: '10.0.0.1', dscp: 'ef' }, [{ dscp: 'ef' }], [{}, { dscp: 'ef', ...IPV6 }]],
  [
    'with or, one key is enough',
    { operator: 'or', src: '10.0.0.1', dscp: 'ef' },
    [{}, { dscp: 'ef', ...IPV6 }],
    [IPV6],
  ],
];

for (const [rule, match, taken, left] of CASES) {
  test(rule, () => {
    const ask = tracer(onWan([ROOT, child('it', { match })]));
    for (const fields of taken) assert.equal(ask(fields).classes[0].name, 'it', JSON.stringify(fields));
    for (const fields of left) assert.equal(ask(fields).classes[0].name, 'all', JSON.stringify(fields));
  });
}

const tree = tracer(
  onWan([
    { ...ROOT, match: { src: '10.0.0.0/8' } },
    child('staff', { match: { src: '10.0.0.0/24' } }),
    child('web', { parent: 'staff', match: { protocol: 'tcp', 'dst-port': [80, 443] } }),
    child('any-web', { match: { 'dst-port': 80 } }),
    child('telnet', { rate: 0, bounded: true, order: 1, match: { 'dst-port': 23 } }),
  ]),
);

test('a packet takes the first sibling by order, ends as deep as it matches, and never turns back', () => {
  assert.equal(tree({ protocol: 'tcp', dstPort: '80' }).classes[0].name, 'web');
  assert.equal(tree({ dstPort: '80' }).classes[0].name, 'staff');
  assert.equal(tree({ src: '10.9.9.9', dstPort: '80' }).classes[0].name, 'any-web');
  assert.equal(tree({ dstPort: '23' }).classes[0].name, 'telnet');
});

test('each level lists the siblings tried, and how each key fared', () => {
  const levels = tree({ dstPort: '80' }).policies[0].levels.map(({ parent, tried }) => [
    parent,
    ...tried.flatMap(({ name, keys }) => keys.map((it) => `${name}: ${it.key} ${it.wanted} ${it.matched}`)),
  ]);
  assert.deepEqual(levels, [
    [null, 'all: src 10.0.0.0/8 true'],
    ['all', 'telnet: dst-port 23 false', 'staff: src 10.0.0.0/24 true'],
    ['staff', 'web: protocol tcp false', 'web: dst-port 80, 443 true'],
  ]);
});

test('a filter drops, a packet outside every root is dropped, and one with no policy passes', () => {
  const outcome = (fields: Fields) => [tree(fields).verdict, tree(fields).classes.length];
  assert.deepEqual(outcome({ dstPort: '23' }), ['drop', 1]);
  assert.deepEqual(outcome(IPV6), ['drop', 0]);
  assert.deepEqual(outcome({ in: 'wan0', out: 'lan0' }), ['forward', 0]);
});

const both = tracer(
  onWan([
    { name: 'down', parent: 'input', rate: '1mbit', mark: 'af21', match: { protocol: 'udp' } },
    { name: 'plain', parent: 'down', rate: 0, match: { 'dst-port': 1 } },
    ROOT,
    child('marked', { match: { dscp: 'af21' }, mark: { tos: 0xff, mask: 0x80 } }),
  ]),
);

test("the output policy sees the input policy's mark, and marks keep the other bits", () => {
  const { classes, policies } = both({ in: 'wan0', tos: '0x03' });
  assert.deepEqual(classes, [
    { interface: 'wan0', direction: 'input', name: 'down' },
    { interface: 'wan0', direction: 'output', name: 'marked' },
  ]);
  assert.deepEqual(
    policies.map(({ tosAfter }) => tosAfter),
    [0x4b, 0xcb],
  );
});

test("a parent's mark is not its children's, and a packet dropped on input meets no output policy", () => {
  assert.deepEqual(
    both({ in: 'wan0', dstPort: '1' }).classes.map(({ name }) => name),
    ['plain', 'all'],
  );
  const { verdict, policies } = both({ in: 'wan0', protocol: 'tcp' });
  assert.deepEqual([verdict, policies.length], ['drop', 1]);
});

test('a packet that cannot exist is refused', () => {
  assert.throws(() => tree({ dst: IPV6.dst }), /one address is IPv4 and the other IPv6/);
  assert.throws(() => tree({ protocol: 'icmp', dstPort: '80' }), /has no ports/);
});

test('trace, and the boxes that the compiler works from, agree with a plain reading of any match', () => {
  const values = {
    src: fc.constantFrom('10.0.0.1', '10.0.0.2'),
    protocol: fc.constantFrom('tcp', 'udp', 'sctp'),
    'dst-port': fc.constantFrom('1', '2'),
    dscp: fc.constantFrom('ef', 'cs1'),
  };
  const matches = fc.record(values, { requiredKeys: [] });
  fc.assert(
    fc.property(matches, fc.constantFrom('and', 'or'), fc.record(values), (keys, operator, sent) => {
      const hasPorts = sent.protocol !== 'sctp' || (operator === 'and' && keys.protocol !== undefined);
      const results = (Object.keys(keys) as (keyof typeof values)[]).map(
        (key) => keys[key] === sent[key] && (key !== 'dst-port' || hasPorts),
      );
      const expected = operator === 'or' && results.length > 0 ? results.includes(true) : !results.includes(false);
      const { pipeline } = accept(onWan([{ ...ROOT, match: { ...keys, operator } }]));
      const packet = packetOf({ ...USUAL, ...sent, dstPort: sent['dst-port'] });
      assert.equal(trace(pipeline, { input: 'lan0', output: 'wan0' }, packet).verdict === 'forward', expected);
      assert.equal(
        boxesOf(pipeline.policies[0].entry.rules[0].match).some((box) => inBox(box, packet)),
        expected,
      );
    }),
    SEEDED,
  );
});
