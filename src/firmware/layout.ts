// Where everything lies on the firmware's disk. Updates never move any of it, so these figures are a stored format.

export const SECTOR_BYTES = 512;
const KIB = 1024;
export const MIB = 1024 * KIB;

export interface Region {
  readonly offset: number;
  readonly bytes: number;
}

export const SLOTS = ['a', 'b'] as const;
export type Slot = (typeof SLOTS)[number];
export const otherSlot = (slot: Slot): Slot => (slot === 'a' ? 'b' : 'a');

const SLOT_BYTES = 256 * MIB;

/** All before the first is free for a board's U-Boot. The last grows to the disk's end. */
export const PARTITIONS = {
  fat: { offset: 16 * MIB, bytes: 64 * MIB },
  /** GRUB writes only to files, so this is a tar file with one: the boot state. */
  state: { offset: 80 * MIB, bytes: MIB },
  a: { offset: 82 * MIB, bytes: SLOT_BYTES },
  b: { offset: 339 * MIB, bytes: SLOT_BYTES },
  data: { offset: 595 * MIB, bytes: 64 * MIB },
} as const satisfies Record<string, Region>;

/** A GRUB environment block. `slot` is the slot that boots. `try` is one to boot once in its place: GRUB empties it first. */
export const BOOT_STATE: Region = { offset: PARTITIONS.state.offset + SECTOR_BYTES, bytes: SECTOR_BYTES };

/** Counted from the slot's start. GRUB cannot read a squashfs in zstd, so the kernel lies beside it, in a tar file. */
export const IN_SLOT = {
  root: { offset: 0, bytes: 208 * MIB },
  boot: { offset: 208 * MIB, bytes: 47 * MIB },
  /** The signed heading of the update that the slot holds. A slot without one is not whole, and GRUB passes it over. */
  heading: { offset: 255 * MIB, bytes: 64 * KIB },
} as const satisfies Record<string, Region>;
