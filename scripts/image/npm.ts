// Puts Node, Weir and the one library that is not bundled into it in the root.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Board } from '../../images/board.ts';
import { NODE_VERSION } from '../../images/system.ts';
import { cached, cacheFolder } from '../setup/cache.ts';
import { step } from '../setup/step.ts';
import { filesIn, matching, type Tree } from './tree.ts';

const HOME = 'usr/lib/weir';

export interface NpmPackage {
  readonly name: string;
  readonly version: string;
  readonly licence: string;
  readonly folder: string;
}

interface Lock {
  readonly packages: Readonly<Record<string, { readonly dev?: boolean; readonly optional?: boolean }>>;
}

function describe(folder: string): NpmPackage {
  const text = readFileSync(join(folder, 'package.json'), 'utf8');
  const { name, version, license } = JSON.parse(text) as Record<'name' | 'version' | 'license', string>;
  return { name, version, licence: license, folder };
}

/** For packages that npm will not install on a machine of another architecture. */
async function fetched(
  name: string,
  version: string,
  finish?: (folder: string) => Promise<unknown>,
): Promise<NpmPackage> {
  const key = `${name.replace('/', '+')}@${version}`;
  const folder = await cached(cacheFolder('npm'), key, async (made, scratch) => {
    const file = await step('npm', ['pack', '--loglevel=error', `${name}@${version}`], { cwd: scratch });
    const unwanted = ['--exclude=package/include', '--exclude=package/share'];
    await step('tar', ['-xf', join(scratch, file.trim()), '--strip-components=1', ...unwanted], { cwd: made });
    await finish?.(made);
  });
  return describe(folder);
}

/** Returns every npm package whose code is now in the tree, Weir included. */
export async function addWeir(tree: Tree, board: Board): Promise<NpmPackage[]> {
  const strip = (cwd: string): Promise<string> => step(`${board.triplet}-strip`, ['bin/node'], { cwd });
  const node = await fetched(`node-linux-${board.node}`, NODE_VERSION, strip);
  tree.copy(join(node.folder, 'bin/node'), 'usr/bin/node');

  const koffi = describe('node_modules/koffi');
  const native = await fetched(`@koromix/koffi-linux-${board.node}`, koffi.version);
  const take = ({ name, folder }: NpmPackage, pattern: string): void => {
    for (const path of matching(filesIn(folder), pattern, name)) {
      tree.copy(join(folder, path), join(HOME, 'node_modules', name, path));
    }
  };
  take(koffi, '{package.json,**/*.cjs}');
  take(native, '{package.json,index.js,linux_*/*}');
  await step(process.execPath, ['scripts/build.mjs', join(tree.folder, HOME, 'dist')]);

  const { packages } = JSON.parse(readFileSync('package-lock.json', 'utf8')) as Lock;
  const bundled = Object.entries(packages).filter(([, { dev, optional }]) => !dev && !optional);
  const all = [node, native, ...bundled.map(([path]) => describe(path || '.'))];
  for (const { name, folder } of all) {
    for (const file of readdirSync(folder).filter((it) => /^licen[cs]e/i.test(it))) {
      tree.copy(join(folder, file), join('usr/share/doc', name, file));
    }
  }
  return all;
}
