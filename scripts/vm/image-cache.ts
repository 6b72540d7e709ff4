// Keeps guest images between runs, one for each recipe and Node version.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { cached, cacheFolder } from '../setup/cache.ts';
import { makeImage } from './image.ts';

const RECIPE_FILES = ['image.ts', 'host-node.ts', 'mount-root.sh'];

/** The folder that holds the image's files, made first if need be. */
export function cachedImage(): Promise<string> {
  const cache = cacheFolder('vm');
  return cached(cache, recipeKey(), (image, scratch) => {
    console.error(`Making a Debian 13 test machine in ${cache}. Later runs reuse it.`);
    return makeImage(image, scratch);
  });
}

function recipeKey(): string {
  const hash = createHash('sha256').update(JSON.stringify([process.arch, process.versions]));
  for (const name of RECIPE_FILES) hash.update(readFileSync(new URL(name, import.meta.url)));
  return hash.digest('hex').slice(0, 16);
}
