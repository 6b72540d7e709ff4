// Runs a program of Debian's without installing its package, which may be of another release or start a daemon.
import { createHash } from 'node:crypto';
import { basename, join } from 'node:path';
import { BOARDS } from '../../images/boards.ts';
import { Refusal } from '../../src/net/refusal.ts';
import { cached, cacheFolder } from '../setup/cache.ts';
import { debianPackages, named } from '../setup/debian.ts';
import { addLibraries } from './libraries.ts';
import { filesIn, matching, Tree } from './tree.ts';

/** The command that runs the file `path` of a package, with the libraries of its own release. */
export async function debianProgram(name: string, path: string): Promise<[string, ...string[]]> {
  const host = BOARDS.find(({ node }) => node === process.arch);
  if (!host) throw new Refusal(`${basename(path)} is fetched for x86-64 and arm64, not for ${process.arch}`);
  const packages = await debianPackages(host.debian, [name]);
  const versions = createHash('sha256').update(packages.map(({ folder }) => folder).join());
  const key = `${basename(path)}-${versions.digest('hex').slice(0, 16)}`;
  const folder = await cached(cacheFolder('programs'), key, (made) => {
    const tree = new Tree(made);
    tree.take(named(packages, name), path);
    return addLibraries(tree, packages, host.triplet);
  });
  const libraries = join(folder, 'usr/lib', host.triplet);
  const [loader = ''] = matching(filesIn(libraries), 'ld-linux*', 'libc6');
  return [join(libraries, loader), '--library-path', libraries, join(folder, path)];
}
