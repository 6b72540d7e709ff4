import assert from 'node:assert/strict';
import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { closeSync, openSync, readFileSync, readSync } from 'node:fs';
import { test } from 'node:test';
import { arm64 } from '../../images/arm64.ts';
import { x86 } from '../../images/x86-64.ts';
import { outputsOf } from '../../scripts/image/build.ts';
import { TEST_IMAGES } from '../../scripts/test/firmware-images.ts';
import { readBootState } from '../../src/firmware/boot-state.ts';
import { HEADING_BYTES, readHeading, signHeading } from '../../src/firmware/heading.ts';
import { PARTITIONS } from '../../src/firmware/layout.ts';
import { writeUpdateFile } from '../../src/firmware/update-file.ts';
import { assertRate, capped } from '../support/box-stories.ts';
import { Box } from '../support/box.ts';

const GOOD = outputsOf(x86, TEST_IMAGES.good).update;
const SERVE = `require('http').createServer((_, to) => require('fs').createReadStream(process.argv[1]).pipe(to)).listen(80)`;

function bytesAt(path: string, offset: number, length: number) {
  const [file, bytes] = [openSync(path, 'r'), Buffer.alloc(length)];
  readSync(file, bytes, 0, length, offset);
  closeSync(file);
  return bytes;
}

test('updates', async (t) => {
  const box = await Box.make(t);
  await box.provision({ cbq: capped('3mbit') });
  const good = readFileSync(GOOD);
  const heading = readHeading(good);
  const rateOfLine = async () => (await box.json('show config')).cbq.eth0.classes[0].rate;
  const assertKept = async (slot: string) => {
    await box.waitFor(() => readBootState(box.disk).slot === slot, 'the trial to end');
    const { onTrial, nextBoot } = await box.json('system status');
    assert.deepEqual([onTrial, nextBoot], [false, slot]);
  };

  await t.test("a wrongly signed, truncated or other board's file is refused", async () => {
    const files = [
      [/does not trust/, signHeading(heading, generateKeyPairSync('ed25519').privateKey)],
      [/truncated/, good.subarray(0, 1e6)],
      [/for the board "arm64"/, readFileSync(outputsOf(arm64, TEST_IMAGES.good).update)],
    ] as const;
    for (const [cause, input] of files) {
      const { status, stderr } = await box.trySsh('system update -', { input });
      assert.equal(status, 1, stderr);
      assert.match(stderr, cause);
    }
    const { other, nextBoot } = await box.json('system status');
    assert.deepEqual([other.release, nextBoot], [null, 'a']);
  });

  await t.test('a box that is killed while it writes an update starts as it was', async () => {
    box.inside.host.start(process.execPath, ['-e', SERVE, GOOD]);
    const client = box.startSsh('system update http://192.168.1.2/weir.update');
    const start = good.subarray(HEADING_BYTES, 2 * HEADING_BYTES);
    await box.waitFor(() => bytesAt(box.disk, PARTITIONS.b.offset, start.length).equals(start), 'slot b to be written');
    await box.pullPlug();
    client.child.kill();
    box.powerOn();
    assert.equal(await box.comesUp(), 'a');
    const { other, data } = await box.json('system status');
    assert.equal(other.release, null);
    assert.ok(data.bytes - data.freeBytes < good.length / 2, 'the download takes no room');
    assert.equal(await rateOfLine(), 3e6);
  });

  await t.test('a good update keeps the configuration', async () => {
    await box.ssh('system update http://192.168.1.2/weir.update');
    assert.equal(await box.comesUp(), 'b');
    await assertKept('b');
    await assertRate(box, 3);
  });

  await t.test('a rollback starts the old slot with the configuration that it had', async () => {
    await box.ssh('configure; set cbq eth0 classes line rate 2mbit; commit');
    await box.ssh('system rollback');
    assert.equal(await box.comesUp(), 'a');
    await assertKept('a');
    assert.equal(await rateOfLine(), 3e6);
  });

  await t.test('a release whose service does not come up falls back', async () => {
    await box.ssh('system update -', { input: readFileSync(outputsOf(x86, TEST_IMAGES.broken).update) });
    await box.shows(/from slot b[^]*the service does not stay up; going back/);
    assert.equal(await box.comesUp(), 'a');
    assert.equal((await box.json('system status')).fellBack, true);
    assert.match(await box.ssh('show log'), /slot b was tried, and did not come up healthy/);
    await assertRate(box, 3);
  });

  await t.test('a release whose kernel does not start falls back', async () => {
    const [path, rubbish] = [box.path('rubbish.update'), box.write('neither a kernel nor a root')];
    const key = createPrivateKey(readFileSync(TEST_IMAGES.key));
    await writeUpdateFile(path, heading.release, { root: rubbish, boot: rubbish }, key);
    await box.ssh('system update -', { input: readFileSync(path) });
    await box.shows(/Slot b does not start/);
    await box.shows(/Starting Weir from slot a/);
  });
});
