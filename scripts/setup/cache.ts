// What is kept between runs, outside the checkout.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { withScratchFolder } from './scratch-folder.ts';

const KEEP_UNUSED_MS = 30 * 24 * 3600 * 1000;

export function cacheFolder(...names: string[]): string {
  const folder = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'weir', ...names);
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** The folder `key` of a cache. If it is missing, `make` fills it first, and may leave other files in `scratch`. */
export async function cached(
  cache: string,
  key: string,
  make: (folder: string, scratch: string) => Promise<unknown>,
): Promise<string> {
  const folder = join(cache, key);
  if (!existsSync(folder)) {
    removeUnused(cache);
    await withScratchFolder(async (scratch) => {
      const made = join(scratch, 'made');
      mkdirSync(made);
      await make(made, scratch);
      try {
        renameSync(made, folder);
      } catch (error) {
        // Another run may have finished the same thing first.
        if (!existsSync(folder)) throw error;
      }
    }, cache);
  }
  utimesSync(folder, new Date(), new Date());
  return folder;
}

function removeUnused(cache: string): void {
  for (const folder of readdirSync(cache).map((name) => join(cache, name))) {
    const used = statSync(folder, { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - used > KEEP_UNUSED_MS) rmSync(folder, { recursive: true, force: true });
  }
}
