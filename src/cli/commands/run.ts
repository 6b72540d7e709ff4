import { hasMasks } from '../../config/secrets.ts';
import { author } from '../author.ts';
import { stateDirOf, type CommonOptions } from '../client.ts';
import { loadBytes } from '../config-file.ts';
import { readInput } from '../read-file.ts';
import { serve, type First } from '../serve.ts';

async function readFirst(path: string): Promise<First> {
  const bytes = await readInput(path);
  const first = { accepted: loadBytes(bytes, path), author: author() };
  // The service keeps this for as long as it runs, so it holds on to the file only if it must.
  return hasMasks(first.accepted.config) ? { ...first, reread: (reveal) => loadBytes(bytes, path, reveal) } : first;
}

export function run({ config, ...options }: CommonOptions & { config?: string }): Promise<void> {
  return serve(async () => ({
    stateDir: stateDirOf(options),
    first: config === undefined ? undefined : await readFirst(config),
  }));
}
