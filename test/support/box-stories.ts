// What every board must do, however it is started.
import assert from 'node:assert/strict';
import type { TestContext } from 'node:test';
import { ADDRESS, type Box } from './box.ts';
import { callTcp } from './tcp.ts';
import { PASSWORD } from './users.ts';

export const capped = (rate: string) => ({ eth0: { classes: [{ name: 'line', parent: 'output', rate }] } });

export async function assertRate(box: Box, megabits: number, options = {}) {
  const rate = await box.rate(options);
  assert.ok(rate > megabits * 0.7 && rate < megabits * 1.2, `${rate} Mbit/s, not ${megabits}`);
}

export async function fromFlashToShapedLine(t: TestContext, box: Box) {
  await t.test('SSH is closed until the console has been given a password', async () => {
    box.powerOn();
    await box.shows(/(?=Press Enter to set one)/);
    assert.deepEqual(await callTcp(box.inside.host, [[ADDRESS.inside, 22]], { patienceMs: 30_000 }), ['ECONNREFUSED']);
    await box.setFirstPassword(PASSWORD);
    box.password = PASSWORD;
    await box.answers();
  });

  await t.test('a class committed over SSH shapes the traffic through the two ports', async () => {
    assert.ok((await box.rate({ rate: 12e6, seconds: 2 })) > 6);
    await box.ssh(
      'configure; edit cbq eth0 classes; set up parent output rate 3mbit; set down parent input rate 2mbit; commit',
    );
    await assertRate(box, 3);
    await assertRate(box, 2, { reverse: true });
    for (const { bytes } of await box.json('show classes')) assert.ok(bytes > 500_000);
  });
}

export async function throughReboot(t: TestContext, box: Box) {
  await t.test('after a reboot the policy, the password and the host key are there', async () => {
    await box.ssh('system reboot');
    assert.equal(await box.comesUp(), 'a');
    await assertRate(box, 3);
  });
}
