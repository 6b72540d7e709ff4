// The boot loaders, with their script built in.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Board } from '../../images/board.ts';
import { BOARDS } from '../../images/boards.ts';
import { BOOT_STATE, SECTOR_BYTES } from '../../src/firmware/layout.ts';
import { Refusal } from '../../src/net/refusal.ts';
import { step } from '../setup/step.ts';
import { packTar } from './boot-files.ts';
import { debianPackages, named, type DebianPackage } from '../setup/debian.ts';
import { addLibraries } from './libraries.ts';
import { filesIn, matching, Tree } from './tree.ts';
import { LAYOUT_VARIABLES } from './variables.ts';

const MODULES = [
  ...['normal', 'configfile', 'test', 'echo', 'cmp', 'regexp', 'probe', 'loadenv', 'sleep', 'reboot'],
  ...['part_msdos', 'memdisk', 'loopback', 'tar', 'gzio', 'gcry_crc', 'linux'],
];
const BIOS = { platform: 'i386-pc', package: 'grub-pc-bin' };

export const grubPackages = (board: Board): string[] => [board.uefi.package, ...(board.bios ? [BIOS.package] : [])];

/** The command that runs grub-mkimage. It must be of its modules' release, which the host's may not be. */
async function mkimage(scratch: string): Promise<[string, ...string[]]> {
  const host = BOARDS.find(({ node }) => node === process.arch);
  if (!host) throw new Refusal(`an image is built on x86-64 or arm64, not on ${process.arch}`);
  const packages = await debianPackages(host.debian, ['grub-common']);
  const tools = new Tree(join(scratch, 'tools'));
  tools.take(named(packages, 'grub-common'), 'usr/bin/grub-mkimage');
  await addLibraries(tools, packages, host.triplet);
  const libraries = join(tools.folder, 'usr/lib', host.triplet);
  const [loader = ''] = matching(filesIn(libraries), 'ld-linux*', 'libc6');
  return [join(libraries, loader), '--library-path', libraries, join(tools.folder, 'usr/bin/grub-mkimage')];
}

export interface BootLoaders {
  /** The file for the FAT partition. */
  readonly uefi: string;
  /** For the disk's first sectors. */
  readonly bios: Buffer;
  /** For the partition that holds the boot state. */
  readonly state: Buffer;
}

async function stateArchive(scratch: string): Promise<Buffer> {
  const [files, archive] = [new Tree(join(scratch, 'state')), join(scratch, 'state.tar')];
  files.write('state', Buffer.alloc(BOOT_STATE.bytes));
  await packTar(files, archive);
  return readFileSync(archive);
}

export async function makeGrub(
  board: Board,
  packages: readonly DebianPackage[],
  scratch: string,
): Promise<BootLoaders> {
  const files = new Tree(join(scratch, 'memdisk'));
  files.write('grub.cfg', LAYOUT_VARIABLES + readFileSync('images/boot/grub.cfg', 'utf8'));
  files.write('zeros', Buffer.alloc(SECTOR_BYTES));
  const memdisk = join(scratch, 'memdisk.tar');
  await packTar(files, memdisk);

  // A prefix without a device makes `root` the disk that the firmware started. Then it may name the script's place.
  const early = join(scratch, 'early.cfg');
  writeFileSync(early, 'set prefix=(memdisk)\n');

  const [program, ...first] = await mkimage(scratch);
  const modulesOf = (it: typeof BIOS): string => join(named(packages, it.package).folder, 'usr/lib/grub', it.platform);
  const make = async (target: typeof BIOS, ...more: string[]): Promise<string> => {
    const output = join(scratch, `grub-${target.platform}`);
    await step(program, [
      ...[...first, `--directory=${modulesOf(target)}`, `--format=${target.platform}`, `--memdisk=${memdisk}`],
      ...['--prefix=/', `--config=${early}`, `--output=${output}`, ...MODULES, ...more],
    ]);
    return output;
  };
  const [uefi, state] = [await make(board.uefi, 'efi_gop'), await stateArchive(scratch)];
  if (!board.bios) return { uefi, state, bios: Buffer.alloc(0) };
  // Unpatched, the boot sector loads the core from the sectors that follow it.
  const parts = [join(modulesOf(BIOS), 'boot.img'), await make(BIOS, 'biosdisk', 'serial', 'terminal', 'terminfo')];
  return { uefi, state, bios: Buffer.concat(parts.map((path) => readFileSync(path))) };
}
