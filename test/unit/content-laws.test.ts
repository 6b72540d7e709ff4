// What holds for any data, however it is cut, ordered or damaged.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { RE2JS } from 're2js';
import { faultsOf } from '../../src/pipeline/content/check.ts';
import { Matcher } from '../../src/pipeline/content/matcher.ts';
import { CODINGS, CONTENT_LIMITS, CONTENT_TYPES } from '../../src/pipeline/content/model.ts';
import { MOST_HELD, Stream } from '../../src/pipeline/content/reassembly.ts';
import { answer, ask, cryptoFrame, head, helloMessage, quicInitial, SAMPLES } from '../support/content-samples.ts';

const check = (numRuns, ...parts) => fc.assert(fc.property(...parts), { seed: 9, numRuns });
const matcher = new Matcher(
  SAMPLES.map(({ content }) => content),
  [{ kind: 'cookie', name: 'plan' }, { kind: 'sip-call' }],
);

function outcome(judge, protocol, messages) {
  const scanner = judge.open(protocol);
  for (const [side, data] of messages) {
    const lent = Buffer.from(data);
    scanner.feed(side, lent);
    lent.fill(0);
  }
  return {
    matched: [...scanner.matched].sort((a, b) => a - b),
    identities: [...scanner.identities].sort(),
    isDone: scanner.isDone,
  };
}

const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 5 });

function cut(data, lengths) {
  const pieces = [];
  for (let at = 0; at < data.length; at += pieces.at(-1).data.length)
    pieces.push({ at, data: data.subarray(at, at + lengths[pieces.length % lengths.length]) });
  return pieces;
}

const cutAll = (messages, lengths) =>
  messages.flatMap(([side, all]) => cut(all, lengths).map(({ data }) => [side, data]));

const talks = [
  ...SAMPLES.flatMap(({ matching, other }) => [matching, other]),
  [ask(`${head('POST /a HTTP/1.1', 'Transfer-Encoding: chunked')}2\r\nab\r\n0\r\n\r\n${head('GET /a.iso HTTP/1.1')}`)],
  [answer('220 a\r\n'), ask('EHLO a\r\nBDAT 5\r\nTo: sBDAT 15 LAST\r\nales@b.test\r\n\r\n')],
];
const words = [
  '\r\n',
  '\n',
  ' ',
  '\r\n ',
  '%',
  '=?',
  '.',
  '-1',
  '9'.repeat(30),
  'Content-Length: 5\r\n',
  'a'.repeat(4100),
];
const junk = fc.oneof(fc.uint8Array({ maxLength: 4 }), fc.constantFrom(...words)).map((some) => Buffer.from(some));
const edit = fc.tuple(fc.nat(), fc.nat(), fc.nat(4), junk);

function edited(talk, edits) {
  const messages = [...talk];
  for (const [which, where, removed, added] of edits) {
    const [side, data] = messages[which % messages.length];
    const at = where % (data.length + 1);
    messages[which % messages.length] = [
      side,
      Buffer.concat([data.subarray(0, at), added, data.subarray(at + removed)]),
    ];
  }
  return messages;
}

const damaged = fc.tuple(fc.constantFrom(...talks), fc.array(edit, { maxLength: 3 })).map((parts) => edited(...parts));
const noise = fc.array(fc.tuple(fc.constantFrom(0, 1), fc.uint8Array({ maxLength: 60 }).map(Buffer.from)));

test('whole, damaged and random conversations give the same result however they are cut', () => {
  for (const talk of talks) assert.deepEqual(outcome(matcher, 'tcp', cutAll(talk, [1])), outcome(matcher, 'tcp', talk));
  check(250, fc.oneof({ arbitrary: damaged, weight: 5 }, noise), sizes, (talk, lengths) => {
    assert.deepEqual(outcome(matcher, 'tcp', cutAll(talk, lengths)), outcome(matcher, 'tcp', talk));
    outcome(matcher, 'udp', talk);
  });
});

test('damage inside a well-sealed QUIC packet does no harm', () => {
  check(50, fc.array(edit, { maxLength: 3 }), (edits) => {
    const frames = Buffer.concat([Buffer.from([3, 0, 0, 1, 0, 0, 0, 0, 0, 0]), cryptoFrame(0, helloMessage('a.test'))]);
    const [[, data]] = edited([ask(frames)], edits);
    assert.deepEqual(outcome(matcher, 'udp', [ask(quicInitial(data))]).matched, []);
  });
});

test('no conversation is read past the limit', () => {
  check(40, damaged, junk, (talk, filling) => {
    assert.ok(outcome(matcher, 'tcp', [...talk, ask(Buffer.alloc(CONTENT_LIMITS.sideBytes, `${filling}a`))]).isDone);
  });
});

const textOf = (letters, minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom(...letters), minLength, maxLength });

