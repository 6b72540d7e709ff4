// A folder that is being filled for the image, and the packages that it has taken from.
import { chmodSync, copyFileSync, lstatSync, mkdirSync, readdirSync, readlinkSync } from 'node:fs';
import { rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Minimatch } from 'minimatch';
import { Refusal } from '../../src/net/refusal.ts';
import type { DebianPackage } from '../setup/debian.ts';

/** Files and links, without looking through links to folders. */
export function filesIn(folder: string, below = ''): string[] {
  return readdirSync(join(folder, below), { withFileTypes: true }).flatMap((entry) =>
    entry.isDirectory() ? filesIn(folder, join(below, entry.name)) : [join(below, entry.name)],
  );
}

/** A pattern that finds nothing means that a package has changed, and must not pass unseen. */
export function matching(paths: readonly string[], pattern: string, where: string): string[] {
  const glob = new Minimatch(pattern);
  const found = paths.filter((path) => glob.match(path));
  if (found.length === 0) throw new Refusal(`nothing in ${where} matches ${pattern}`, 'correct the recipe in images/');
  return found;
}

export class Tree {
  readonly packages = new Set<DebianPackage>();

  constructor(readonly folder: string) {
    mkdirSync(folder, { recursive: true });
  }

  has(path: string): boolean {
    return lstatSync(join(this.folder, path), { throwIfNoEntry: false }) !== undefined;
  }

  take(from: DebianPackage, path: string, as = path): void {
    this.packages.add(from);
    this.copy(join(from.folder, path), as);
  }

  /** Keeps a link as a link, and of a file's mode only whether it may be run. */
  copy(source: string, path: string): void {
    if (lstatSync(source).isSymbolicLink()) {
      this.link(readlinkSync(source), path);
      return;
    }
    const target = this.clear(path);
    copyFileSync(source, target);
    chmodSync(target, statSync(source).mode & 0o100 ? 0o755 : 0o644);
  }

  copyFolder(source: string, path = ''): void {
    for (const file of filesIn(source)) this.copy(join(source, file), join(path, file));
  }

  write(path: string, content: string | Buffer): void {
    writeFileSync(this.clear(path), content);
  }

  link(target: string, path: string): void {
    symlinkSync(target, this.clear(path));
  }

  private clear(path: string): string {
    const target = join(this.folder, path);
    mkdirSync(dirname(target), { recursive: true });
    rmSync(target, { force: true });
    return target;
  }
}
