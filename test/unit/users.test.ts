// Users in the configuration, passwords, and what a login's line means.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { route } from '../../src/cli/login/route.ts';
import { mayHoldSecret } from '../../src/cli/shell/terminal/secret-lines.ts';
import { evaluate } from '../../src/config/evaluate.ts';
import { hashPassword } from '../../src/kernel/crypt.ts';
import { WEIR } from '../support/gateway.ts';
import { HASHES, PASSWORD, publicKey } from '../support/users.ts';
import { configuring } from './shell-session.ts';

const problemsOf = (...users) =>
  evaluate({ version: 1, system: { users: users.map((it) => ({ name: 'alice', role: 'admin', ...it })) } })
    .problems.map(({ message, fix }) => `${message}; ${fix}`)
    .join('\n');
const rsa = (bytes) => publicKey('rsa', 'ssh-rsa', [Buffer.from([1, 0, 1]), Buffer.alloc(bytes, 0xff)]);

test('every kind of hash that is taken is one that the C library checks', () => {
  for (const hash of Object.values(HASHES)) {
    assert.equal(problemsOf({ 'password-hash': hash }), '');
    assert.equal(hashPassword(PASSWORD, hash), hash);
  }
});

test('a password or a poor hash is refused with advice, and never quoted', () => {
  const cut = HASHES.sha512.slice(0, -1);
  for (const text of ['hunter2hunter2', '$1$saltsalt$qjXMvbEw8oaL.CzflDtaK/', cut, `${HASHES.sha512}:0\nroot`]) {
    for (const key of ['password-hash', 'password']) {
      const said = problemsOf({ [key]: text });
      assert.match(said, /weir hash-password/);
      assert.ok(!said.includes(text.slice(0, 10)), said);
    }
  }
});

test('names, roles and keys are checked', () => {
  assert.equal(problemsOf({ keys: [`${publicKey('a, b')}\n`, rsa(256)] }), '');
  for (const [user, expected] of [
    [{ name: 'root' }, /kept for the system/],
    [{ name: '_chrony' }, /kept for the system/],
    [{ name: 'permit' }, /kept for the system/],
    [{ name: '../x' }, /not a user name/],
    [{ name: 'a:0' }, /not a user name/],
    [{ role: 'guest' }, /not a known role/],
    [{ keys: '-----BEGIN OPENSSH PRIVATE KEY-----\nb3Blbg==' }, /this is a private key/],
    [{ keys: `command="sh" ${publicKey('a')}` }, /takes no options/],
    [{ keys: `${publicKey('a')}\n${publicKey('b')}` }, /not one line/],
    [{ keys: publicKey('a').slice(0, 60) }, /cut short/],
    [{ keys: publicKey('a').replace('ssh-ed25519', 'ssh-rsa') }, /damaged/],
    [{ keys: publicKey('a', 'ssh-dss') }, /not an Ed25519/],
    [{ keys: rsa(128) }, /fewer than 2048 bits/],
    [{ keys: publicKey('a'.repeat(4096)) }, /longer than 4,096/],
    [{ keys: Array(33).fill(publicKey('a')) }, /more than 32 keys/],
  ]) {
    assert.match(problemsOf(user), expected);
  }
  assert.match(problemsOf({}, {}), /listed twice/);
  assert.match(problemsOf(...Array(65).fill({})), /the limit is 64/);
});

test('the shell adds a key whose comment has a comma', async () => {
  const { run, candidate } = configuring();
  const keys = [publicKey('work, old'), publicKey('home,new')];
  await run(`set system users bob role admin keys "${keys[0]}"`, `set system users bob keys + "${keys[1]}"`);
  assert.deepEqual(candidate.draft.get(['system', 'users', 'bob', 'keys']), keys);
});

test('hash-password hashes its input, whatever ends the line, and refuses a short one', () => {
  const hashed = (input) => spawnSync(process.execPath, [WEIR, 'hash-password'], { input, encoding: 'utf8' });
  const hash = hashed(`\ufeff${PASSWORD}\r\n`).stdout.trim();
  assert.equal(hashPassword(PASSWORD, hash), hash);
  assert.notEqual(hash, HASHES.yescrypt);
  const { status, stderr } = hashed('1234567\n');
  assert.deepEqual([status, stderr], [1, 'weir: the password is shorter than 8 characters\n']);
});

test('the history leaves out lines with secrets, even mistyped ones', () => {
  for (const line of [
    'set interfaces ppp0 pppoe password hunter2',
    'top se int ppp0 pppoe user a pas hunter2',
    'configure; set system users bob p hunter2',
    'sett pasword "hunter 2',
    `load ${HASHES.sha512}`,
  ]) {
    assert.ok(mayHoldSecret(line), line);
  }
  for (const line of ['set cbq wan0 classes a parent b', 'delete system users bob password-hash', 'password']) {
    assert.ok(!mayHoldSecret(line), line);
  }
});

test("a login's line goes to weir or to the router shell, and nowhere else", () => {
  const routed = (line) => route(line, ['run', 'lab', 'firmware', 'login', 'show', 'apply', 'clear']);
  for (const [line, args] of Object.entries({
    '': ['shell'],
    'show classes --json': ['show', 'classes', '--json'],
    'weir clear': ['clear'],
    [String.raw`apply - --comment='it'\''s; "$(x)"'`]: ['apply', '-', `--comment=it's; "$(x)"`],
    'system update https://[2001:db8::1]/a?b': ['system', 'update', 'https://[2001:db8::1]/a?b'],
    'setup --yes': ['setup', '--yes'],
  })) {
    assert.deepEqual(routed(line), args);
  }
  for (const line of [
    'clear',
    'show config system',
    'top; run',
    'show log | count',
    'setup yes',
    'system update - no-reboot',
    'sh -c id',
    'a\nb',
  ]) {
    assert.deepEqual(routed(line), ['shell', `--command=${line}`]);
  }
  for (const line of [
    'run',
    'weir lab',
    '"firmware" start',
    'login -c top',
    'top --state-dir=/',
    '--state-dir / top',
  ]) {
    assert.throws(() => routed(line), /a login cannot/);
  }
});
