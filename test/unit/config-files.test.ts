import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import fc from 'fast-check';
import { writeYaml } from '../../src/config/yaml.ts';
import { isPrintable } from '../../src/net/text.ts';
import { accept, child, classesOf, errorsOf, onlyError, onWan, ROOT, SEEDED } from './config-texts.ts';

const OFFICE = readFileSync('examples/cbq.yaml', 'utf8').replaceAll('voice', 'Téléphonie');

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (it) => it.codePointAt(0) ?? 0).buffer);

const SAVED: Record<string, (text: string) => string | Buffer> = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'UTF-16 from Notepad': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'UTF-16 without a mark': utf16,
  'big-endian UTF-16': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-32': (text) => utf32(`\ufeff${text}`),
  'no final newline': (text) => text.trimEnd(),
  'a final Ctrl-Z': (text) => `${text}\x1a`,
  'spaces at the ends of lines': (text) => text.replaceAll('\n', ' \t\n'),
  'keys in capitals': (text) => text.replace(/\b[a-z-]+(?=:\s)/g, (key) => key.toUpperCase()),
};

for (const [how, save] of Object.entries(SAVED)) {
  test(`a file with ${how} gives the same result, and its errors at the same places`, () => {
    assert.deepEqual(accept(save(OFFICE)), accept(OFFICE));
    const faulty = OFFICE.replace('priority: 6', 'priority: 60');
    const places = (file: string | Buffer) => errorsOf(file).map(({ line, column }) => [line, column]);
    assert.deepEqual(places(save(faulty)), places(faulty));
  });
}

test('Windows-1252 is read, with a warning that it is a guess', () => {
  const { pipeline, warnings } = accept(Buffer.from(onWan([{ ...ROOT, name: 'Café \x80' }]), 'latin1'));
  assert.equal(pipeline.policies[0].classes[0].name, 'Café €');
  assert.match(warnings.join(), /read as Windows-1252/);
});

test('a binary file is refused as such', () => {
  assert.match(onlyError(Buffer.from('504b03041400060008000000210062ee9d685e01', 'hex')), /not a text file/);
});

test('words are read in any letter case, and names keep theirs', () => {
  const loud = OFFICE.replace(/\b(output|input|true|ef|\d+mbit|fd00)\b/g, (word) => word.toUpperCase());
  assert.deepEqual(classesOf(loud), classesOf(OFFICE));
  assert.match(onlyError(onWan([ROOT, child('a', { parent: 'ALL' })])), /did you mean "all"/);
});

test('JSON indented with tabs, and YAML between document markers, are read', () => {
  const { config } = accept(OFFICE);
  assert.deepEqual(accept(JSON.stringify(config, null, '\t')).config, config);
  assert.deepEqual(accept(`---\n${OFFICE}...\n`).config, config);
});

test('a name that looks like a number or a truth value keeps its spelling', () => {
  for (const name of ['007', '1.10', '1e3', '0x10', 'no', 'True', '2024-01-01', '12345678901234567890', '.inf']) {
    const file = `version: 1\ncbq: { wan0: { classes: [{ name: ${name}, parent: output, rate: 1M }] } }`;
    assert.equal(classesOf(file)[0].name, name);
  }
});

function assertNameWorks(name: string) {
  const classes = [{ ...ROOT, name }, child('the child', { parent: name })];
  const first = accept(onWan(classes));
  assert.equal(first.pipeline.policies[0].classes[1].parent, name.normalize('NFC'));
  assert.deepEqual(accept(writeYaml(first.config)), first);
}

test('odd names work as parents, and survive being written out', () => {
  const names = ['Customer Fred Co.', `O'Brien "Ltd"`, 'a: b #c', '$(x); {y}', '__proto__', 'null', '~', '<<', '- x'];
  for (const name of [...names, 'back\\slash', ' padded ', 'שלום', '👩‍💻', '🎮'.repeat(64)]) assertNameWorks(name);
});

test('any printable name does so', () => {
  const name = fc.string({
    unit: fc.oneof(
      fc.string({ minLength: 1, maxLength: 1 }),
      fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }),
    ),
    maxLength: 20,
  });
  fc.assert(
    fc.property(
      name.filter((it) => isPrintable(it) && it.trim() !== ''),
      assertNameWorks,
    ),
    SEEDED,
  );
});

test('an accent is the same whether it is saved composed or decomposed', () => {
  assert.equal(classesOf(onWan([{ ...ROOT, name: 'cafe\u0301' }, child('a', { parent: 'café' })]))[1].parent, 'café');
});

test('a name that is empty, too long or unprintable is refused, and shown harmlessly', () => {
  const refusal = (name: string) => onlyError(onWan([{ ...ROOT, name }]));
  assert.match(refusal(' '), /is empty/);
  assert.match(refusal('x'.repeat(65)), /longer than 64 characters/);
  assert.match(refusal('a\x1b[2Jb\n'), /"a\\u001b\[2Jb\\u000a" has a control character/);
});

test('a network may have a name with commas and accents', () => {
  const networks = [{ name: 'Müller, Söhne & Co.', addresses: '10.0.0.1' }];
  const { entry } = accept(onWan([{ ...ROOT, match: { src: networks[0].name } }], { networks })).pipeline.policies[0];
  assert.deepEqual(entry.rules[0].match.conditions[0].box, { src: [{ from: 0x0a000001n, to: 0x0a000001n }] });
});
