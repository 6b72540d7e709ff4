// The shell reading commands from a pipe, against the real service.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertCounted, toPort, upload } from '../support/classes.ts';
import { gateway, outbound, send, until, type Gateway } from '../support/gateway.ts';

const office = (voice = '2mbit', guests = '1mbit') =>
  upload('20mbit', { name: 'voice', rate: voice, match: toPort(5060) }, { name: 'guests', rate: guests });
const VOICE = 'cbq wan0 classes voice';

function piped(gw: Gateway, input: string | Buffer) {
  const { child, done } = gw.service.spawn(['shell']);
  child.stdin?.end(input);
  return done;
}

async function succeeds(gw: Gateway, ...lines: string[]): Promise<string> {
  const { status, stdout, stderr } = await piped(gw, lines.join('\n'));
  assert.equal(status, 0, stderr);
  return stdout;
}

/** A shell that has run `commands` in configure mode, and waits for the rest. */
async function begun(gw: Gateway, commands: string) {
  const { child, done } = gw.service.spawn(['shell']);
  let printed = '';
  child.stdout?.on('data', (text: string) => (printed += text));
  child.stdin?.write(`configure\n${commands}\nshow | count\n`);
  await until(() => printed.includes('Count:'), 'the shell');
  return (rest: string) => (child.stdin?.end(rest), done);
}

const rates = async (gw: Gateway) =>
  Object.fromEntries((await gw.classes()).map(({ name, rate }) => [name, rate / 1e6]));

test('a script edits, compares, commits and confirms', async (t) => {
  const gw = await gateway(t, { config: office() });
  const script = [
    '\ufeffconfigure',
    '# a note',
    `set ${VOICE} rate 3mbit`,
    'delete cbq wan0 classes guests',
    'compare',
  ];
  const { status, stdout, stderr } = await piped(gw, [...script, 'commit confirmed 60s', 'confirm', ''].join('\r\n'));
  assert.deepEqual([status, stderr], [0, '']);
  assert.match(
    stdout,
    /^\[edit cbq wan0 classes\]\n- guests[^]*\+ rate 3mbit\nCommitted revision 2\.\n.*undone.*\nConfirmed revision 2\.\n$/,
  );
  assert.deepEqual(await rates(gw), { root: 20, voice: 3 });

  await succeeds(
    gw,
    'configure',
    `set ${VOICE} rate 4mbit`,
    'commit confirmed 2 comment "two minutes" and-quit',
    'show history',
  );
  const { secondsLeft = 0 } = (await gw.service.system()).unconfirmed ?? {};
  assert.ok(secondsLeft > 60 && secondsLeft <= 120);
  assert.match(await succeeds(gw, 'configure', 'commit check', 'run show system | json'), /secondsLeft/);
  assert.match(await succeeds(gw, 'configure', 'commit'), /Confirmed revision 3/);
  assert.match(await succeeds(gw, 'show history | match minutes'), /^.* 3 .*shell +two minutes\n$/);
});

test('the first error stops a script and names its line; uncommitted changes only warn', async (t) => {
  const gw = await gateway(t, { config: office() });
  for (const [script, status, message] of [
    [`configure\n\nset ${VOICE} rate fast\ncommit`, 1, /^weir: line 3: "fast" is not a rate/],
    [
      `configure\nset ${VOICE} parent rooot\ncommit`,
      1,
      /classes voice parent\]\n +error: .*"root"\?\nweir: line 3: .*1 error/,
    ],
    [`configure\nset ${VOICE} rate 30mbit\ncommit check`, 1, /error: [^]*line 3/],
    [`configure\nset ${VOICE} rate 3mbit\ncommit | json`, 1, /takes no pipe/],
    [Buffer.from(`configure\nset ${VOICE} description caf\xe9\ncommit`, 'latin1'), 1, /line 2: this is not UTF-8/],
    ['confirm', 1, /line 1/],
    [`configure\nset ${VOICE} rate 3mbit\ncommit check`, 0, /^warning: the uncommitted changes are discarded\n$/],
    ['exit\nbogus', 0, /^$/],
  ] as const) {
    const result = await piped(gw, script);
    assert.equal(result.status, status, String(script));
    assert.match(result.stderr, message);
  }
  assert.equal((await gw.service.system()).revision, 1);
});

