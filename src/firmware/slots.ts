// Writes and checks the two slots. Whenever the power goes, a slot that has a heading holds what the heading says.
import type { KeyObject } from 'node:crypto';
import type { FileHandle } from 'node:fs/promises';
import { forgetCached } from '../kernel/page-cache.ts';
import { isRefusal, Refusal } from '../net/refusal.ts';
import { HEADING_BYTES, PARTS, payloadBytes, readHeading, type Heading } from './heading.ts';
import { IN_SLOT, MIB, PARTITIONS, SECTOR_BYTES, type Slot } from './layout.ts';
import type { Release } from './places.ts';
import { piecesOf, readRegion, sha256Of, withFile, writeAt, type Advance } from './regions.ts';
import { regionInFile, verifyUpdate } from './update-file.ts';

/** Bounds the unwritten pages in a small box's memory, and keeps the progress true. */
const SYNC_BYTES = 8 * MIB;

/** Announces a step that goes through so many bytes. */
export type Progress = (step: string, bytes: number) => Advance;

export interface InstallHooks {
  readonly progress?: Progress;
  /** The file has passed its checks, and nothing is changed yet. */
  readonly accepted?: (release: Release) => void | Promise<void>;
  /** The slot's old release is gone for good, and the new one cannot boot yet. */
  readonly emptied?: () => void;
}

const offsetOf = (slot: Slot, region: keyof typeof IN_SLOT): number => PARTITIONS[slot].offset + IN_SLOT[region].offset;

function headingIn(disk: string, slot: Slot): Heading | undefined {
  try {
    return readHeading(readRegion(disk, { offset: offsetOf(slot, 'heading'), bytes: HEADING_BYTES }));
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

/** None if the slot is not whole. */
export const releaseIn = (disk: string, slot: Slot): Release | undefined => headingIn(disk, slot)?.release;

async function holds(disk: FileHandle, slot: Slot, heading: Heading, progress?: Progress): Promise<boolean> {
  const advance = progress?.(`Checking slot ${slot}`, payloadBytes(heading));
  for (const part of PARTS) {
    const { bytes, sha256 } = heading.parts[part];
    const offset = offsetOf(slot, part);
    forgetCached(disk.fd, offset, IN_SLOT[part].bytes);
    if ((await sha256Of(disk, { offset, bytes }, advance)) !== sha256) return false;
  }
  return true;
}

/** Whether the slot holds what its heading says. The signature was checked when it was installed, by that day's keys. */
export async function isIntact(disk: string, slot: Slot, progress?: Progress): Promise<boolean> {
  const heading = headingIn(disk, slot);
  return heading !== undefined && withFile(disk, 'r', (file) => holds(file, slot, heading, progress));
}

async function copyParts(
  from: FileHandle,
  disk: FileHandle,
  slot: Slot,
  heading: Heading,
  advance?: Advance,
): Promise<void> {
  for (const part of PARTS) {
    let done = 0;
    for await (const piece of piecesOf(from, regionInFile(heading, part))) {
      await writeAt(disk, offsetOf(slot, part) + done, piece);
      done += piece.length;
      if (done % SYNC_BYTES === 0) await disk.sync();
      advance?.(piece.length);
    }
  }
}

/** A file that is refused leaves the slot as it was. */
export function installInSlot(
  disk: string,
  slot: Slot,
  updateFile: string,
  keys: readonly KeyObject[],
  board: string,
  { progress, accepted, emptied }: InstallHooks = {},
): Promise<Release> {
  return withFile(updateFile, 'r', async (file) => {
    const { heading, signed } = await verifyUpdate(file, keys, board, progress?.bind(null, 'Checking the update'));
    await accepted?.(heading.release);
    await withFile(disk, 'r+', async (target) => {
      const at = offsetOf(slot, 'heading');
      await writeAt(target, at, Buffer.alloc(IN_SLOT.heading.bytes));
      await target.sync();
      emptied?.();
      await copyParts(file, target, slot, heading, progress?.(`Writing slot ${slot}`, payloadBytes(heading)));
      // A disk writes only one sector at once, and the first is the one that makes the slot count.
      await writeAt(target, at + SECTOR_BYTES, signed.subarray(SECTOR_BYTES));
      await target.sync();
      if (!(await holds(target, slot, heading, progress))) {
        throw new Refusal(`slot ${slot} does not read back as it was written`, 'the disk may be failing');
      }
      await writeAt(target, at, signed.subarray(0, SECTOR_BYTES));
      await target.sync();
    });
    return heading.release;
  });
}
