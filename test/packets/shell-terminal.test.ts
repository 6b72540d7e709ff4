// The shell on a pseudo-terminal of 80 by 24, against the real service.
import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test, type TestContext } from 'node:test';
import { perHost, toPort, upload } from '../support/classes.ts';
import { gateway, until, WEIR, type Gateway } from '../support/gateway.ts';
import { Terminal, type TerminalOptions } from '../support/terminal.ts';

const OFFICE = upload(
  '20mbit',
  { name: 'voice', rate: '2mbit', match: toPort(5060) },
  { name: 'guest wifi', rate: '1mbit' },
);

async function open(t: TestContext, gw: Gateway, options?: TerminalOptions): Promise<Terminal> {
  const terminal = new Terminal(t, [process.execPath, WEIR, 'shell', '--state-dir', gw.service.stateDir], options);
  await terminal.sees(/Type \? for help\.\n\S+@\S+>$/);
  return terminal;
}

for (const [name, options] of Object.entries<TerminalOptions>({
  'a VT100': {},
  'a dumb terminal of no size': { env: { TERM: 'dumb' }, sizeless: true },
})) {
  test(`completion, help, editing and paging work on ${name}`, async (t) => {
    const gw = await gateway(t, { config: OFFICE });
    const tty = await open(t, gw, options);
    tty.type('sh cl\n');
    assert.match(await tty.sees(/guest wifi.*\n[^]*>$/), /^[ -~\n]*$/);
    tty.type('conf\nse\tcb\twa\tcl\tg\t');
    await tty.sees(/\[edit\]\n\S+# set cbq wan0 classes "guest wifi"$/);
    tty.type('m?');
    await tty.sees(/ m\?\nPossible completions:\n {2}mark +A DSCP[^]* {2}max-rate +The most[^]*"guest wifi" m$/);
    tty.type('ax-r\t?');
    await tty.sees(/<rate> +The most/);
    tty.type('5mbit description "why? because this line is longer than the screen is wide');
    assert.match(await tty.sees(/wide$/), /\n\$.{20,78}$/);
    tty.type('"');
    tty.press('Home', 'Delete', 'Delete', 'Delete');
    await tty.sees(/# {2}cbq wan0 .*\$$/);
    tty.type('set\ncommit\n');
    await tty.sees(/Committed revision 2/);
    const { maxRate, description } = await gw.class('guest wifi');
    assert.deepEqual([maxRate, description], [5e6, 'why? because this line is longer than the screen is wide']);

    await gw.apply(upload('20mbit', ...perHost(20, '1kbit')));
    tty.type('run show config\n');
    const first = await tty.sees(/--More--.*$/);
    assert.match(first, /^version: 1\n/);
    tty.press('Enter');
    await tty.sees(/^cbq:\n[^]*--More--.*$/);
    tty.press('Space');
    await tty.sees(/host7\n[^]*--More--.*$/);
    tty.press('q');
    assert.doesNotMatch(await tty.sees(/#$/), /More|host19/);
    tty.type('run show config | no-more\n');
    await tty.sees(/host19[^]*#$/);
    tty.press('C-d', 'C-d');
    await tty.sees(/restored\nstatus 0$/);
  });
}

test('control keys lose neither the shell nor the candidate, and history outlives the session', async (t) => {
  const gw = await gateway(t, { config: OFFICE });
  const tty = await open(t, gw);
  tty.type('configure\nset cbq wan0 classes voice rate 3mbit\ndelete cbq');
  await tty.sees(/delete cbq$/);
  tty.press('C-c', 'C-z', 'C-\\', 'C-d');
  await tty.sees(/delete cbq\^C\n[^]*error: there are uncommitted changes[^]*#$/);
  tty.type('bogus\ncompare\n');
  await tty.sees(/unknown command "bogus"[^]*- rate 2mbit\n\+ rate 3mbit\n\n\[edit\]/);

  // A service that does not answer.
  process.kill(gw.service.pid as number, 'SIGSTOP');
  tty.type('run show classes\n');
  await tty.sees(/run show classes$/);
  tty.press('C-c');
  await tty.sees(/error: interrupted[^]*#$/);
  process.kill(gw.service.pid as number, 'SIGCONT');
  tty.type('exit discard\nexit\n');
  await tty.sees(/restored\nstatus 0$/);

  const file = join(gw.service.stateDir, 'shell-history');
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.doesNotMatch(readFileSync(file, 'utf8'), /delete cbq/);
  const next = await open(t, gw);
  next.press('Up', 'Up');
  await next.sees(/> exit discard$/);
  next.press('Down', 'Down', 'v', 'o', 'i', 'C-r');
  await next.sees(/> set cbq wan0 classes voice rate 3mbit$/);
});

test('a shell that starts while the service hangs says how to go on', async (t) => {
  const gw = await gateway(t, { config: OFFICE });
  process.kill(gw.service.pid as number, 'SIGSTOP');
  try {
    const tty = new Terminal(t, [process.execPath, WEIR, 'shell', '--state-dir', gw.service.stateDir]);
    await tty.sees(/Waiting for the service\. Ctrl-C goes on without it\./);
    tty.press('C-c');
    await tty.sees(/\S+@\S+>$/);
  } finally {
    process.kill(gw.service.pid as number, 'SIGCONT');
  }
});

test('a paste is taken whole, through pages and commits', async (t) => {
  const gw = await gateway(t, { config: OFFICE });
  const tty = await open(t, gw);
  const sets = Array.from(
    { length: 500 },
    (_, at) => `\tset classes h${at} parent root rate 1k match src 10.0.${at >> 8}.${at & 255}`,
  );
  tty.type(
    ['configure', 'edit cbq wan0 # ready?', ...sets, 'show', 'commit', 'set classes h7 rate 7k', 'commit', ''].join(
      '\n',
    ),
  );
  await tty.sees(/Committed revision 3/);
  assert.equal((await gw.classes()).length, 503);
  assert.equal((await gw.class('h7')).rate, 7000);
});

test('the user hears of a rollback at the prompt, and keeps what was typed', async (t) => {
  const gw = await gateway(t, { config: OFFICE });
  const tty = await open(t, gw);
  tty.type('configure\nset cbq wan0 classes voice rate 3mbit\ncommit confirmed 1s\nshow cbq wan0 classes voice');
  await tty.sees(/Revision 2 was not confirmed, and has been rolled back\.\n.*\n\S+# show cbq wan0 classes voice$/);
  tty.type(' rate\n');
  await tty.sees(/voice rate\n2mbit\n/);
});

test('the candidate outlives the service', async (t) => {
  const gw = await gateway(t, { config: OFFICE });
  const tty = await open(t, gw);
  tty.type('configure\n');
  await tty.sees(/#$/);
  await gw.kill();
  tty.type('set cbq wan0 classes vo\trate 3mbit\ncommit\n');
  await tty.sees(/error: no service is running/);
  await gw.start();
  tty.press('Up', 'Enter');
  await until(async () => (await gw.class('voice')).rate === 3e6, 'the commit');
});

test('top opens the live view, and q returns to a working prompt', async (t) => {
  const gw = await gateway(t, { config: OFFICE });
  const tty = await open(t, gw);
  tty.type('top\n');
  await tty.sees(/guest wifi/);
  tty.press('q');
  await tty.sees(/@\S+>$/);
  tty.type('show hi\t| count\n');
  await tty.sees(/> show history \| count\nCount: 3 lines\n/);
  tty.type('quit\n');
  await tty.sees(/restored\nstatus 0$/);
});
