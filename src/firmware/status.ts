// What `system status` reports. Only root can read the disk, so it leaves what it finds there in a file for the others.
import { existsSync, readFileSync, statfsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { replaceFile } from '../kernel/files.ts';
import { readBootState } from './boot-state.ts';
import { otherSlot, type Slot } from './layout.ts';
import { runningSlot, type Places, type Release } from './places.ts';
import { releaseIn } from './slots.ts';
import { lastTried } from './trial.ts';

export interface SlotsReport {
  readonly board: string;
  readonly running: { readonly slot: Slot; readonly release: Release };
  /** Its release is null unless it is whole. */
  readonly other: { readonly slot: Slot; readonly release: Release | null };
  readonly onTrial: boolean;
  readonly nextBoot: Slot;
  /** The last update or rollback was booted, and did not stay. */
  readonly fellBack: boolean;
}

export interface DataReport {
  readonly bytes: number;
  readonly freeBytes: number;
}

export const runningRelease = (places: Places): Release => JSON.parse(readFileSync(places.release, 'utf8')) as Release;

/** Needs root. */
export function surveySlots(places: Places): SlotsReport {
  const [slot, release, state] = [runningSlot(places), runningRelease(places), readBootState(places.disk)];
  const other = { slot: otherSlot(slot), release: releaseIn(places.disk, otherSlot(slot)) ?? null };
  const nextBoot = other.release === null ? slot : (state.try ?? state.slot);
  return {
    board: release.board,
    running: { slot, release },
    other,
    onTrial: state.slot !== slot,
    nextBoot,
    fellBack: lastTried(places) === other.slot && state.try !== other.slot,
  };
}

const copyPath = (places: Places): string => join(dirname(places.runningSlot), 'slots.json');

/** For root, at the start and after each change of the boot state or of a slot. */
export function publishSlots(places: Places): void {
  replaceFile(copyPath(places), JSON.stringify(surveySlots(places)), 0o644);
}

export function publishedSlots(places: Places): SlotsReport | undefined {
  const path = copyPath(places);
  return existsSync(path) ? (JSON.parse(readFileSync(path, 'utf8')) as SlotsReport) : undefined;
}

/** Null if the partition is lost. */
export function surveyData(places: Places): DataReport | null {
  if (existsSync(places.dataLost)) return null;
  const { bsize, blocks, bavail } = statfsSync(places.data);
  return { bytes: blocks * bsize, freeBytes: bavail * bsize };
}
