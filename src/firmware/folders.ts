// Whole folders that appear and vanish at once, whenever the power goes.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { PENDING_SUFFIX, stage, syncFolderOf } from '../kernel/files.ts';

export interface StoredFile {
  /** From the folder that holds it. */
  readonly path: string;
  readonly content: Buffer;
}

export const removeAll = (path: string): void => rmSync(path, { recursive: true, force: true });

/** The plain files at any depth, by their paths from `folder`, without those that are still being written. */
export function filesIn(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !name.endsWith(PENDING_SUFFIX))
    .flatMap((entry) => {
      if (entry.isDirectory()) return filesIn(join(folder, entry.name)).map((path) => join(entry.name, path));
      return entry.isFile() ? [entry.name] : [];
    })
    .sort();
}

/** Makes a folder and those above it, to last. */
export function makeFolder(folder: string): void {
  if (existsSync(folder)) return;
  makeFolder(dirname(folder));
  mkdirSync(folder, { mode: 0o700 });
  syncFolderOf(folder);
}

export function moveFolder(from: string, to: string): void {
  renameSync(from, to);
  syncFolderOf(to);
}

/** Makes `folder`, which must not exist, with `files` in it. Only its owner can read them. */
export function createFolder(folder: string, files: Iterable<StoredFile>): void {
  const pending = folder + PENDING_SUFFIX;
  removeAll(pending);
  try {
    makeFolder(pending);
    for (const { path, content } of files) {
      const target = join(pending, path);
      makeFolder(dirname(target));
      stage(target, content).publish();
    }
  } catch (error) {
    removeAll(pending);
    throw error;
  }
  moveFolder(pending, folder);
}

/** Also clears away what an interrupted call of this or of `createFolder` left. */
export function dropFolder(folder: string): void {
  const pending = folder + PENDING_SUFFIX;
  removeAll(pending);
  if (!existsSync(folder)) return;
  moveFolder(folder, pending);
  removeAll(pending);
}
