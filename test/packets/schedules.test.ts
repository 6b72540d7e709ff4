import assert from 'node:assert/strict';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { assertCounted, toPort, upload } from '../support/classes.ts';
import { withEnvironment } from '../support/faults.ts';
import { assertNear, capture, gateway, outbound, send, until } from '../support/gateway.ts';
import { wireRate } from '../support/rates.ts';
import { stream } from '../support/stream.ts';

const CONFIG = {
  ...upload(
    '20mbit',
    { name: 'steady', rate: '1mbit', match: toPort(1) },
    { name: 'curfew', rate: 0, bounded: true, match: { ...toPort(2), schedule: 'night' } },
    { name: 'backup', rate: '1mbit', bounded: true, during: [{ name: 'night', rate: '3mbit' }] },
  ),
  system: { 'time-zone': 'Europe/Berlin' },
  schedules: [{ name: 'night', weekly: 'sat 22:00-03:00' }],
};

/** Gives the service a clock of its own, which runs on from wherever it is set. */
function privateClock(gw) {
  const [offset, preload] = ['offset', 'clock.cjs'].map((name) => join(gw.sandbox.directory, name));
  const read = `Number(require('fs').readFileSync(${JSON.stringify(offset)}, 'utf8'))`;
  writeFileSync(preload, `const { now } = Date; Date.now = () => now() + ${read};`);
  return {
    set(time) {
      writeFileSync(`${offset}.new`, String(Date.parse(time) - Date.now()));
      renameSync(`${offset}.new`, offset);
    },
    start: (config) => withEnvironment({ NODE_OPTIONS: `--require=${preload}` }, () => gw.start(config)),
  };
}

test('schedules switch rates and matches without loss, over a clock change, a clock step and a restart', async (t) => {
  const gw = await gateway(t);
  const clock = privateClock(gw);
  const kernelRate = async () =>
    /prio 3 rate (\d)Mbit ceil \1Mbit/.exec(await gw.gateway.run('tc', ['class', 'show', 'dev', 'wan0']))?.[1];
  const becomes = async (mbit, taker) => {
    await until(async () => (await kernelRate()) === String(mbit));
    const before = await gw.class(taker);
    assert.equal((await gw.class('backup')).rate, mbit * 1e6);
    await send(gw.inside, [outbound({ dstPort: 2 })]);
    await until(async () => {
      const now = await gw.class(taker);
      return now.packets + now.droppedPackets > before.packets + before.droppedPackets;
    });
  };

  clock.set('2027-03-27T12:00:00+01:00');
  await clock.start(CONFIG);
  assert.match((await gw.weir('show', 'schedules')).stdout, /night +inactive +2027-03-27 22:00:00/);
  const wire = await capture(gw.outside);
  const stop = stream(gw.inside, outbound({ dstPort: 1 }), 200);
  await becomes(1, 'backup');
  clock.set('2027-03-27T21:59:58+01:00');
  await becomes(3, 'curfew');
  // Two o'clock becomes three in this night.
  clock.set('2027-03-28T01:59:58+01:00');
  await becomes(1, 'backup');
  clock.set('2027-03-20T23:00:00+01:00');
  await becomes(3, 'curfew');
  await wire.waitFor(await stop(), ({ dstPort }) => dstPort === 1, 10);
  assertNear(await wireRate(gw, 8e6), 3e6, 0.2);

  await gw.kill();
  clock.set('2027-03-22T09:00:00+01:00');
  await clock.start();
  assert.equal(await kernelRate(), '1');
  await assertCounted(gw, () => send(gw.inside, [outbound({ dstPort: 2 })]), { backup: 1 });
  const question = '--in lan0 --out wan0 --src 10.0.0.1 --dst 10.0.0.2 --protocol udp --dst-port 2'.split(' ');
  assert.equal((await gw.service.json('trace', ...question, '--at', 'sun 01:00')).verdict, 'drop');
  assert.equal((await gw.service.json('trace', ...question)).verdict, 'forward');
  assert.equal((await gw.service.json('show', 'history')).length, 1);
});
