// The power goes at each step of an install, a store's copy and a restore.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { mock, test } from 'node:test';
import { removeAll } from '../../src/firmware/folders.ts';
import { IN_SLOT, PARTITIONS, SECTOR_BYTES } from '../../src/firmware/layout.ts';
import { storeOf } from '../../src/firmware/places.ts';
import { readRegion, withFile, writeAt } from '../../src/firmware/regions.ts';
import { installInSlot, isIntact, releaseIn } from '../../src/firmware/slots.ts';
import { dropStore, prepareStore, stageRestore } from '../../src/firmware/store.ts';
import { BOARD, contentsOf, KEYS, put, scratchBox } from '../support/firmware.ts';

type Write = { offset: number; content: Buffer };
type WriteArguments = [Buffer, number, number, number];

const handles = await withFile('package.json', 'r', async (file) => Object.getPrototypeOf(file) as FileHandle);
const realWrite = handles.write as (...args: WriteArguments) => Promise<unknown>;

/** The sectors that `work` writes, in groups that a sync ends. */
async function sectorsWritten(work: () => Promise<unknown>): Promise<Write[][]> {
  const groups: Write[][] = [[]];
  mock.method(handles, 'sync', async () => void groups.push([]));
  mock.method(handles, 'write', function (this: FileHandle, ...args: WriteArguments) {
    const [buffer, from, length, offset] = args;
    for (let at = 0; at < length; at += SECTOR_BYTES) {
      const content = Buffer.from(buffer.subarray(from + at, from + Math.min(length, at + SECTOR_BYTES)));
      groups.at(-1)?.push({ offset: offset + at, content });
    }
    return realWrite.apply(this, args);
  });
  await work().finally(() => mock.restoreAll());
  return groups;
}

test('whichever unsynced sectors reach the disk, a slot that GRUB would boot is whole', async (t) => {
  const { places, makeUpdate } = await scratchBox(t);
  const [old, fresh] = [await makeUpdate('old'), await makeUpdate('new')];
  const install = (file: string) => installInSlot(places.disk, 'b', file, KEYS, BOARD);
  const groups = await sectorsWritten(() => install(fresh));
  assert.deepEqual(groups.pop(), [], 'the last write is synced');
  const heading = { offset: PARTITIONS.b.offset + IN_SLOT.heading.offset, bytes: 11 };
  const seen = new Set<string | undefined>();
  for (const [number, group] of groups.entries()) {
    // The rest of the heading's region holds zeros before and after.
    const sectors = group.slice(0, 40);
    for (const reached of sectors.flatMap((_, at) => [sectors.slice(0, at), sectors.slice(at)])) {
      await install(old);
      await withFile(places.disk, 'r+', async (disk) => {
        for (const it of [...groups.slice(0, number).flat(), ...reached]) await writeAt(disk, it.offset, it.content);
      });
      const boots = readRegion(places.disk, heading).toString() === 'weir-update';
      assert.equal(await isIntact(places.disk, 'b'), boots);
      seen.add(releaseIn(places.disk, 'b')?.version);
    }
  }
  assert.deepEqual([...seen], ['old', undefined, 'new']);
});

test('a slot that does not read back gets no heading', async (t) => {
  const { places, makeUpdate } = await scratchBox(t);
  const file = await makeUpdate('2');
  t.mock.method(handles, 'write', function (this: FileHandle, ...[buffer, ...rest]: WriteArguments) {
    return realWrite.call(this, rest[2] === PARTITIONS.b.offset ? Buffer.alloc(buffer.length) : buffer, ...rest);
  });
  await assert.rejects(installInSlot(places.disk, 'b', file, KEYS, BOARD), /does not read back/);
  assert.equal(releaseIn(places.disk, 'b'), undefined);
});

/** Lets `work` make so many changes to files, and none after them. False if it needed no more. */
function isCutAfter(steps: number, work: () => void): boolean {
  let taken = 0;
  for (const name of ['mkdirSync', 'renameSync', 'rmSync', 'writeFileSync'] as const) {
    const real = fs[name] as (...args: unknown[]) => unknown;
    mock.method(fs, name, (...args: unknown[]) => {
      if (taken++ < steps) return real(...args);
      // The removal of a folder is cut halfway.
      const [first] = name === 'rmSync' && taken === steps + 1 ? filesBelow(String(args[0])) : [];
      if (first !== undefined) fs.unlinkSync(first);
      throw new Error('the power is off');
    });
  }
  syncBuiltinESMExports();
  try {
    work();
  } catch (error) {
    if (taken <= steps) throw error;
  } finally {
    mock.restoreAll();
    syncBuiltinESMExports();
  }
  return taken > steps;
}

const filesBelow = (folder: string) => Object.keys(contentsOf(folder)).map((path) => join(folder, path));
const filesOf = (contents: Record<string, string>) =>
  Object.entries(contents).map(([path, text]) => ({ path, content: Buffer.from(text) }));
const fill = (folder: string, contents: Record<string, string>) =>
  filesOf(contents).forEach(({ path, content }) => put(join(folder, path), content));

const OLD = { store: { 'revisions/1': 'one', 'revisions/2': 'two', boots: '7' }, keys: { a: 'old a', b: 'old b' } };
const NEW = { store: { 'revisions/1': 'uno', 'revisions/9': 'nueve' }, keys: { a: 'new a', c: 'new c' } };

test("an updated slot gets its old store or all of the other's, and the other keeps its own", async (t) => {
  const { places } = await scratchBox(t);
  assert.deepEqual(fs.readdirSync(prepareStore(places, 'a')), []);
  const seen = new Set<string>();
  for (let steps = 0, isCut = true; isCut; steps++) {
    removeAll(places.stores);
    fill(storeOf(places, 'a'), { ...NEW.store, 'revisions/10.pending': 'half' });
    fill(storeOf(places, 'b'), OLD.store);
    isCut = isCutAfter(steps, () => (dropStore(places, 'b'), prepareStore(places, 'b')));
    const store = contentsOf(prepareStore(places, 'b'));
    assert.deepEqual(store, 'boots' in store ? OLD.store : NEW.store);
    assert.deepEqual(contentsOf(storeOf(places, 'a')), NEW.store);
    assert.deepEqual(fs.readdirSync(places.stores), ['a', 'b']);
    seen.add(store['revisions/1']);
  }
  assert.deepEqual([...seen], ['one', 'uno']);
});

test('a restore gives all of the old state or all of the new, even if the next start is cut too', async (t) => {
  const { places } = await scratchBox(t);
  const seen = new Set<object>();
  for (let steps = 0, isCut = true; isCut; steps++) {
    for (const again of [3, 6, Infinity]) {
      removeAll(places.data);
      fill(storeOf(places, 'a'), OLD.store);
      fill(places.hostKeys, OLD.keys);
      let isStaged = false;
      isCut = isCutAfter(steps, () => {
        stageRestore(places, 'a', { store: filesOf(NEW.store), hostKeys: filesOf(NEW.keys) });
        isStaged = true;
        prepareStore(places, 'a');
      });
      isCutAfter(again, () => prepareStore(places, 'a'));
      const expected = isStaged ? NEW : OLD;
      assert.deepEqual({ store: contentsOf(prepareStore(places, 'a')), keys: contentsOf(places.hostKeys) }, expected);
      assert.deepEqual([fs.readdirSync(places.data), fs.readdirSync(places.stores)], [['slots', 'ssh'], ['a']]);
      seen.add(expected);
    }
  }
  assert.equal(seen.size, 2);
});