test('many texts are found as each would be alone', () => {
  const one = fc.record(
    {
      text: textOf('abA', 1, 4),
      coding: fc.constant('exact-case'),
      offset: fc.nat(9),
      end: fc.integer({ min: 13, max: 20 }),
    },
    { requiredKeys: ['text'] },
  );
  check(200, fc.array(one, { maxLength: 12 }), textOf('abA', 0, 30), sizes, (tests, data, lengths) => {
    const judge = new Matcher(
      tests.map((keys) => ({ type: 'text', ...keys })),
      [],
    );
    const expected = tests.flatMap(({ text, coding, offset, end }, at) =>
      new RegExp(text, coding ? '' : 'i').test(data.slice(offset, end)) ? [at] : [],
    );
    assert.deepEqual(outcome(judge, 'tcp', cutAll([ask(data)], lengths)).matched, expected);
  });
});

test("a regular expression over pieces agrees with the library's search of the whole", () => {
  const { expression } = fc.letrec((tie) => ({
    expression: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom('a', 'B', ' ', '.', '[^a]', '\\n', '^', '$', '\\b', '\\B', '(?m:^)', '(?m:$)', '(?s:.)'),
      fc.array(tie('expression'), { minLength: 2, maxLength: 3 }).map((parts) => parts.join('')),
      fc.tuple(tie('expression'), tie('expression')).map(([one, other]) => `(${one}|${other})`),
      fc
        .tuple(tie('expression'), fc.constantFrom('*', '+', '?', '{2}', '*?'))
        .map(([one, times]) => `(?:${one})${times}`),
    ),
  }));
  check(150, expression, textOf('ab \n', 1, 8), fc.integer({ min: 1, max: 4 }), (text, data, length) => {
    const expected = RE2JS.compile(text, RE2JS.CASE_INSENSITIVE).test(data) ? [0] : [];
    const judge = new Matcher([{ type: 'regex', text, offset: 1, end: 1 + data.length }], []);
    assert.deepEqual(outcome(judge, 'tcp', cutAll([ask(`a${data}a`)], [length])).matched, expected);
  });
});

test('a test without faults can be used', () => {
  const [text, coding] = [textOf('a1f.*(\\é ', 0, 4), fc.constantFrom(...CODINGS)];
  const keys = { type: fc.constantFrom(...CONTENT_TYPES), text, coding, value: text, valueCoding: coding };
  check(400, fc.record(keys, { requiredKeys: ['type', 'text'] }), fc.constantFrom(...talks), (one, talk) => {
    if (faultsOf(one).length === 0) outcome(new Matcher([one], []), 'tcp', talk);
  });
});

const sequences = fc.oneof(fc.integer(), fc.integer({ min: -40, max: 0 }), fc.integer({ min: 2 ** 31 - 40 }));

test('segments in any order give each byte once, in its first copy', () => {
  const segment = fc.tuple(fc.integer({ min: -5, max: 50 }), fc.uint8Array({ minLength: 1, maxLength: 20 }));
  check(200, sequences, fc.array(segment, { maxLength: 30, size: 'max' }), (syn, segments) => {
    const [stream, firsts, delivered] = [new Stream(), [], []];
    stream.start(syn);
    for (const [at, bytes] of segments) {
      const isNew = bytes.some((_, place) => at + place >= 0 && firsts[at + place] === undefined);
      bytes.forEach((byte, place) => (firsts[at + place] ??= byte));
      const lent = Buffer.from(bytes);
      assert.equal(
        stream.take((syn + 1 + at) | 0, lent, (data) => delivered.push(...data)),
        isNew,
      );
      lent.fill(0);
      assert.deepEqual(delivered, firsts.slice(0, [...firsts, undefined].indexOf(undefined)));
    }
  });
});

test('a conversation gives the same result when the segments of each message are shuffled', () => {
  const streamed = SAMPLES.filter(({ protocol }) => protocol === 'tcp').map(({ matching }) => matching);
  check(60, fc.constantFrom(...streamed), sequences, fc.infiniteStream(fc.nat()), (talk, syn, dice) => {
    const sides = [0, 1].map(() => ({ stream: new Stream(), next: syn + 1 }));
    const ordered = [];
    for (const [side, all] of talk) {
      const { stream, next } = sides[side];
      stream.start(syn);
      for (const pieces = cut(all, [9, 17]); pieces.length > 0;) {
        const [{ at, data }] = pieces.splice(dice.next().value % pieces.length, 1);
        stream.take((next + at) | 0, data, (bytes) => ordered.push([side, Buffer.from(bytes)]));
      }
      sides[side].next += all.length;
    }
    assert.deepEqual(outcome(matcher, 'tcp', ordered), outcome(matcher, 'tcp', talk));
  });
});

test('a stream starts at its first segment, and holds little beyond a gap', () => {
  const segment = fc.tuple(fc.oneof(fc.integer({ min: 102, max: 20_000 }), fc.integer({ max: 0 })), fc.nat(3000));
  check(30, fc.array(segment, { maxLength: 200, size: 'max' }), (segments) => {
    const stream = new Stream();
    let delivered = 0;
    for (const [at, length] of [[100, 1], ...segments]) {
      stream.take(at, Buffer.alloc(at > 100 ? length : 1), (data) => (delivered += data.length));
      assert.ok(stream.heldBytes <= MOST_HELD.bytes);
    }
    assert.equal(delivered, 1);
  });
});
