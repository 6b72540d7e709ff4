// The tar file in a slot that GRUB starts from: the kernel, the initramfs, and the lines that name them.
import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import type { Board } from '../../images/board.ts';
import { DISK_DRIVERS, KERNEL_OPTIONS } from '../../images/system.ts';
import { step } from '../setup/step.ts';
import type { DebianPackage } from '../setup/debian.ts';
import { addModules, releaseOf } from './modules.ts';
import { Tree } from './tree.ts';
import { LAYOUT_VARIABLES } from './variables.ts';

interface Sources {
  readonly kernel: DebianPackage;
  /** Linked statically; while /proc is mounted, its shell finds its own programs without links. */
  readonly busybox: DebianPackage;
}

async function initramfs(tree: Tree, board: Board, { kernel, busybox }: Sources, file: string): Promise<Buffer> {
  tree.take(busybox, 'usr/bin/busybox', 'bin/busybox');
  for (const path of ['bin/sh', 'bin/mount', 'bin/switch_root', 'sbin/modprobe']) tree.link('/bin/busybox', path);
  tree.link('usr/lib', 'lib');
  tree.copy('images/boot/init', 'init');
  tree.write('layout', LAYOUT_VARIABLES);
  for (const folder of ['dev', 'proc', 'root', 'run', 'sys']) mkdirSync(join(tree.folder, folder));
  await addModules(tree, kernel, [...DISK_DRIVERS, ...board.diskDrivers]);
  const input = await step('find', ['.'], { cwd: tree.folder });
  await step('cpio', ['--create', '--format=newc', '--owner=0:0', `--file=${file}`], { cwd: tree.folder, input });
  return gzipSync(readFileSync(file));
}

export async function packTar(tree: Tree, file: string): Promise<void> {
  const names = readdirSync(tree.folder).sort();
  await step('tar', ['--create', '--format=ustar', '--owner=root:0', '--group=root:0', '-f', file, ...names], {
    cwd: tree.folder,
  });
}

export async function makeBootFiles(board: Board, sources: Sources, scratch: string): Promise<string> {
  const files = new Tree(join(scratch, 'boot'));
  const kernel = readFileSync(join(sources.kernel.folder, `boot/vmlinuz-${releaseOf(sources.kernel)}`));
  files.write('kernel', board.kernelUnpacksItself ? kernel : gzipSync(kernel, { level: 9 }));
  const early = new Tree(join(scratch, 'initramfs'));
  files.write('initramfs', await initramfs(early, board, sources, join(scratch, 'initramfs.cpio')));
  // GRUB is never updated, so these two variables are all that a later release can count on.
  const options = [...KERNEL_OPTIONS, ...board.kernelOptions, '$slot_options'].join(' ');
  files.write('boot.cfg', `if linux $files/kernel ${options}; then if initrd $files/initramfs; then boot; fi; fi\n`);
  const file = join(scratch, 'boot.tar');
  await packTar(files, file);
  return file;
}
