import assert from 'node:assert/strict';
import { test } from 'node:test';
import { CALL_RATE } from '../../src/lab/voice.ts';
import { upload } from '../support/classes.ts';
import { assertNear, call, flood, gateway, outbound, WEIR } from '../support/gateway.ts';
import { Terminal } from '../support/terminal.ts';

const EF = 46 << 2;
const SECONDS = { seconds: 2, omitSeconds: 2 };

test('the starting policy on a line of 8 and 4 Mbit/s', async (t) => {
  const gw = await gateway(t, { nat: true, bottleneck: { down: 8e6, up: 4e6 }, config: { version: 1 } });
  const flags = ['setup', '--download', '8mbit', '--upload', '4mbit', '--line', 'cable'];

  await t.test('is one revision, made only with consent and only once', async () => {
    assert.match((await gw.weir(...flags)).stderr, /the input ended at "Commit this/);
    assert.match((await gw.weir(...flags, '--dry-run')).stdout, /^\+ upload rate 3\.8mbit$/m);
    assert.deepEqual(await gw.classes(), []);
    assert.equal((await gw.service.json(...flags, '--yes')).line.interface, 'wan0');
    assert.match((await gw.weir(...flags)).stdout, /^No change/);
    const history = await gw.service.json('show', 'history');
    assert.equal(history.filter(({ source }) => source === 'setup').length, 1);
  });

  for (const [way, rate] of [
    ['up', 3.8e6],
    ['down', 7.2e6],
  ] as const) {
    await t.test(`holds the ${way}load's rate, and a marked call stays quick beside it`, async () => {
      const before = await gw.class(`voice-${way}`);
      const [load, { [way]: voice }] = await Promise.all([
        gw[`${way}load`]({ ...SECONDS, parallel: 2 }),
        call(gw.inside, gw.outside, { ...SECONDS, port: 16384, tos: EF }),
      ]);
      t.diagnostic(JSON.stringify({ rate: load.rate, voice }));
      assertNear(load.rate + CALL_RATE, rate, 0.08, 'the rate');
      // The modem's queue, if it filled, would hold the call for 300 ms.
      assert.ok(voice.loss === 0 && voice.medianMs < 25, JSON.stringify(voice));
      assert.ok((await gw.class(`voice-${way}`)).packets - before.packets >= voice.received);
    });
  }

  await t.test('leaves the rest about half when both priority classes are flooded', async () => {
    const abuse = [{ tos: EF }, { dstPort: 53 }].map((fields) => outbound({ ...fields, frameBytes: 1000 }));
    const [{ rate }] = await Promise.all([
      gw.upload({ seconds: 2, omitSeconds: 1 }),
      flood(gw.inside, abuse, { seconds: 4, packetsPerSecond: 1000 }),
    ]);
    assertNear(rate, 0.55 * 3.8e6, 0.15, 'the upload');
  });
});

test('on a terminal, setup asks again after a bad answer, and replaces classes only when told to', async (t) => {
  const gw = await gateway(t, { config: upload('1mbit') });
  const open = (command: string) =>
    new Terminal(t, [process.execPath, WEIR, command, '--state-dir', gw.service.stateDir]);

  const alone = open('setup');
  await alone.sees(/Download rate.*:$/);
  alone.type('50mbit\nsoon\n');
  await alone.sees(/"soon" is not a rate.*\nUpload rate.*:$/);
  alone.press('C-c');
  await alone.sees(/nothing has changed\nrestored\nstatus 1$/);

  const shell = open('shell');
  await shell.sees(/>$/);
  shell.type('setup\n50\n\n10mbit\nvdsl\n');
  await shell.sees(/Replace the 1 class of wan0 with these\? \[y\/N\]$/);
  shell.type('\n');
  await shell.sees(/nothing has changed\n\S+>$/);
  assert.equal((await gw.classes()).length, 1);
  shell.type('setup down 50mbit up 10mbit line vdsl comment first\ny\n');
  await shell.sees(/Committed revision 2\.\n\S+>$/);
  assert.equal((await gw.class('upload')).rate, 9.3e6);

  assert.match((await gw.weir('shell', '-c', 'setup')).stderr, /a script cannot be asked "Download rate/);
  const scripted = await gw.weir('shell', '-c', 'setup download 50mbit upload 20mbit confirmed 5m yes');
  assert.match(scripted.stdout, /Committed revision 3\.\nRevision 3 is undone/);
});
