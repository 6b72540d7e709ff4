import { chmodSync, closeSync, fsyncSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { errorCode, explain, Refusal } from '../net/refusal.ts';

export const PENDING_SUFFIX = '.pending';

/** A file that is on the disk in full, but not yet under its name. */
export interface Staged {
  readonly publish: () => void;
  readonly discard: () => void;
}

function sync(path: string, flags: string, write?: (fd: number) => void): void {
  const fd = openSync(path, flags, 0o600);
  try {
    write?.(fd);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** Makes the renaming or deleting of a file last. */
export function syncFolderOf(path: string): void {
  sync(dirname(path), 'r');
}

/** Tells stored state that means nothing after a reboot from state that does. */
export const bootId = (): string => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim();

/** For files that need not outlast a loss of power. A reader sees all of the old content or all of the new. */
export function replaceFile(path: string, content: string, mode = 0o600): void {
  const pending = path + PENDING_SUFFIX;
  writeFileSync(pending, content, { mode });
  // The umask narrows the mode of a new file.
  chmodSync(pending, mode);
  renameSync(pending, path);
}

/** Whenever the power goes, `path` holds either all of its old content or all of the new. */
export function stage(path: string, content: string | Buffer): Staged {
  const pending = path + PENDING_SUFFIX;
  const discard = (): void => rmSync(pending, { force: true });
  try {
    sync(pending, 'w', (fd) => writeFileSync(fd, content));
  } catch (error) {
    const code = errorCode(error);
    if (code !== 'EROFS') discard();
    if (code !== 'ENOSPC' && code !== 'EDQUOT') throw new Refusal(`cannot write ${path}: ${explain(error)}`);
    throw new Refusal(`the disk that holds ${dirname(path)} is full`, 'free some space and try again');
  }
  const publish = (): void => {
    renameSync(pending, path);
    syncFolderOf(path);
  };
  return { publish, discard };
}
