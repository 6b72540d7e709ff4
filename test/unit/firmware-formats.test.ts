// Update files, the boot state and backups.
import assert from 'node:assert/strict';
import { createHash, generateKeyPairSync, sign } from 'node:crypto';
import { existsSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { packBackup, unpackBackup } from '../../src/firmware/backup-file.ts';
import { readBootState, writeBootState } from '../../src/firmware/boot-state.ts';
import { HEADING_BYTES, verifyHeading } from '../../src/firmware/heading.ts';
import { BOOT_STATE, IN_SLOT, PARTITIONS } from '../../src/firmware/layout.ts';
import { readRegion, withFile, writeAt } from '../../src/firmware/regions.ts';
import { installInSlot, isIntact, releaseIn } from '../../src/firmware/slots.ts';
import { verifyUpdateFile, writeUpdateFile } from '../../src/firmware/update-file.ts';
import { LIMITS } from '../../src/policy/limits.ts';
import { BOARD, KEYS, OWNER, put, release, scratchBox } from '../support/firmware.ts';

const STRANGER = generateKeyPairSync('ed25519');

function flipped(whole: Buffer, at: number, mask = 1): Buffer {
  const copy = Buffer.from(whole);
  copy[at] ^= mask;
  return copy;
}

/** One byte changed, half the time among the first; or the end cut off; or more added. */
const spoiled = (whole: Buffer) =>
  fc.oneof(
    ...[300, whole.length].map((span) =>
      fc
        .tuple(fc.nat(Math.min(span, whole.length) - 1), fc.integer({ min: 1, max: 255 }))
        .map(([at, mask]) => flipped(whole, at, mask)),
    ),
    fc.nat(whole.length - 1).map((length) => whole.subarray(0, length)),
    fc.uint8Array({ minLength: 1 }).map((more) => Buffer.concat([whole, more])),
  );

test('an installed slot has each part and the heading where GRUB looks for them', async (t) => {
  const { root, places, makeUpdate } = await scratchBox(t);
  assert.equal(releaseIn(places.disk, 'b'), undefined);
  const file = await makeUpdate('2', { rootBytes: 9_000_001 });
  assert.deepEqual(await installInSlot(places.disk, 'b', file, [STRANGER.publicKey, ...KEYS], BOARD), release('2'));
  const inSlot = (region: keyof typeof IN_SLOT, bytes: number) =>
    readRegion(places.disk, { offset: PARTITIONS.b.offset + IN_SLOT[region].offset, bytes });
  assert.ok(inSlot('root', 9_000_001).equals(readFileSync(join(root, 'root.part'))));
  assert.ok(inSlot('boot', 3000).equals(readFileSync(join(root, 'boot.part'))));
  assert.equal(inSlot('heading', 14).toString(), 'weir-update 1\n');
  assert.deepEqual([releaseIn(places.disk, 'a'), releaseIn(places.disk, 'b')], [release('1'), release('2')]);
});

test('each kind of wrong update file has its own refusal, and leaves the slot whole', async (t) => {
  const { root, places, makeUpdate } = await scratchBox(t);
  const good = readFileSync(await makeUpdate('2'));
  const text = good.toString('latin1', 0, HEADING_BYTES - 64);
  const huge = Buffer.from(text.replace('"bytes":9000', '"bytes":999000000').slice(0, text.length));
  const cases: [Buffer, RegExp][] = [
    [Buffer.alloc(0), /not an update file$/],
    [Buffer.from('<html>'), /not an update file$/],
    [gzipSync('disk'), /looks like a disk image/],
    [Buffer.concat([Buffer.alloc(510), Buffer.from([0x55, 0xaa])]), /looks like a disk image/],
    [Buffer.from('weir-update 2\n'), /later format/],
    [readFileSync(await makeUpdate('3', { key: STRANGER.privateKey })), /key that this box does not trust/],
    [flipped(good, 40), /signature is bad/],
    [readFileSync(await makeUpdate('2', { board: 'arm64' })), /for the board "arm64", and this is "x86-64"/],
    [good.subarray(0, 100), /truncated/],
    [good.subarray(0, -1), /truncated/],
    [flipped(good, HEADING_BYTES), /damaged in its root part/],
    [flipped(good, good.length - 1), /damaged in its boot part/],
    [Buffer.concat([good, Buffer.from('\n')]), /trailing bytes/],
    [Buffer.concat([huge, sign(null, huge, OWNER.privateKey)]), /root part is too large: a slot has 208 MiB/],
  ];
  const path = join(root, 'wrong');
  for (const [content, message] of cases) {
    put(path, content);
    await assert.rejects(installInSlot(places.disk, 'a', path, KEYS, BOARD), { name: 'Refusal', message });
  }
  assert.deepEqual([releaseIn(places.disk, 'a'), await isIntact(places.disk, 'a')], [release('1'), true]);
  assert.throws(() => verifyHeading(good, [], BOARD), /does not trust/);
});

test('an update file with any change is refused', async (t) => {
  const path = await (await scratchBox(t)).makeUpdate('2');
  assert.deepEqual(await verifyUpdateFile(path, KEYS, BOARD), release('2'));
  const property = fc.asyncProperty(spoiled(readFileSync(path)), async (content) => {
    put(path, content);
    await assert.rejects(verifyUpdateFile(path, KEYS, BOARD), { name: 'Refusal' });
  });
  await fc.assert(property, { seed: 5, numRuns: 400 });
});

test('no update file is written with the wrong kind of key, or a part that does not fit', async (t) => {
  const { root } = await scratchBox(t);
  const [path, parts] = [join(root, 'new'), { root: join(root, 'root.part'), boot: join(root, 'boot.part') }];
  await assert.rejects(writeUpdateFile(path, release('2'), parts, OWNER.publicKey), /not a private Ed25519 key/);
  truncateSync(parts.boot, IN_SLOT.boot.bytes + 1);
  await assert.rejects(writeUpdateFile(path, release('2'), parts, OWNER.privateKey), /boot part is too large/);
  assert.ok(!existsSync(path));
});

test("the boot state is GRUB's environment block, and a damaged one means slot a", async (t) => {
  const { disk } = (await scratchBox(t)).places;
  for (const state of [{ slot: 'a', try: 'b' }, { slot: 'b', try: 'a' }, { slot: 'b' }] as const) {
    writeBootState(disk, state);
    assert.deepEqual(readBootState(disk), state);
  }
  assert.equal(readRegion(disk, BOOT_STATE).toString(), '# GRUB Environment Block\nslot=b\ntry=\n'.padEnd(512, '#'));
  await withFile(disk, 'r+', (file) => writeAt(file, BOOT_STATE.offset, Buffer.from('?')));
  assert.deepEqual(readBootState(disk), { slot: 'a' });
});

const backupOf = (...paths: string[]) => ({
  made: '2026-03-04T05:06:07.000Z',
  version: '1',
  store: paths.map((path) => ({ path, content: Buffer.from(`${path}\n\0`) })),
  hostKeys: [{ path: 'key', content: Buffer.alloc(0) }],
});

test('a backup comes back as it was, and with any change is refused', () => {
  const backup = backupOf('revisions/000001.jsonl.gz', 'snmp/zähler');
  const packed = packBackup(backup);
  assert.deepEqual(unpackBackup(packed), backup);
  const property = fc.property(spoiled(packed), (it) => assert.throws(() => unpackBackup(it), { name: 'Refusal' }));
  fc.assert(property, { seed: 5, numRuns: 2000 });
  assert.throws(() => unpackBackup(Buffer.from('weir-backup 2\n')), /later release/);
  assert.throws(() => unpackBackup(Buffer.from('version: 1\n')), /not a backup/);
});

test('a backup with a good checksum is refused for its paths, its listing or its size', () => {
  const paths = [['../b'], ['/a'], ['a/../../b'], ['a/'], ['.'], ['a\0'], ['a.pending'], ['a'.repeat(201)]];
  for (const some of [...paths, ['a', 'a'], ['a/b', 'a']]) {
    assert.throws(() => unpackBackup(packBackup(backupOf(...some))), /path that is not allowed/);
  }
  const listing = '{"made":"","version":"","store":[{"path":"a","bytes":5}],"hostKeys":[]}\n';
  for (const rest of ['', '{}\n', `${listing}1234`, `${listing}123456`]) {
    const body = Buffer.from(`weir-backup 1\n${rest}`);
    assert.throws(() => unpackBackup(Buffer.concat([body, createHash('sha256').update(body).digest()])), /damaged/);
  }
  const store = [{ path: 'a', content: Buffer.alloc(LIMITS.fileBytes) }];
  assert.throws(() => packBackup({ ...backupOf(), store }), /at most 1000 files and 32 MiB/);
});
