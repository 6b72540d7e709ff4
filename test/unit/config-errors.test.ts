import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { allKeys } from '../../src/config/keys.ts';
import { child, errorsOf, located, onlyError, onWan, read, ROOT, SEEDED } from './config-texts.ts';

const HEAD = 'version: 1\ncbq:\n  wan0:\n    classes:\n      - { name: all, parent: output, rate: 10mbit }\n';
const EXAMPLE = readFileSync('examples/cbq.yaml', 'utf8');

test('one run finds errors of every stage, each at its line and column with a cure', () => {
  const file = `version: 1
networks:
  - { name: staff, addresses: [10.0.0.0/8, 10.0.0.1/8] }
cbq:
  wan0:
    classes:
      - { name: all, parent: output, rate: 10mbit }
      - name: voice
        parent: all
        rat: 2mbit
      - { name: web, parent: all, rate: 9mbit, match: { dst-port: [80, htps] } }
      - { name: web, parent: al, rate: 8MB/s, match: { src: stuff } }
      - name: mail
        parent: all
        rate: 0
        priority: 2
        priority: 9
`;
  const errors = errorsOf(file);
  assert.deepEqual(errors.map(located), [
    '3:44 "10.0.0.1/8" has bits set past its prefix; write 10.0.0.0/8 for the network or 10.0.0.1 for the host',
    `7:44 class "all" is oversubscribed: its children's rates add up to 11 Mbit/s, more than its 10 Mbit/s; raise its rate to 11mbit, or lower theirs by 1mbit`,
    '10:9 unknown key "rat"; did you mean "rate"?',
    '11:72 "htps" is not a valid port; did you mean "https"?',
    '12:17 this interface already has a class named "web"; rename one',
    '12:30 the parent "al" of class "web" is not a class of this interface; did you mean "all"?',
    '12:40 "8MB/s" counts bytes, and rates are in bits; that is 64mbit',
    '12:61 "stuff" is neither an address nor a network; did you mean "staff"?',
    '17:9 the key "priority" is given twice; remove one, or merge the two',
    '17:19 "9" is not a valid priority; use a whole number from 1 to 7',
  ]);
  assert.ok(errors.every((it) => it.file === 'test.yaml'));
});

test('columns count characters, whatever their size in bytes', () => {
  for (const name of ['abcd', 'café', '東京支店', 'a🎮🎮b']) {
    const [{ line, column }] = errorsOf(`${HEAD}      - { name: ${name}, parent: all, rate: fast }\n`);
    assert.deepEqual([line, column], [6, 42], name);
  }
});

for (const [keys, reason] of [
  [{ ceil: '2mbit' }, /did you mean "max-rate"/],
  [{ max_rate: '2mbit' }, /did you mean "max-rate"/],
  [{ src: '10.0.0.1' }, /belongs under cbq.NAME.classes.match/],
  [{ children: [] }, /name it in their parent key/],
  [{ rate: undefined }, /the key "rate" is missing/],
  [{ rate: null }, /expected a rate, found nothing/],
  [{ queue: 'fqcodel' }, /did you mean "fq_codel"/],
  [{ bounded: 'maybe' }, /neither true nor false/],
  [{ mark: 64 }, /from 0 to 63/],
  [{ mark: { dscp: 'ef' } }, /as in mark: ef/],
  [{ match: { port: 80 } }, /did you mean "dst-port"/],
  [{ match: { src: '10.0.0.0 255.255.255.0' } }, /write 10.0.0.0\/24/],
  [{ match: { src: '192.168.1.*' } }, /write 192.168.1.0\/24/],
  [{ match: { src: '10.0.0.5-9' } }, /write 10.0.0.5-10.0.0.9/],
  [{ match: { src: '10.0.0.9-10.0.0.5' } }, /runs backwards/],
  [{ match: { src: '10.0.0.1-fd00::1' } }, /mixes IPv4 and IPv6/],
  [{ match: { src: '10.0.0.256' } }, /four numbers from 0 to 255/],
  [{ match: { dst: 'example.com' } }, /host names are not looked up/],
  [{ match: { dst: 'any' } }, /leave the key out/],
  [{ match: { 'dst-port': '1000:2000' } }, /write 1000-2000/],
  [{ match: { 'dst-port': '>1023' } }, /write 1024-65535/],
  [{ match: { 'dst-port': 65536 } }, /from 0 to 65535/],
  [{ match: { 'dst-port': [] } }, /the list is empty/],
  [{ match: { protocol: 'icmp', 'dst-port': 80 } }, /has no ports/],
  [{ match: { 'tos-mask': 3 } }, /add tos/],
] as const) {
  test(`a class with ${JSON.stringify(keys)} draws one error that says what to write`, () => {
    assert.match(onlyError(onWan([ROOT, child('a', keys)])), reason);
  });
}

