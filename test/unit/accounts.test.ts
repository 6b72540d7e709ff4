// The firmware's accounts and its log of logins, below a scratch root.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { placesIn } from '../../src/firmware/places.ts';
import { processesOf } from '../../src/kernel/users.ts';
import { until } from '../../src/lab/until.ts';
import { FirmwareAccounts } from '../../src/service/accounts/firmware-accounts.ts';
import { createLog } from '../../src/service/log.ts';
import { hearLogins, LOGIN_LOG } from '../../src/service/login-log.ts';
import { USER_CHANGES } from '../support/keys.ts';
import { HASHES, publicKey } from '../support/users.ts';

const SYSTEM = {
  passwd: 'root:x:0:0::/root:/bin/sh\nntp:x:101:101::/:/bin/false\nnobody:x:65534:65534::/:/bin/false\n',
  shadow: 'root:*:::::::\n',
};
const ALICE = { name: 'alice', role: 'admin', 'password-hash': HASHES.yescrypt };
const BOB = { name: 'bob', role: 'operator', keys: publicKey('bob') };
/** A later release must give the same, or homes would lose their owners. */
const UID = { alice: 735677801, bob: 176302712 };

function box(t) {
  const root = mkdtempSync(join(tmpdir(), 'weir-accounts-'));
  t.after(() => rmSync(root, { recursive: true }));
  const [places, ended] = [placesIn(root), []];
  const read = (path) => (existsSync(join(root, path)) ? readFileSync(join(root, path), 'utf8') : undefined);
  const boot = () => {
    for (const path of [places.etc, places.owned]) rmSync(path, { recursive: true, force: true });
    mkdirSync(places.etc);
    for (const [name, text] of Object.entries(SYSTEM)) writeFileSync(join(places.etc, name), text);
    return new FirmwareAccounts(
      places,
      createLog(() => {}),
      (uid) => ended.push(uid),
    );
  };
  const etc = () => ['passwd', 'shadow', 'doas.conf', 'ssh/keys/bob'].map((name) => read(`etc/${name}`));
  return { root, places, ended, read, boot, etc, accounts: boot() };
}

test('users become accounts beside the system ones, with a copy on the data partition', (t) => {
  const { root, places, accounts, read, etc } = box(t);
  const umask = process.umask(0o077);
  accounts.apply([ALICE, BOB]);
  process.umask(umask);
  const passwd = Object.entries(UID)
    .map(([name, uid]) => `${name}:x:${uid}:100::${places.homes}/${name}:/usr/bin/weir-login\n`)
    .join('');
  const shadow = `alice:${HASHES.yescrypt}:::::::\nbob:*:::::::\n`;
  assert.deepEqual(etc(), [
    SYSTEM.passwd + passwd,
    SYSTEM.shadow + shadow,
    'permit nopass nolog alice as root\n',
    `${BOB.keys}\n`,
  ]);
  assert.deepEqual(
    ['passwd', 'shadow', 'owned'].map((name) => read(`data/accounts/${name}`)),
    [passwd, shadow, ''],
  );
  assert.ok(existsSync(places.owned));
  const modes = {
    'etc/passwd': 0o644,
    'etc/shadow': 0o600,
    'data/accounts/shadow': 0o600,
    'etc/ssh/keys': 0o755,
    'etc/ssh/keys/bob': 0o644,
    'data/home': 0o755,
    'data/home/alice': 0o700,
  };
  for (const [path, mode] of Object.entries(modes)) assert.equal(statSync(join(root, path)).mode & 0o777, mode, path);

  const stamp = () => statSync(join(places.accounts, 'passwd'), { bigint: true }).ctimeNs;
  const before = stamp();
  accounts.apply([ALICE, BOB]);
  assert.equal(stamp(), before, 'the flash is written only for a change');
});

test("every key of a user changes the accounts' files", (t) => {
  const { accounts, etc } = box(t);
  for (const [key, value] of USER_CHANGES) {
    accounts.apply([ALICE, BOB]);
    const before = etc();
    accounts.apply([ALICE, { ...BOB, [key.split('.').at(-1)]: value }]);
    assert.notDeepEqual(etc(), before, key);
  }
});

