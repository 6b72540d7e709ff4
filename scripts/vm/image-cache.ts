// Keeps guest images between runs, one for each recipe and Node version.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { withScratchFolder } from '../setup/scratch-folder.ts';
import { makeImage } from './image.ts';

const RECIPE_FILES = ['image.ts', 'host-node.ts', 'mount-root.sh'];
const KEEP_UNUSED_MS = 30 * 24 * 3600 * 1000;

/** The folder that holds the image's files, made first if need be. */
export async function cachedImage(): Promise<string> {
  const cache = resolve(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'weir/vm');
  const image = join(cache, recipeKey());
  if (!existsSync(image)) {
    console.error(`Making a Debian 13 test machine in ${image}. Later runs reuse it.`);
    mkdirSync(cache, { recursive: true });
    removeUnused(cache);
    await withScratchFolder(async (scratch) => {
      const made = join(scratch, 'image');
      mkdirSync(made);
      await makeImage(made, scratch);
      try {
        renameSync(made, image);
      } catch (error) {
        // Another run may have finished the same image first.
        if (!existsSync(image)) throw error;
      }
    }, cache);
  }
  utimesSync(image, new Date(), new Date());
  return image;
}

function recipeKey(): string {
  const hash = createHash('sha256').update(JSON.stringify([process.arch, process.versions]));
  for (const name of RECIPE_FILES) hash.update(readFileSync(new URL(name, import.meta.url)));
  return hash.digest('hex').slice(0, 16);
}

function removeUnused(cache: string): void {
  for (const folder of readdirSync(cache).map((name) => join(cache, name))) {
    if (Date.now() - statSync(folder).mtimeMs > KEEP_UNUSED_MS) rmSync(folder, { recursive: true, force: true });
  }
}
