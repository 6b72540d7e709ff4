// The built command, with no service.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { LIMITS } from '../../src/policy/limits.ts';
import { onWan, ROOT } from './config-texts.ts';

const scratch = mkdtempSync(join(tmpdir(), 'weir-cli-'));
after(() => rmSync(scratch, { recursive: true }));

/** With an empty PATH, so that a command that needs tc or nft fails. */
function weir(words: string | string[], input = '') {
  const args = typeof words === 'string' ? words.split(' ') : words;
  const env = { PATH: '', WEIR_STATE_DIR: scratch };
  const { status, stdout, stderr } = spawnSync(process.execPath, ['dist/weir.cjs', ...args], {
    env,
    input,
    encoding: 'utf8',
  });
  return { status, stdout, stderr };
}

const OFFICE = 'examples/cbq.yaml';
const FAULTY = 'version: 1\ncbq:\n  wan0:\n    classes:\n      - { name: a, parent: outptu, rat: 1mbit }\n';
const PACKET = '--in lan0 --out wan0 --src 192.168.1.10 --dst 203.0.113.5 --protocol tcp';

test('every command has help with an example of itself', () => {
  const top = weir('--help');
  const commands = [
    ...top.stdout
      .split('Commands:')[1]
      .split('Example')[0]
      .matchAll(/^ {2}([a-z]+) /gm),
  ].map(([, name]) => name);
  for (const name of ['lab', 'run', 'check', 'compile', 'apply', 'clear', 'show', 'trace'])
    assert.ok(commands.includes(name), name);
  for (const name of commands.filter((it) => it !== 'help')) {
    const { status, stdout, stderr } = weir(`${name} --help`);
    assert.deepEqual([status, stderr], [0, '']);
    assert.match(stdout, new RegExp(`Examples?:\\n.*weir ${name}`));
    if (name !== 'run') assert.match(stdout, /--json/);
  }
});

test('--version is that of the package', () => {
  assert.equal(weir('--version').stdout.trim(), JSON.parse(readFileSync('package.json', 'utf8')).version);
});

test('wrong usage exits with 2, and prints nothing on standard output', () => {
  for (const [words, reason] of [
    [[], /Usage: weir/],
    ['chek', /Did you mean check/],
    ['check', /missing required argument/],
    [`check ${OFFICE} --jsno`, /Did you mean --json/],
    [`check ${OFFICE} ${OFFICE}`, /too many arguments/],
    ['show clases', /choices are .*classes/],
    ['trace --in lan0', /required option/],
  ] as [string | string[], RegExp][]) {
    const { status, stdout, stderr } = weir(words);
    assert.deepEqual([status, stdout], [2, ''], String(words));
    assert.match(stderr, reason);
  }
});

test('check counts what a valid file holds, and leaves nothing behind', () => {
  assert.deepEqual(weir(`check ${OFFICE}`), {
    status: 0,
    stdout: `${OFFICE} is valid: 9 classes on 1 interface\n`,
    stderr: '',
  });
  assert.deepEqual(JSON.parse(weir(`check --json ${OFFICE}`).stdout), {
    valid: true,
    classes: 9,
    interfaces: 1,
    diagnostics: [],
  });
  assert.deepEqual(readdirSync(scratch), []);
});

test('check, compile and trace print every error of a file as compilers do, and exit with 1', () => {
  const file = join(scratch, 'my office.yaml');
  writeFileSync(file, FAULTY);
  const stderr =
    `${file}:5:28: error: the parent "outptu" of class "a" is not a class of this interface; did you mean "output"?\n` +
    `${file}:5:36: error: unknown key "rat"; did you mean "rate"?\n` +
    `weir: ${file} is refused: 2 errors\n`;
  for (const words of ['check', 'compile', `trace ${PACKET} --config`]) {
    assert.deepEqual(weir([...words.split(' '), file]), { status: 1, stdout: '', stderr });
  }
});

