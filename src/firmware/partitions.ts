// The disk's partition table. It is an MBR, because that is changed by writing one sector, leaves a board's boot ROM
// its usual places, and lets Windows and macOS show the FAT partition.
import { BOOT_STATE, PARTITIONS, SECTOR_BYTES, MIB, type Region } from './layout.ts';

const MBR = { diskId: 440, entries: 446, entryBytes: 16, signature: 510 };
const ENTRY = { flags: 0, firstChs: 1, type: 4, lastChs: 5, firstSector: 8, sectors: 12 };
const TYPES = { fat32: 0x0c, linux: 0x83 };
const BOOTABLE = 0x80;
const BEYOND_CHS = 0xfffffe;
const MAX_DISK_BYTES = 2 ** 32 * SECTOR_BYTES - MIB;

export const BOOT_CODE_BYTES = MBR.diskId;

/** While the sector after the boot state starts with this text, the data partition is yet to be formatted. */
export const FORMAT_MARK = { text: 'weir-format', offset: BOOT_STATE.offset + BOOT_STATE.bytes };

export type PartitionName = keyof typeof PARTITIONS;
export const partitionNumber = (name: PartitionName): number => Object.keys(PARTITIONS).indexOf(name) + 1;

/** The data partition, as large as a disk of this size lets it be. */
export function dataPartitionOn(diskBytes: number): Region {
  const { offset } = PARTITIONS.data;
  return { offset, bytes: Math.floor(Math.min(diskBytes, MAX_DISK_BYTES) / MIB) * MIB - offset };
}

/** The first sector of a disk, with the boot code and identifier that `sector` has. */
export function withPartitions(sector: Buffer, diskBytes: number): Buffer {
  const result = Buffer.alloc(SECTOR_BYTES);
  sector.copy(result, 0, 0, MBR.entries);
  Object.values({ ...PARTITIONS, data: dataPartitionOn(diskBytes) }).forEach((region, index) => {
    const entry = result.subarray(MBR.entries + index * MBR.entryBytes);
    const isFat = region === PARTITIONS.fat;
    entry[ENTRY.flags] = isFat ? BOOTABLE : 0;
    entry[ENTRY.type] = isFat ? TYPES.fat32 : TYPES.linux;
    for (const field of [ENTRY.firstChs, ENTRY.lastChs]) entry.writeUIntLE(BEYOND_CHS, field, 3);
    entry.writeUInt32LE(region.offset / SECTOR_BYTES, ENTRY.firstSector);
    entry.writeUInt32LE(region.bytes / SECTOR_BYTES, ENTRY.sectors);
  });
  result.writeUInt16LE(0xaa55, MBR.signature);
  return result;
}

/** The identifier is how the initramfs tells the disk that GRUB started from another with Weir on it. */
export function withDiskId(sector: Buffer, id: number): Buffer {
  const result = Buffer.from(sector);
  result.writeUInt32LE(id, MBR.diskId);
  return result;
}
