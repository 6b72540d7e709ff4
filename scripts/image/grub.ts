// The boot loaders, with their script built in.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Board } from '../../images/board.ts';
import { BOOT_STATE, SECTOR_BYTES } from '../../src/firmware/layout.ts';
import { step } from '../setup/step.ts';
import { packTar } from './boot-files.ts';
import { named, type DebianPackage } from '../setup/debian.ts';
import { debianProgram } from './debian-program.ts';
import { Tree } from './tree.ts';
import { LAYOUT_VARIABLES } from './variables.ts';

const MODULES = [
  ...['normal', 'configfile', 'test', 'echo', 'cmp', 'regexp', 'probe', 'loadenv', 'sleep', 'reboot'],
  ...['part_msdos', 'memdisk', 'loopback', 'tar', 'gzio', 'gcry_crc', 'linux'],
];
const BIOS = { platform: 'i386-pc', package: 'grub-pc-bin' };

export const grubPackages = (board: Board): string[] => [board.uefi.package, ...(board.bios ? [BIOS.package] : [])];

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

  // It must be of its modules' release, which the host's may not be.
  const [program, ...first] = await debianProgram('grub-common', 'usr/bin/grub-mkimage');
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
