import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { call } from '../../src/cli/client.ts';
import { hashPassword } from '../../src/kernel/crypt.ts';
import { gateway, WEIR } from '../support/gateway.ts';
import { Terminal } from '../support/terminal.ts';
import { HASHES, PASSWORD } from '../support/users.ts';

const withSecrets = (password, hash) => ({
  version: 1,
  system: { users: [{ name: 'alice', role: 'admin', 'password-hash': hash }] },
  // A session that is switched off needs neither pppd nor a kernel with PPPoE.
  interfaces: [{ name: 'ppp0', enabled: false, pppoe: { parent: 'modem0', user: 'me', password } }],
});
const [FIRST, SECOND] = [withSecrets('hunter-one', HASHES.sha512), withSecrets('hunter-two', HASHES.sha256)];

test('secrets are masked in every answer, and a mask means the secret that it stands for', async (t) => {
  const gw = await gateway(t, { config: FIRST });
  const running = async () => (await call(gw.service, 'secrets', null)).config;
  const shell = async (line) => {
    const { status, stdout, stderr } = await gw.weir('shell', '-c', line);
    assert.equal(status, 0, stderr);
    return stdout;
  };
  const first = (await gw.weir('show', 'config')).stdout;
  const dryRun = await gw.weir('apply', gw.write(SECOND), '--dry-run', '--json');
  assert.match((await gw.apply(SECOND)).stderr, /take effect only on the firmware/);
  const shown = await shell('show config | set; show config revision 1 | json; compare 0 2; compare; show log');
  assert.doesNotMatch(first + dryRun.stdout + shown + gw.service.log, /hunter|saltsalt/);
  assert.match(shown, /^- password (masked:\w+)\n\+ password (?!\1)masked:/m);
  assert.deepEqual(await gw.service.json('show', 'config', '--secrets'), SECOND);
  assert.equal(await shell('show config secrets revision 1 interfaces ppp0 pppoe password'), 'hunter-one\n');

  await t.test('which whoever saves it in a file is told', async () => {
    const saved = gw.write('');
    const command = [process.execPath, WEIR, '--state-dir', gw.service.stateDir, 'show', 'config'];
    const toFile = (...flags) => gw.gateway.attempt('sh', ['-c', '"$@" >"$0"', saved, ...command, ...flags]);
    assert.match((await toFile()).stderr, /only this gateway can load it. "weir show config --secrets"/);
    assert.equal((await toFile('--secrets')).stderr + (await gw.weir('show', 'config')).stderr, '');
    assert.match((await gw.weir('shell', '-c', `configure; save ${saved}`)).stderr, /"run save FILE secrets"/);
  });

  await t.test('from an earlier revision, after a restart', async () => {
    assert.equal((await gw.weir('check', gw.write(first))).status, 0);
    await gw.stop();
    await gw.start(first);
    assert.deepEqual(await running(), FIRST);
    assert.equal((await gw.service.json('apply', gw.write(first))).changed, false);
  });

  await t.test('in an entry that is renamed and copied, and changed twice', async () => {
    const password = 'set interfaces ppp0 pppoe password';
    const edits = `rename system users alice to bob; copy system users bob to carol; ${password} hunter-3; commit`;
    assert.doesNotMatch(await shell(`configure; ${edits}; show; ${password} hunter-4; commit`), /hunter/);
    const { system, interfaces } = await running();
    assert.deepEqual(
      system.users,
      ['bob', 'carol'].map((name) => ({ ...FIRST.system.users[0], name })),
    );
    assert.equal(interfaces[0].pppoe.password, 'hunter-4');
  });

  await t.test('but not in another kind of key, nor if it is unknown', async () => {
    const [hashMask, passwordMask] = first.match(/masked:\w+/g);
    const line = first.split('\n').findIndex((it) => it.includes(passwordMask)) + 1;
    for (const mask of [hashMask, passwordMask.slice(0, -1)]) {
      const { status, stderr } = await gw.weir('apply', gw.write(first.replace(passwordMask, mask)));
      assert.equal(status, 1);
      assert.match(stderr, new RegExp(`:${line}:\\d+: error: this mask stands for no PPPoE password`));
    }
    const refused = await gw.weir('shell', '-c', `configure; set interfaces ppp0 pppoe password ${hashMask}; commit`);
    assert.match(refused.stderr, /this mask stands for no/);
    await gw.apply(first.replace('user: me', `user: ${passwordMask}`));
    assert.equal((await running()).interfaces[0].pppoe.user, passwordMask);
  });
});

test('a damaged revision is not quoted', async (t) => {
  const gw = await gateway(t, { config: FIRST });
  await gw.apply(SECOND);
  writeFileSync(join(gw.service.stateDir, 'revisions/000001.jsonl.gz'), gzipSync('{"format":1}\n{"password":hunter}'));
  assert.equal((await gw.weir('compare', '1')).stderr, 'weir: revision 1 is damaged (it is not JSON)\n');
});

test('setup keeps the users and the secrets', async (t) => {
  const gw = await gateway(t, { config: FIRST });
  await gw.service.json('setup', '--interface', 'ppp0', '--download', '8mbit', '--upload', '4mbit', '--yes');
  const { cbq, ...rest } = await gw.service.json('show', 'config', '--secrets');
  assert.deepEqual([Object.keys(cbq), rest], [['ppp0'], FIRST]);
});

test('the first password makes an admin once, and "password" changes it unseen', async (t) => {
  const gw = await gateway(t, { config: { version: 1 } });
  const first = { user: 'admin', hash: HASHES.sha512, first: true, author: 'console', source: 'console' };
  await call(gw.service, 'password', first);
  await assert.rejects(call(gw.service, 'password', first), /has an admin already/);

  const terminal = new Terminal(t, [process.execPath, WEIR, 'login'], { env: { WEIR_STATE_DIR: gw.service.stateDir } });
  await terminal.sees(/>$/);
  terminal.type(`password admin\ntiny\n${PASSWORD}\nanother one\n${PASSWORD}\n${PASSWORD}\n`);
  const screen = await terminal.sees(/Committed[^]*>$/);
  assert.match(screen, /New password for admin:\n.*shorter than 8[^]*Again:\n.*do not match/);
  assert.doesNotMatch(screen, /tiny|horse|another/);
  const [{ role, 'password-hash': hash }] = (await call(gw.service, 'secrets', null)).config.system.users;
  assert.deepEqual([role, hash.slice(0, 3), hashPassword(PASSWORD, hash)], ['admin', '$y$', hash]);
});
