// The disk's partition table. It is an MBR, because that is changed by writing one sector, leaves a board's boot ROM
// its usual places, and lets Windows and macOS show the FAT partition.
import { PARTITIONS, SECTOR_BYTES, MIB, type Region } from './layout.ts';

const MBR = { diskId: 440, entries: 446, entryBytes: 16, signature: 510 };
const ENTRY = { flags: 0, firstChs: 1, type: 4, lastChs: 5, firstSector: 8, sectors: 12 };
const TYPES = { fat32: 0x0c, linux: 0x83, extended: 0x0f, link: 0x05, raw: 0xda };
const BOOTABLE = 0x80;
const BEYOND_CHS = 0xfffffe;
const MAX_DISK_BYTES = 2 ** 32 * SECTOR_BYTES - MIB;

export const BOOT_CODE_BYTES = MBR.diskId;

/** While a sector after the boot state's tar file starts with this text, the data partition is yet to be formatted. */
export const FORMAT_MARK = { text: 'weir-format', offset: PARTITIONS.state.offset + MIB / 2 };

/** An MBR has four entries, so the slots are logical partitions, inside the third. */
export const PARTITION_NUMBERS = { fat: 1, state: 2, data: 4, a: 5, b: 6 } as const;

/** A logical partition follows its own table. */
const withItsTable = ({ offset, bytes }: Region): Region => ({ offset: offset - MIB, bytes: bytes + MIB });
const [A, B] = [withItsTable(PARTITIONS.a), withItsTable(PARTITIONS.b)];

/** The data partition, as large as a disk of this size lets it be. */
export function dataPartitionOn(diskBytes: number): Region {
  const { offset } = PARTITIONS.data;
  return { offset, bytes: Math.floor(Math.min(diskBytes, MAX_DISK_BYTES) / MIB) * MIB - offset };
}

function table(...entries: (readonly [type: number, region: Region])[]): Buffer {
  const sector = Buffer.alloc(SECTOR_BYTES);
  entries.forEach(([type, { offset, bytes }], index) => {
    const entry = sector.subarray(MBR.entries + index * MBR.entryBytes);
    entry[ENTRY.flags] = type === TYPES.fat32 ? BOOTABLE : 0;
    entry[ENTRY.type] = type;
    for (const field of [ENTRY.firstChs, ENTRY.lastChs]) entry.writeUIntLE(BEYOND_CHS, field, 3);
    entry.writeUInt32LE(offset / SECTOR_BYTES, ENTRY.firstSector);
    entry.writeUInt32LE(bytes / SECTOR_BYTES, ENTRY.sectors);
  });
  sector.writeUInt16LE(0xaa55, MBR.signature);
  return sector;
}

/** The first sector of a disk, with the boot code and identifier that `sector` has. */
export function withPartitions(sector: Buffer, diskBytes: number): Buffer {
  const result = table(
    [TYPES.fat32, PARTITIONS.fat],
    [TYPES.raw, PARTITIONS.state],
    [TYPES.extended, { offset: A.offset, bytes: A.bytes + B.bytes }],
    [TYPES.linux, dataPartitionOn(diskBytes)],
  );
  sector.copy(result, 0, 0, MBR.entries);
  return result;
}

/** The tables of the logical partitions, by their offsets. Their entries count from there. */
export function slotTables(): [offset: number, sector: Buffer][] {
  const slot = [TYPES.linux, { offset: MIB, bytes: PARTITIONS.a.bytes }] as const;
  return [
    [A.offset, table(slot, [TYPES.link, { offset: A.bytes, bytes: B.bytes }])],
    [B.offset, table(slot)],
  ];
}

/** The identifier is how the initramfs tells the disk that GRUB started from another with Weir on it. */
export function withDiskId(sector: Buffer, id: number): Buffer {
  const result = Buffer.from(sector);
  result.writeUInt32LE(id, MBR.diskId);
  return result;
}
