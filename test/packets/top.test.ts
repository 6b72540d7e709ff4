import assert from 'node:assert/strict';
import { test } from 'node:test';
import { toPort, upload } from '../support/classes.ts';
import { gateway, until, WEIR, type Gateway } from '../support/gateway.ts';
import { wireRate } from '../support/rates.ts';

const CONFIG = upload(
  '10mbit',
  { name: 'dns', rate: '1mbit', match: toPort(53) },
  { name: 'bulk', rate: '1mbit', 'max-rate': '2mbit' },
);

/** Runs a shell command on a pseudo-terminal that, like a serial line, is a vt100 of size 0 by 0. */
function onTerminal(gw: Gateway, command: string) {
  const env = { TERM: 'vt100', SHELL: '/bin/sh', COLUMNS: '', LINES: '', NODE: process.execPath, WEIR };
  const { child, done } = gw.gateway.start('script', ['-qec', command, '/dev/null'], {
    ...env,
    WEIR_STATE_DIR: gw.service.stateDir,
  });
  let [printed, from] = ['', 0];
  child.stdout?.on('data', (text: string) => (printed += text));
  return {
    done,
    type: (keys: string) => child.stdin?.write(keys),
    /** Waits for what has not been waited for yet. */
    async shows(pattern: RegExp) {
      const found = await until(() => pattern.exec(printed.slice(from)), `the terminal to show ${pattern}`);
      from += found.index + found[0].length;
      return found;
    },
  };
}

test('top shows live traffic, survives a resize and a restart, and leaves the terminal as it was', async (t) => {
  const gw = await gateway(t, { config: CONFIG });
  const terminal = onTerminal(gw, 'tty; stty -g; "$NODE" "$WEIR" top --interval 0.2; echo "status $?"; stty -g');
  const [, device, settings] = await terminal.shows(/(\/dev\/pts\/\d+)\s+(\S+)\s/);
  await terminal.shows(/3 classes[^]*bulk[^]*\[24Hq quit/);
  await Promise.all([
    wireRate(gw, 6e6),
    terminal.shows(/bulk +[\d.]+M +1M +2M #+\++\.* +[\d.]+[kM] +\d+ +\d+ +[_.=*#-]+/),
  ]);

  terminal.type('/dns\r\x1b[B');
  await terminal.shows(/filter: dns[^]*2\/3/);
  await gw.gateway.run('stty', ['-F', device, 'cols', '120', 'rows', '40']);
  await terminal.shows(/Drops[^]*\[40Hq quit/);

  await gw.stop();
  await terminal.shows(/NOT LIVE/);
  await gw.start(upload('10mbit', { name: 'dns2', rate: '1mbit' }));
  await terminal.shows(/2 classes[^]*dns2/);

  // A service that hangs holds up neither the keys nor the exit.
  process.kill(gw.service.pid!, 'SIGSTOP');
  await terminal.shows(/has not answered/);
  terminal.type('q');
  const { stdout } = await terminal.done;
  assert.ok(stdout.endsWith(`\x1b[?25h\x1b[?1049lstatus 0\r\n${settings}\r\n`), stdout.slice(-300));
  assert.doesNotMatch(stdout, /\P{ASCII}|\[\d*m/u);
});

test('a program that reads lines gets its keys back after top', async (t) => {
  const gw = await gateway(t, { config: CONFIG });
  const program = `
    const lines = require('readline').createInterface({ input: process.stdin, output: process.stdout });
    require('./dist/commands-top.cjs').top({}).then(() => lines.question('next? ', (line) => {
      console.log('got <' + line + '>');
      lines.close();
    }));`;
  const terminal = onTerminal(gw, `"$NODE" -e "${program}"`);
  await terminal.shows(/q quit/);
  terminal.type('jjq');
  await terminal.shows(/next\? /);
  terminal.type('hello\r');
  assert.match((await terminal.done).stdout, /got <hello>/);
});

test('without a terminal top prints one snapshot', async (t) => {
  const gw = await gateway(t, { config: CONFIG });
  assert.match(
    (await gw.weir('top', '--sort', 'name')).stdout,
    /^Class +Now.*\nwan0 output.*\n root.*\n.*bulk.*\n.*dns.*\n$/,
  );
  const rows = await gw.service.json('top', '--filter', 'dns');
  assert.deepEqual(
    rows.map(({ name }) => name),
    ['root', 'dns'],
  );
  assert.equal((await gw.weir('top', '--interval', '0')).status, 2);
  await gw.stop();
  assert.match((await gw.weir('top')).stderr, /no service is running/);
});
