// The read-only root of a slot.
import type { KeyObject } from 'node:crypto';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Board } from '../../images/board.ts';
import { DRIVERS, EMPTY_FOLDERS, FILES, LINKS, MODES, UNPACKED_MODULES } from '../../images/system.ts';
import { PLACES, type Release } from '../../src/firmware/places.ts';
import { step } from '../setup/step.ts';
import { named, type DebianPackage } from '../setup/debian.ts';
import { addModules } from './modules.ts';
import { filesIn, matching, type Tree } from './tree.ts';
import { LAYOUT_VARIABLES } from './variables.ts';

/** A block is unpacked whole for any page of it, so a larger one would be slower when memory is short. */
const BLOCK = '256K';

export async function addSystem(root: Tree, board: Board, packages: readonly DebianPackage[]): Promise<void> {
  for (const [name, patterns] of Object.entries(FILES)) {
    const from = named(packages, name);
    const files = filesIn(from.folder);
    for (const path of patterns.flatMap((it) => matching(files, it, name))) root.take(from, path);
  }
  await addModules(root, kernelAmong(packages), [...DRIVERS, ...board.drivers], UNPACKED_MODULES);
  for (const path of EMPTY_FOLDERS) mkdirSync(join(root.folder, path), { recursive: true });
  for (const [path, target] of Object.entries(LINKS)) root.link(target, path);

  // BusyBox cannot be asked for its list, since it may be for another processor.
  const applets = readFileSync('images/busybox-programs.txt', 'utf8').replace(/^#.*/gm, '').match(/\S+/g) ?? [];
  for (const name of applets) root.link('/usr/bin/busybox', `usr/bin/${name}`);
  for (const name of ['init', 'modprobe', 'poweroff', 'reboot']) root.link('/usr/bin/busybox', `usr/sbin/${name}`);
  root.copyFolder('rootfs');
}

export const kernelAmong = (packages: readonly DebianPackage[]): DebianPackage => named(packages, /^linux-image-\d/);

export function addIdentity(root: Tree, release: Release, trusted: readonly KeyObject[]): void {
  root.write(PLACES.release, `${JSON.stringify(release)}\n`);
  root.write('usr/lib/weir/layout', `${LAYOUT_VARIABLES}VERSION=${release.version}\n`);
  trusted.forEach((key, index) => {
    root.write(join(PLACES.updateKeys, `${index + 1}.pem`), key.export({ type: 'spki', format: 'pem' }));
  });
}

export async function squash(root: Tree, file: string, quick: boolean): Promise<void> {
  // It takes every processor, and tests that measure rates may be running.
  await step('nice', [
    ...['mksquashfs', root.folder, file, '-noappend', '-no-xattrs', '-no-exports', '-no-progress', '-all-root'],
    ...['-b', BLOCK, '-comp', 'zstd', '-Xcompression-level', quick ? '1' : '19'],
    ...Object.entries(MODES).flatMap(([path, mode]) => ['-p', `${path} m ${mode} 0 0`]),
  ]);
}
