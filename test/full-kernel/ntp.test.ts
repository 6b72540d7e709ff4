// chrony is only in the guest, because installing it would replace a machine's own time service.
import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { PLACES } from '../../src/firmware/places.ts';
import { until } from '../support/gateway.ts';
import { background, pidsOf } from '../support/programs.ts';
import { bareGateway, OFFICE } from '../support/router.ts';

const AHEAD_SECONDS = 3600;

/** Its time runs on from its start, whatever becomes of the clock that it shares with the gateway. */
const SERVER = `const socket = dgram.createSocket('udp4').on('message', (request, { address, port }) => {
  const seconds = (performance.timeOrigin + performance.now()) / 1000 + 2208988800 + ${AHEAD_SECONDS};
  const answer = Buffer.alloc(48);
  answer.set([0x24, 1, request[2], 0xf6]);
  request.copy(answer, 24, 40, 48);
  for (const at of [16, 32, 40]) answer.writeBigUInt64BE(BigInt(Math.round(seconds * 2 ** 32)), at);
  socket.send(answer, port, address);
});
socket.bind(123, () => console.log('listening'));`;

const secondsAhead = () => (Date.now() - performance.timeOrigin - performance.now()) / 1000;

test('system.ntp sets the clock only on the firmware, whose resolver follows the name servers', async (t) => {
  assert.match(
    readFileSync('/proc/mounts', 'utf8'),
    /^folder0 \S+ 9p /m,
    'this test sets the clock: run it in the guest',
  );
  const gw = await bareGateway(t);
  await background(gw.outside.host, process.execPath, ['-e', SERVER], 'listening');
  const resolver = readFileSync('/etc/resolv.conf', 'utf8');
  await gw.start({ ...OFFICE, system: { ntp: ['198.51.100.2'], 'name-servers': ['198.51.100.2'] } });
  await until(() => /chronyd: System clock wrong by 3(599|600)/.test(gw.service.log), 'chronyd to measure the clock');
  assert.ok(Math.abs(secondsAhead()) < 5);
  assert.equal(readFileSync('/etc/resolv.conf', 'utf8'), resolver);
  await gw.stop();

  writeFileSync(PLACES.release, '{ "built": "for a test" }');
  t.after(async () => {
    rmSync(PLACES.release);
    writeFileSync('/etc/resolv.conf', resolver);
  });
  await gw.start();
  assert.equal(readFileSync('/etc/resolv.conf', 'utf8'), 'nameserver 198.51.100.2\n');
  await until(() => secondsAhead() > AHEAD_SECONDS - 5, 'the clock to be set');
  await gw.apply(OFFICE);
  assert.deepEqual(await pidsOf(gw), {});
  await gw.gateway.run('date', ['--set', `-${AHEAD_SECONDS} seconds`]);
});
