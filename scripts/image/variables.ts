// What the boot scripts need to know of the disk, as assignments that both GRUB and the shell read.
import { BOOT_STATE, IN_SLOT, SECTOR_BYTES, type Region } from '../../src/firmware/layout.ts';
import { FORMAT_MARK, PARTITION_NUMBERS } from '../../src/firmware/partitions.ts';

const blocks = ({ offset, bytes }: Region): string => `${offset / SECTOR_BYTES}+${bytes / SECTOR_BYTES}`;

export const LAYOUT_VARIABLES = Object.entries({
  ...Object.fromEntries(Object.entries(PARTITION_NUMBERS).map(([name, it]) => [`PARTITION_${name.toUpperCase()}`, it])),
  STATE_BLOCK: blocks(BOOT_STATE),
  BOOT_BLOCKS: blocks(IN_SLOT.boot),
  HEADING_BLOCK: blocks({ ...IN_SLOT.heading, bytes: SECTOR_BYTES }),
  FORMAT_SECTOR: FORMAT_MARK.offset / SECTOR_BYTES,
  FORMAT_MARK: FORMAT_MARK.text,
})
  .map(([name, value]) => `${name}=${value}\n`)
  .join('');
