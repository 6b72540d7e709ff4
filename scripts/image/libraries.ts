// Adds the shared libraries that a tree's programs link.
import { closeSync, existsSync, lstatSync, openSync, readlinkSync, readSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Refusal } from '../../src/net/refusal.ts';
import { step } from '../setup/step.ts';
import type { DebianPackage } from '../setup/debian.ts';
import { filesIn, type Tree } from './tree.ts';

function isElf(path: string): boolean {
  if (!lstatSync(path).isFile()) return false;
  const [file, start] = [openSync(path, 'r'), Buffer.alloc(4)];
  readSync(file, start);
  closeSync(file);
  return start.toString('latin1') === '\x7fELF';
}

export async function addLibraries(tree: Tree, packages: readonly DebianPackage[], triplet: string): Promise<void> {
  /** Returns the file that is new in the tree, at the end of any links. */
  const add = (path: string): string[] => {
    if (tree.has(path)) return [];
    const owner = packages.find(({ folder }) => existsSync(join(folder, path)));
    if (!owner) throw new Refusal(`no package has the library ${basename(path)}`, 'add its package in images/');
    tree.take(owner, path);
    const source = join(owner.folder, path);
    return lstatSync(source).isSymbolicLink() ? add(join(dirname(path), readlinkSync(source))) : [path];
  };
  let unread = filesIn(tree.folder).filter((path) => isElf(join(tree.folder, path)));
  while (unread.length > 0) {
    const said = await step(`${triplet}-readelf`, ['--dynamic', '--program-headers', ...unread], {
      cwd: tree.folder,
      env: { LC_ALL: 'C' },
    });
    const linked = [...said.matchAll(/\(NEEDED\).*\[(.*)\]/g)].map(([, name = '']) => `usr/lib/${triplet}/${name}`);
    const loaders = [...said.matchAll(/program interpreter: (.*)\]/g)].map(([, path = '']) => `usr${path}`);
    unread = [...linked, ...loaders].flatMap(add);
  }
}
