// The raw disk image: the boot loaders, the FAT partition, and an update installed in the first slot.
import { randomInt, type KeyObject } from 'node:crypto';
import { closeSync, ftruncateSync, openSync, writeSync } from 'node:fs';
import type { Board } from '../../images/board.ts';
import { writeBootState } from '../../src/firmware/boot-state.ts';
import { PARTITIONS, SECTOR_BYTES } from '../../src/firmware/layout.ts';
import { FORMAT_MARK, slotTables, withDiskId, withPartitions } from '../../src/firmware/partitions.ts';
import { installInSlot } from '../../src/firmware/slots.ts';
import { step } from '../setup/step.ts';
import type { BootLoaders } from './grub.ts';

const DISK_BYTES = PARTITIONS.data.offset + PARTITIONS.data.bytes;

/** Runs one of the mtools on a disk image's FAT partition. */
export const onFat = (disk: string, tool: string, ...args: string[]): Promise<string> =>
  step(tool, ['-i', `${disk}@@${PARTITIONS.fat.offset}`, ...args]);

export async function makeDisk(
  disk: string,
  board: Board,
  grub: BootLoaders,
  update: string,
  key: KeyObject,
): Promise<void> {
  const file = openSync(disk, 'w');
  ftruncateSync(file, DISK_BYTES);
  writeSync(file, grub.bios);
  writeSync(file, withDiskId(withPartitions(grub.bios, DISK_BYTES), randomInt(1, 2 ** 32)), 0, SECTOR_BYTES, 0);
  for (const [offset, sector] of slotTables()) writeSync(file, sector, 0, SECTOR_BYTES, offset);
  writeSync(file, grub.state, 0, grub.state.length, PARTITIONS.state.offset);
  writeSync(file, FORMAT_MARK.text, FORMAT_MARK.offset);
  closeSync(file);

  const { offset, bytes } = PARTITIONS.fat;
  const geometry = ['-T', bytes / SECTOR_BYTES, '-H', offset / SECTOR_BYTES, '-h', 64, '-s', 32, '-c', 1].map(String);
  await onFat(disk, 'mformat', '-F', '-v', 'WEIR', ...geometry, '::');
  await onFat(disk, 'mmd', '::EFI', '::EFI/BOOT');
  await onFat(disk, 'mcopy', grub.uefi, `::EFI/BOOT/${board.uefi.file}`);
  await onFat(disk, 'mcopy', '-t', 'images/boot/README.txt', '::');

  await installInSlot(disk, 'a', update, [key], board.name);
  writeBootState(disk, { slot: 'a' });
}
