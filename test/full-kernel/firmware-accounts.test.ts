// The service as the firmware runs it, in the guest, with scratch folders for /etc, /data and /run.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmdirSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import koffi from 'koffi';
import { GUEST_REPORT_FILE } from '../../scripts/vm/guest.ts';
import { call } from '../../src/cli/client.ts';
import { placesIn } from '../../src/firmware/places.ts';
import { until } from '../../src/lab/until.ts';
import { HASHES } from '../support/users.ts';

const PRIVATE_MACHINE = 'mkdir -p /data; for it in etc data run; do mount --bind "$0/$it" /$it; done; exec "$@"';
const AUTHPRIV_NOTICE = 85;
const ALICE = { name: 'alice', role: 'admin', 'password-hash': HASHES.sha512 };
const BOB = { name: 'bob', role: 'operator' };

test("the firmware's accounts follow its commits, and never lose the last admin", async (t) => {
  assert.ok(existsSync(GUEST_REPORT_FILE), 'this test runs only in the test machine: use npm run test:vm');
  const root = mkdtempSync(join(tmpdir(), 'weir-firmware-'));
  const [places, options] = [placesIn(root), { stateDir: join(root, 'state') }];
  for (const folder of ['etc', 'data', 'run']) mkdirSync(join(root, folder));
  writeFileSync(places.release, '{}');
  const weir = [process.execPath, 'dist/weir.cjs', 'run', '--state-dir', options.stateDir];
  const service = spawn('unshare', ['--uts', '--mount', '--net', 'sh', '-ec', PRIVATE_MACHINE, root, ...weir]);
  t.after(() => service.kill());
  await once(service.stdout, 'data');
  const apply = (users, more = {}) => {
    const base64 = Buffer.from(JSON.stringify({ version: 1, system: { users } })).toString('base64');
    return call(options, 'apply', { file: 'f', base64, author: 'root', source: 'file', ...more });
  };
  const names = () => readFileSync(join(places.etc, 'passwd'), 'utf8').match(/^\w+/gm);

  await apply([ALICE, BOB], { confirmSeconds: 1 });
  await until(async () => (await call(options, 'revision', null)).revision === 2, 'the undoing');
  assert.deepEqual([names(), existsSync(places.owned)], [['alice', 'bob'], true]);
  assert.match((await call(options, 'system', null)).notes.join(), /stay in force: alice, bob/);

  await apply([ALICE, BOB]);
  await assert.rejects(apply([BOB]), /no admin who can log in/);
  mkdirSync(join(options.stateDir, 'revisions/000004.jsonl.gz.pending'));
  await assert.rejects(apply([ALICE]));
  assert.deepEqual(names(), ['alice', 'bob']);
  rmdirSync(join(options.stateDir, 'revisions/000004.jsonl.gz.pending'));

  const session = spawn('cat', { uid: statSync(join(places.homes, 'bob')).uid, cwd: '/' });
  t.after(() => session.kill());
  await apply([ALICE]);
  await until(() => session.signalCode === 'SIGHUP', 'the end of the session');
  assert.deepEqual(names(), ['alice']);

  const libc = koffi.load('libc.so.6');
  const program = Buffer.from('login\0');
  libc.func('void openlog(void *name, int options, int facility)')(program, 0, 0);
  libc.func('void syslog(int priority, const char *format, ...)')(AUTHPRIV_NOTICE, 'FAILED LOGIN');
  await until(async () => (await call(options, 'log', null)).at(-1).message === 'login: FAILED LOGIN', 'the log');
});
