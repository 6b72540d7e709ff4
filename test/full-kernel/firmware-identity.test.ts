// The firmware's marker, and what it lets Weir set, exist only in the guest, and there in private namespaces.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, readlinkSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { test } from 'node:test';
import { GUEST_REPORT_FILE } from '../../scripts/vm/guest.ts';
import { PLACES } from '../../src/firmware/places.ts';
import { Identity } from '../../src/service/identity.ts';
import { createLog } from '../../src/service/log.ts';

const PRIVATE_MACHINE = `
  mount -t tmpfs none /etc; mount -t tmpfs none /usr/share
  mkdir -p /usr/share/zoneinfo/Asia; touch /usr/share/zoneinfo/Asia/Tokyo
  echo other > /proc/sys/kernel/hostname; exec "$@"`;

/** This file runs again in the private machine, to take these. */
async function takeSteps() {
  const log = createLog(() => undefined);
  const identity = new Identity(log);
  const after = async (system) => {
    await identity.apply(system);
    const link = existsSync('/etc/localtime') && readlinkSync('/etc/localtime');
    return [identity.hostname, hostname(), link, -new Date(0).getTimezoneOffset()];
  };
  const named = { hostname: 'gw', 'time-zone': 'Asia/Tokyo' };
  const elsewhere = await after(named);
  writeFileSync(PLACES.release, '');
  const [set, again, unset] = [await after(named), await after(named), await after(undefined)];
  await after({ 'time-zone': 'Europe/Berlin' });
  console.log(JSON.stringify({ elsewhere, set, again, unset, log: log.recent().map((it) => it.message) }));
}

function checkSteps() {
  assert.ok(existsSync(GUEST_REPORT_FILE), 'this test runs only in the test machine: use npm run test:vm');
  const node = [process.execPath, process.argv[1], 'steps'];
  const printed = execFileSync('unshare', ['--uts', '--mount', 'sh', '-ec', PRIVATE_MACHINE, 'sh', ...node]);
  const set = ['gw', 'gw', '/usr/share/zoneinfo/Asia/Tokyo', 540];
  assert.deepEqual(JSON.parse(printed.toString()), {
    elsewhere: ['gw', 'other', false, 0],
    set,
    again: set,
    unset: ['weir', 'weir', false, 0],
    log: ["cannot set the machine's time zone: /usr/share/zoneinfo/Europe/Berlin is missing"],
  });
}

if (process.argv[2] === 'steps') await takeSteps();
else test("only the firmware has its kernel's name and its time zone set", checkSteps);