test('check --json gives errors as data', () => {
  const { status, stdout } = weir('check --json -', FAULTY);
  const { valid, diagnostics } = JSON.parse(stdout);
  assert.deepEqual([status, valid, diagnostics.length], [1, false, 2]);
  assert.deepEqual(diagnostics[1], {
    severity: 'error',
    file: '<stdin>',
    line: 5,
    column: 36,
    path: 'cbq.wan0.classes.0.rat',
    message: 'unknown key "rat"',
    fix: 'did you mean "rate"?',
  });
});

test('a warning goes to standard error, and the file passes', () => {
  const { status, stderr } = weir('check -', onWan([ROOT, { ...ROOT, name: 'second' }]));
  assert.equal(status, 0);
  assert.match(stderr, /^<stdin>:1:\d+: warning: class "second" gets no packet.*"all"/);
});

test('a file that is missing, a folder or too large is refused in one line', () => {
  const large = join(scratch, 'large.yaml');
  writeFileSync(large, Buffer.alloc(LIMITS.fileBytes + 1, '#'));
  for (const [path, reason] of [
    ['missing.yaml', 'there is no such file'],
    ['examples', 'it is a directory'],
    [large, 'it is larger than the limit of 32 MiB'],
  ]) {
    assert.deepEqual(weir(['check', path]), {
      status: 1,
      stdout: '',
      stderr: `weir: cannot read "${path}": ${reason}\n`,
    });
  }
});

test('compile prints the same scripts as text, as JSON and one by one', () => {
  const whole = weir(`compile ${OFFICE}`);
  const { tc, nft } = JSON.parse(weir(`compile ${OFFICE} --json`).stdout);
  assert.deepEqual([whole.status, whole.stderr], [0, '']);
  assert.match(tc, /dev wan0 .*htb/);
  assert.match(nft, /table inet weir/);
  assert.ok(whole.stdout.includes(tc) && whole.stdout.includes(nft));
  const only = weir(`compile ${OFFICE} --only nft`).stdout;
  assert.ok(only.includes(nft) && !only.includes(tc));
});

test('without fq_codel the default queue falls back, and a queue that is asked for is refused by name', () => {
  assert.match(weir('compile -', onWan([ROOT])).stdout, /fq_codel/);
  const plain = weir('compile - --without fq_codel', onWan([ROOT]));
  assert.deepEqual([plain.status, plain.stdout.includes('fq_codel')], [0, false]);
  const { status, stderr } = weir('compile - --without cake', onWan([{ ...ROOT, queue: 'cake' }]));
  assert.equal(status, 1);
  assert.match(stderr, /class "all" on wan0 asks for the queue cake/);
});

test('trace says why each sibling was passed over', () => {
  const { status, stdout } = weir(`trace --config ${OFFICE} ${PACKET} --dst-port https`);
  assert.equal(status, 0);
  assert.match(
    stdout,
    /under upload:\n +no +voice +protocol is not udp.*\n +no +no-telnet +dst-port is not telnet\n +yes +staff/,
  );
  assert.match(stdout, /=> class "web"\n\nVerdict: forward\n$/);
});

test('trace --json gives the verdict and the classes, and a drop is no failure', () => {
  const { status, stdout } = weir(`trace --json --config ${OFFICE} ${PACKET} --dst-port 23`);
  const { verdict, classes } = JSON.parse(stdout);
  assert.deepEqual(
    [status, verdict, classes],
    [0, 'drop', [{ interface: 'wan0', direction: 'output', name: 'no-telnet' }]],
  );
});

test('commands that need the service say how to start it', () => {
  for (const words of ['show classes', `apply ${OFFICE}`, `trace ${PACKET}`]) {
    const { status, stdout, stderr } = weir(words);
    assert.deepEqual([status, stdout], [1, ''], words);
    assert.match(stderr, /^weir: .*weir run.*\n$/);
  }
});
