// Each slot's store, and the restore that replaces one. Every step may be cut short and taken again.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { PENDING_SUFFIX } from '../kernel/files.ts';
import { createFolder, dropFolder, filesIn, makeFolder, moveFolder, removeAll, type StoredFile } from './folders.ts';
import { otherSlot, SLOTS, type Slot } from './layout.ts';
import { storeOf, type Places } from './places.ts';
import { lockSystem } from './system-lock.ts';

/** Laid out like the data partition. Once it exists, the restore will happen. */
const restoreFolder = (places: Places): string => join(places.data, 'restore');

/** What a backup holds. */
export interface Saved {
  readonly store: readonly StoredFile[];
  readonly hostKeys: readonly StoredFile[];
}

/** The next `prepareStore` puts it in place. A backup without host keys leaves the box its own. */
export function stageRestore(places: Places, slot: Slot, { store, hostKeys }: Saved): void {
  const below = (folder: string, files: readonly StoredFile[]): StoredFile[] =>
    files.map(({ path, content }) => ({ path: join(relative(places.data, folder), path), content }));
  dropFolder(restoreFolder(places));
  createFolder(restoreFolder(places), [...below(storeOf(places, slot), store), ...below(places.hostKeys, hostKeys)]);
}

/** Only renames, so a full disk cannot stop it halfway. */
function finishRestore(places: Places): void {
  const folder = restoreFolder(places);
  if (!existsSync(folder)) return;
  for (const target of [...SLOTS.map((slot) => storeOf(places, slot)), places.hostKeys]) {
    const staged = join(folder, relative(places.data, target));
    if (!existsSync(staged)) continue;
    dropFolder(target);
    makeFolder(dirname(target));
    moveFolder(staged, target);
  }
  removeAll(folder);
}

/** Frees the room that a power cut left taken, unless a command is at work there now. */
function clearLeftovers(places: Places): void {
  const leftovers = [restoreFolder(places), ...SLOTS.map((slot) => storeOf(places, slot))]
    .map((folder) => folder + PENDING_SUFFIX)
    .filter((folder) => existsSync(folder));
  const unlock = leftovers.length > 0 ? lockSystem(places) : undefined;
  if (unlock === undefined) return;
  try {
    leftovers.forEach(removeAll);
  } finally {
    unlock();
  }
}

function* contentsOf(folder: string): Generator<StoredFile> {
  for (const path of filesIn(folder)) yield { path, content: readFileSync(join(folder, path)) };
}

/** For each start of the service. A slot without a store gets a copy of the other's. Returns the store's folder. */
export function prepareStore(places: Places, slot: Slot): string {
  clearLeftovers(places);
  finishRestore(places);
  const store = storeOf(places, slot);
  if (!existsSync(store)) createFolder(store, contentsOf(storeOf(places, otherSlot(slot))));
  return store;
}

export const dropStore = (places: Places, slot: Slot): void => dropFolder(storeOf(places, slot));
