// A firmware box below a scratch root: a sparse file for its disk, and stand-ins for its programs.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { writeBootState } from '../../src/firmware/boot-state.ts';
import { filesIn } from '../../src/firmware/folders.ts';
import { PARTITIONS } from '../../src/firmware/layout.ts';
import { placesIn } from '../../src/firmware/places.ts';
import { installInSlot } from '../../src/firmware/slots.ts';
import { writeUpdateFile } from '../../src/firmware/update-file.ts';

export const BOARD = 'x86-64';
export const OWNER = generateKeyPairSync('ed25519');
export const KEYS = [OWNER.publicKey];
export const release = (version: string, board = BOARD) => ({ board, version, built: '2026-03-04T05:06:07.000Z' });

export function put(path: string, content: string | Buffer, mode = 0o644): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content, { mode });
}

export const contentsOf = (folder: string) =>
  Object.fromEntries(filesIn(folder).map((path) => [path, readFileSync(join(folder, path), 'latin1')]));

/** It runs version 1 from slot a, and slot b is empty. */
export async function scratchBox(t: { after(cleanUp: () => void): void }) {
  const root = mkdtempSync(join(tmpdir(), 'weir-box-'));
  t.after(() => rmSync(root, { recursive: true }));
  const places = placesIn(root);

  async function makeUpdate(version: string, { board = BOARD, key = OWNER.privateKey, rootBytes = 9000 } = {}) {
    const parts = { root: join(root, 'root.part'), boot: join(root, 'boot.part') };
    put(parts.root, randomBytes(rootBytes));
    put(parts.boot, randomBytes(3000));
    const path = join(root, `${board}-${version}.update`);
    await writeUpdateFile(path, release(version, board), parts, key);
    return path;
  }

  put(places.disk, '');
  truncateSync(places.disk, PARTITIONS.data.offset);
  put(places.release, JSON.stringify(release('1')));
  put(places.runningSlot, 'a\n');
  put(join(places.updateKeys, 'owner.pem'), OWNER.publicKey.export({ type: 'spki', format: 'pem' }));
  mkdirSync(places.data);
  await installInSlot(places.disk, 'a', await makeUpdate('1'), KEYS, BOARD);
  writeBootState(places.disk, { slot: 'a' });
  return { root, places, makeUpdate };
}