for (const [slip, text, expected] of [
  ['a tab', `${HEAD}\t- name: a\n`, /^6:\d+ .*indent with spaces/],
  ['an open quote', `${HEAD}      - name: "a\n        parent: all\n`, /^6:15 .*not closed/],
  ['no space after a colon', `${HEAD}      - name: a\n        parent:all\n        rate: 0\n`, /^7:15 .*no space/],
  ['bare commas', `${HEAD}      - { name: a, parent: all, rate: 0, match: { dst-port: 80,443 } }\n`, /^6:\d+ .*quotes/],
  ['a code fence', `\`\`\`yaml\n${HEAD}\`\`\`\n`, /^1:1 .*code fence/],
  ['two documents', `${HEAD}---\nversion: 1\n`, /^6:1 .*several YAML documents/],
  ['no text', '', /^1:1 .*"version: 1"/],
  ['a later version', 'version: 2\n', /^1:10 .*use 1/],
] as const) {
  test(`a file with ${slip} is refused at the slip`, () => {
    assert.match(errorsOf(text).map(located).join('\n'), expected);
  });
}

test('a key that lost a letter is one error, which names the key', () => {
  const names = new Set(allKeys().map(({ name }) => name));
  const keys = [...EXAMPLE.matchAll(/[a-z-]{4,}(?=:\s)/g)].filter(([key]) => names.has(key));
  assert.ok(keys.length > 40);
  for (const { 0: key, index } of keys) {
    const file = EXAMPLE.slice(0, index + 2) + EXAMPLE.slice(index + 3);
    assert.equal(onlyError(file), `unknown key "${key.slice(0, 2)}${key.slice(3)}"; did you mean "${key}"?`);
  }
});

function assertAnswered(text: string) {
  const { accepted, diagnostics } = read(text);
  assert.equal(
    accepted === undefined,
    diagnostics.some(({ severity }) => severity === 'error'),
  );
  const lines = text.split(/\r\n|\r|\n/);
  for (const { line, column, message, fix } of diagnostics) {
    assert.ok(column >= 1 && column <= lines[line - 1].length + 1, `${line}:${column} ${message}`);
    assert.doesNotMatch(`${message} ${fix ?? ''}`, /undefined|\[object|NaN/);
  }
}

test('any slip of the keyboard leaves a file accepted, or refused at places inside it', () => {
  const slip = fc.tuple(fc.nat(EXAMPLE.length), fc.nat(12), fc.constantFrom('', ...'{}[]:,-#&*!|>"\'\n\t ?%@é0'));
  fc.assert(
    fc.property(fc.array(slip, { minLength: 1, maxLength: 3 }), (slips) => {
      assertAnswered(
        slips.reduce((text, [at, cut, typed]) => text.slice(0, at) + typed + text.slice(at + cut), EXAMPLE),
      );
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});

test('any value under any key is accepted or refused, and never crashes', () => {
  fc.assert(
    fc.property(fc.constantFrom(...allKeys()), fc.jsonValue({ maxDepth: 2 }), ({ under, name }, value) => {
      const lists = ['interfaces', 'networks', 'classes'];
      const wrap = (inner: object, key: string) => ({ [key]: lists.includes(key) ? [{ ...ROOT, ...inner }] : inner });
      assertAnswered(JSON.stringify({ version: 1, ...under.reduceRight(wrap, { [name]: value }) }));
    }),
    { ...SEEDED, numRuns: 1000 },
  );
});
