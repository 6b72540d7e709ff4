// Clients with other uids than the service's. Their accounts exist only in mount namespaces of the test's own.
import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { call } from '../../src/cli/client.ts';
import { gateway, until, WEIR } from '../support/gateway.ts';
import { HASHES } from '../support/users.ts';

const NEEDS_ROOT = { skip: process.getuid() !== 0 && 'only root can be other users; try npm run test:vm' };
const UIDS = { root: 0, alice: 61001, bob: 61002, eve: 61003 };
const CONFIG = {
  version: 1,
  system: {
    users: [
      { name: 'alice', role: 'admin', 'password-hash': HASHES.sha512 },
      { name: 'bob', role: 'operator' },
    ],
  },
  cbq: { wan0: { classes: [{ name: 'all', parent: 'output', rate: 1e6 }] } },
};

/** Sends each line of its input on a connection of its own, and prints the last line of each answer. */
const RAW_CLIENT = `(async () => {
  for (const line of fs.readFileSync(0, 'utf8').split('\\n')) {
    const socket = net.connect(process.env.WEIR_STATE_DIR + '/control.sock');
    socket.write(line + '\\n');
    console.log((await socket.toArray()).join('').trim().split('\\n').at(-1));
  }
})()`;
const CROWD = `let left = 200 - 8;
  for (let i = 0; i < 200; i++) {
    net.connect(process.env.WEIR_STATE_DIR + '/control.sock').on('error', () => {}).resume()
      .on('close', () => --left || console.log('seated'));
  }`;

test('the service holds each account to its role', NEEDS_ROOT, async (t) => {
  const gw = await gateway(t);
  const { stateDir } = gw.service;
  chmodSync(gw.sandbox.directory, 0o711);
  const passwd = gw.write(
    Object.entries(UIDS)
      .map(([name, uid]) => `${name}:x:${uid}:100::/:/bin/false\n`)
      .join(''),
  );
  const start = (user, ...args) => {
    const mounting = ['--mount', 'sh', '-c', 'mount --bind "$0" /etc/passwd && exec "$@"', passwd];
    // The checkout may lie in a closed folder. This right does not open a socket.
    const reading = ['--inh-caps=+dac_read_search', '--ambient-caps=+dac_read_search'];
    const becoming = ['setpriv', `--reuid=${UIDS[user]}`, '--regid=100', '--clear-groups', ...reading];
    const env = { WEIR_STATE_DIR: stateDir, SUDO_USER: 'someone' };
    return gw.gateway.start('unshare', [...mounting, ...becoming, process.execPath, ...args], env);
  };
  const fed = ({ child, done }, input = '') => child.stdin.end(input) && done;
  const ssh = (user, line, input) => fed(start(user, WEIR, 'login', '-c', line), input);
  const ask = async (user, ...requests) => {
    const lines = requests.map((it) => (Array.isArray(it) ? JSON.stringify({ call: it[0], argument: it[1] }) : it));
    const { stdout, stderr } = await fed(start(user, '-e', RAW_CLIENT), lines.join('\n'));
    assert.equal(stderr, '');
    return stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  };
  let printed = '';
  start('root', WEIR, 'run', '--config', gw.write(CONFIG)).child.stdout.on('data', (text) => (printed += text));
  await until(() => printed.includes('ready'), 'the service');
  const modeOf = (name) => statSync(join(stateDir, name)).mode & 0o777;

  await t.test('an operator may look, and no more', async () => {
    const commit = { author: 'root', source: 'file' };
    const base64 = Buffer.from('version: 1').toString('base64');
    const refused = await ask(
      'bob',
      ['apply', { ...commit, file: 'f', base64 }],
      ['apply', { ...commit, file: 'f', base64: base64.repeat(100_000) }],
      ['edit', { ...commit, changes: [], dryRun: true }],
      ['rollback', { ...commit, revision: 0 }],
      ['password', { ...commit, user: 'alice', hash: HASHES.bcrypt }],
      ['confirm', commit],
      ['clear', null],
      ['secrets', null],
      ['tool', { tool: 'capture', target: 'lo' }],
    );
    for (const { error } of refused) assert.match(error, /^an operator may not/);
    const reports = ['revision', 'history', 'classes', 'interfaces', 'leases', 'log', 'routes', 'system'];
    const answers = await ask(
      'bob',
      ...reports.map((name) => [name, null]),
      ['compare', { from: 0 }],
      ['clearCounters', {}],
      ['trace', { in: 'lan0', out: 'wan0', src: '10.0.0.1', dst: '10.0.0.2', protocol: 'udp', json: true }],
      ['tool', { tool: 'ping', target: '127.0.0.1', count: '1' }],
    );
    for (const { error } of answers) assert.equal(error, undefined);
    assert.doesNotMatch(JSON.stringify(answers), /saltsalt/);
  });

  await t.test('malformed requests are refused, and leave no mark in the log', async () => {
    const odd = [[], 'x', -1, { from: '../1', name: {}, tool: ['capture'], in: 1 }];
    const calls = ['revision', 'compare', 'clearCounters', 'trace', 'tool', 'log'];
    const requests = calls.flatMap((name) => odd.map((argument) => [name, argument]));
    const answers = await ask('bob', ...requests, '{', 'null', '['.repeat(60_000), [['secrets'], null], ['toString']);
    for (const { error } of answers) assert.match(error, /malformed|not JSON|does not know/);
    assert.deepEqual(
      (await call(gw.service, 'log', null)).filter(({ level }) => level === 'error'),
      [],
    );
  });

  await t.test('a stranger is refused, and only the socket is open', async () => {
    assert.match((await ask('eve', ['classes', null]))[0].error, /no role/);
    const open = readdirSync(stateDir).filter((name) => modeOf(name) & 0o077);
    assert.deepEqual([modeOf('.'), open], [0o711, ['control.sock']]);
  });

  await t.test("an operator's login has reports, but no configure mode and no files", async () => {
    assert.equal(JSON.parse((await ssh('bob', 'show classes --json')).stdout)[0].name, 'all');
    assert.match((await ssh('bob', 'p 127.0.0.1 count 1')).stdout, /^PING/);
    const file = join(gw.sandbox.directory, 'saved');
    for (const line of [
      'configure',
      'setup',
      'setup download 8mbit',
      'show config --secrets',
      `save ${file}`,
      `check ${passwd}`,
      '/usr/lib/openssh/sftp-server',
    ]) {
      const { status, stderr } = await ssh('bob', line);
      assert.deepEqual([status, /an operator may not/.test(stderr)], [1, true], line);
    }
    assert.ok(!existsSync(file));
  });

  await t.test("an admin's login pipes a configuration out and in, under its own name, past a crowd", async () => {
    let said = '';
    start('bob', '-e', CROWD).child.stdout.on('data', (text) => (said += text));
    await until(() => said.includes('seated'), 'the crowd');
    assert.match((await ask('bob', ['classes', null]))[0].error, /too many/);
    const { stdout } = await ssh('alice', 'show config');
    assert.equal((await ssh('alice', 'apply - --comment "a; b"', stdout.replace('1mbit', '2mbit'))).status, 0);
    const [{ author, comment }] = await call(gw.service, 'history', null);
    assert.deepEqual([author, comment], ['alice', 'a; b']);
    assert.equal((await ssh('alice', 'weir show nothing')).status, 2);
  });

  await t.test('without users the socket closes again', async () => {
    assert.equal((await ssh('alice', '', 'configure\ndelete system users\ncommit\n')).status, 0);
    assert.deepEqual([modeOf('.'), modeOf('control.sock')], [0o700, 0o600]);
  });
});
