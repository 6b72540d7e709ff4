// Takes the kernel modules that a recipe names, with all that they depend on.
import { cpSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { cached, cacheFolder } from '../setup/cache.ts';
import { step } from '../setup/step.ts';
import type { DebianPackage } from '../setup/debian.ts';
import { matching, type Tree } from './tree.ts';

const MODULES = 'usr/lib/modules';
const SUFFIX = '.ko.xz';

export const releaseOf = (kernel: DebianPackage): string => readdirSync(join(kernel.folder, MODULES))[0] ?? '';

/** A folder with depmod's files for the whole kernel, which take a while to make. */
function indexOf(kernel: DebianPackage): Promise<string> {
  const release = releaseOf(kernel);
  return cached(cacheFolder('modules'), `${kernel.name}_${kernel.version}`, async (made, scratch) => {
    const [from, to] = [join(kernel.folder, MODULES, release), join(scratch, 'lib/modules', release)];
    cpSync(from, to, { recursive: true, filter: (path) => path !== join(from, 'kernel') });
    symlinkSync(join(from, 'kernel'), join(to, 'kernel'));
    await step('depmod', ['--basedir', scratch, release]);
    rmSync(join(to, 'kernel'));
    cpSync(to, made, { recursive: true });
  });
}

/** Writes only the two lists that BusyBox's modprobe reads. Modules that `unpacked` matches are stored without xz. */
export async function addModules(
  tree: Tree,
  kernel: DebianPackage,
  patterns: readonly string[],
  unpacked?: RegExp,
): Promise<void> {
  const [index, folder] = [await indexOf(kernel), join(MODULES, releaseOf(kernel))];
  const lines = (name: string): string[] => readFileSync(join(index, name), 'utf8').trimEnd().split('\n');
  const needs = new Map(lines('modules.dep').map((line) => [line.slice(0, line.indexOf(':')), line]));

  // What one board's kernel loads, another's has built in.
  const all = [...needs.keys(), ...lines('modules.builtin').map((path) => path.replace(/\.ko$/, SUFFIX))];
  const named = patterns.flatMap((it) => matching(all, `kernel/${it}${SUFFIX}`, kernel.name));
  // A line of modules.dep lists what the module needs at any depth.
  const paths = [...new Set(named.flatMap((path) => needs.get(path)?.match(/[^\s:]+/g) ?? []))].sort();
  for (const path of paths) tree.take(kernel, join(folder, path));
  const plain = paths.filter((path) => unpacked?.test(path));
  if (plain.length > 0) await step('xz', ['--decompress', ...plain], { cwd: join(tree.folder, folder) });
  const renamed = (line: string): string =>
    line.replace(/[^\s:]+/g, (it) => (unpacked?.test(it) ? it.replace(/\.xz$/, '') : it));

  const names = new Set(paths.map((path) => basename(path, SUFFIX).replaceAll('-', '_')));
  const aliases = lines('modules.alias').filter((line) => names.has(line.slice(line.lastIndexOf(' ') + 1)));
  tree.write(join(folder, 'modules.dep'), paths.map((path) => `${renamed(needs.get(path) ?? '')}\n`).join(''));
  tree.write(join(folder, 'modules.alias'), aliases.map((line) => `${line}\n`).join(''));
}