test('-c runs reports, traces and revisions', async (t) => {
  const gw = await gateway(t, { config: office() });
  const run = async (commands: string) => (await gw.weir('shell', '-c', commands)).stdout;
  assert.equal(JSON.parse(await run('show classes | json')).length, 3);
  assert.deepEqual(await gw.service.json('shell', '-c', 'show config'), await gw.service.json('show', 'config'));
  assert.equal(await run('show configuration | display set'), (await gw.weir('show', 'config', '--set')).stdout);
  assert.match(
    await run('trace in lan0 out wan0 src 192.168.1.2 dst 203.0.113.9 proto udp dst-port 5060'),
    /=> class "voice"/,
  );
  await run(`configure; set ${VOICE} rate 3mbit; commit`);
  for (const command of ['compare', 'compare 1', 'compare 1 2', 'configure; compare 1']) {
    assert.equal(await run(command), `[edit ${VOICE}]\n- rate 2mbit\n+ rate 3mbit\n`);
  }
  assert.equal(await run(`show config revision 1 ${VOICE} rate`), '2mbit\n');
  assert.match(await run('configure; rollback 1; compare'), /\+ rate 2mbit/);
  assert.equal((await rates(gw)).voice, 3);
  assert.equal(await run('rollback 1'), 'Committed revision 3.\n');
  assert.equal((await rates(gw)).voice, 2);
});

test("a stale candidate is merged with others' commits, or refused until a side is chosen", async (t) => {
  const gw = await gateway(t, { config: office() });
  let finish = await begun(gw, `set ${VOICE} rate 3mbit`);
  await gw.apply(office('2mbit', '4mbit'));
  const merged = await finish('commit\nshow cbq wan0 classes guests rate');
  assert.match(merged.stdout, /Committed revision 3\.\n4mbit\n$/);
  assert.match(merged.stderr, /others have committed since revision 1/);

  for (const [rest, status, expected] of [
    ['commit', 1, { root: 20, voice: 6, guests: 1 }],
    ['update', 1, { root: 20, voice: 6, guests: 1 }],
    ['update mine; commit', 0, { root: 20, voice: 5, guests: 2 }],
    ['update theirs; commit', 0, { root: 20, voice: 6, guests: 2 }],
  ] as const) {
    await gw.apply(office());
    finish = await begun(gw, `set ${VOICE} rate 5mbit; set cbq wan0 classes guests rate 2mbit`);
    await gw.apply(office('6mbit'));
    const result = await finish(rest);
    assert.equal(result.status, status, result.stderr);
    if (status === 1) assert.match(result.stderr, /voice rate\n +mine: +5mbit\n +theirs: 6mbit\n.*update mine/);
    assert.deepEqual(await rates(gw), expected);
  }
});

test('a renamed class keeps its counters until they are cleared', async (t) => {
  const gw = await gateway(t, { config: office() });
  await assertCounted(gw, () => send(gw.inside, [outbound({ dstPort: 5060 })]), { voice: 1 });
  await succeeds(
    gw,
    'configure',
    'edit cbq wan0 classes',
    'rename voice to x',
    'rename x to "desk phones"',
    'rename root to up',
    'commit',
  );
  const { packets, parent } = await gw.class('desk phones');
  assert.deepEqual([packets, parent], [1, 'up']);
  assert.equal(await succeeds(gw, 'clear counters wan0 "desk phones"'), 'Cleared the counters of 1 class.\n');
  assert.equal((await gw.class('desk phones')).packets, 0);
});

test('a configuration comes back the same from its set commands, and from a saved file', async (t) => {
  const gw = await gateway(t, { config: readFileSync('examples/cbq.yaml', 'utf8') });
  const [file, commands] = [join(gw.sandbox.directory, 'saved.yaml'), await succeeds(gw, 'show config | set')];
  const unchanged = /No change: revision 1 stays\.\n$/;
  assert.match(await succeeds(gw, 'configure', 'delete', commands, 'commit'), unchanged);
  assert.match(await succeeds(gw, `save ${file}`, 'configure', 'delete', `load ${file}`, 'commit'), unchanged);
  assert.match(await succeeds(gw, 'configure', 'delete', `load merge ${file}`, 'commit'), unchanged);
});

test('"commit-confirm" and "show system commit" work as on VyOS', async (t) => {
  const gw = await gateway(t, { config: office() });
  const printed = await succeeds(gw, 'conf', `set ${VOICE} rate 3m`, 'commit-confirm 5', 'run show system commit');
  assert.match(printed, /Revision 2 is undone in 5 min[^]*\? 2 .* shell/);
});