test('a user who is removed or made an operator is logged out', (t) => {
  const { accounts, ended, read } = box(t);
  accounts.apply([ALICE, BOB]);
  accounts.apply([ALICE, { ...BOB, role: 'admin' }]);
  assert.deepEqual(ended, []);
  accounts.apply([ALICE, BOB]);
  accounts.apply([ALICE]);
  assert.deepEqual(ended, [UID.bob, UID.bob]);
  assert.deepEqual(
    [accounts.memberWith(UID.bob), read('etc/ssh/keys/bob'), read('data/accounts/ssh/keys/bob')],
    [undefined, undefined, undefined],
  );
  assert.ok(processesOf(process.getuid()).some(({ pid }) => pid === process.pid));
  assert.deepEqual(processesOf(UID.bob), []);
});

test('a box is not owned until an admin can log in, and then stays so', (t) => {
  const { places, accounts, boot, etc } = box(t);
  const locked = [{ name: 'alice', role: 'admin' }, BOB];
  accounts.vet([], locked);
  accounts.apply(locked);
  assert.deepEqual([accounts.areOwned, existsSync(places.owned)], [false, false]);
  assert.match(accounts.warningsFor(locked).join(), /so nobody can/);

  accounts.apply([ALICE, BOB]);
  const before = etc();
  assert.throws(() => accounts.vet([ALICE, BOB], locked), /no admin who can log in/);
  assert.throws(() => accounts.vet([ALICE], [ALICE, { ...BOB, name: 'ntp' }]), /clashes/);
  const rebooted = boot();
  rebooted.apply([]);
  assert.deepEqual(etc(), before);
  assert.deepEqual(
    Object.values(UID).map((uid) => rebooted.memberWith(uid).role),
    ['admin', 'operator'],
  );
  assert.match(rebooted.warningsFor([]).join(), /stay in force: alice, bob/);
});

test('a data partition that cannot be written stops no login', (t) => {
  const { places, accounts, read } = box(t);
  writeFileSync(places.data, '');
  accounts.apply([ALICE]);
  assert.match(read('etc/shadow'), /^alice:\$y\$/m);
  assert.ok(existsSync(places.owned));
  assert.match(accounts.warningsFor([ALICE]).join(), /cannot store the accounts/);
});

test('what sshd, login and doas say is logged as text, within bounds', async (t) => {
  const [path, log] = [join(box(t).root, 'log'), createLog(() => {})];
  t.after(await hearLogins(path, log));
  const messages = [
    '<30>Dec  1 10:00:00 dnsmasq[1]: started',
    `<85>Dec  1 10:00:00 login[2]: FAILED LOGIN \x1b[2J\n${'x'.repeat(100_000)}`,
    ...Array(1000).fill('<38>Dec  1 10:00:00 sshd-session[3]: Accepted publickey for bob'),
    '<38>Dec  1 10:00:00 sshd-session[4]: Failed password for alice',
  ];
  await once(connect(path).end(messages.map((it) => `${it}\0`).join('')), 'close');
  await until(() => log.recent().at(-1)?.message === 'sshd: Failed password for alice', 'the last message');
  const [first, second] = log.recent();
  assert.match(first.message, /^login: FAILED LOGIN \\u001b\[2J\\u000ax{400,500}$/);
  assert.deepEqual([first.level, second.level, log.recent().at(-1).level], ['warning', 'info', 'warning']);
  assert.ok(log.recent().length < LOGIN_LOG.burst + 30);
});

test('what a system command says is logged, even in a flood of logins', async (t) => {
  const [path, log] = [join(box(t).root, 'log'), createLog(() => {})];
  t.after(await hearLogins(path, log));
  const flood = '<38>Dec  1 10:00:00 sshd-session[3]: Accepted publickey for bob\0'.repeat(1000);
  connect(path).end(`${flood}<13>Dec  1 10:00:00 weir: ann made a backup\0`);
  await until(() => log.recent().at(-1)?.message === 'ann made a backup', 'the line');
});
