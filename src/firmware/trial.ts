// Booting the other slot once, and what became of it.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { stage } from '../kernel/files.ts';
import { isRefusal } from '../net/refusal.ts';
import { readBootState, writeBootState } from './boot-state.ts';
import { otherSlot, SLOTS, type Slot } from './layout.ts';
import { runningSlot, type Places } from './places.ts';

const FORMAT = 1;

/** GRUB forgets a trial as it starts it. This file remembers the last. */
const notePath = (places: Places): string => join(places.data, 'trial.json');

export function tryOtherSlot(places: Places): void {
  const slot = otherSlot(runningSlot(places));
  writeBootState(places.disk, { ...readBootState(places.disk), try: slot });
  try {
    stage(notePath(places), JSON.stringify({ format: FORMAT, slot })).publish();
  } catch (error) {
    // Only a report depends on it, and a full disk must not stop a rollback.
    if (!isRefusal(error)) throw error;
  }
}

/** Makes the running slot the only one that boots. */
export function callOffTrial(places: Places): void {
  rmSync(notePath(places), { force: true });
  writeBootState(places.disk, { slot: runningSlot(places) });
}

/** For a healthy service. It ends the running slot's trial, and keeps a trial of the other that has been asked for. */
export function keepRunningSlot(places: Places): void {
  const [state, slot] = [readBootState(places.disk), runningSlot(places)];
  if (state.slot !== slot) writeBootState(places.disk, { ...state, slot });
}

export function lastTried(places: Places): Slot | undefined {
  try {
    const note = JSON.parse(readFileSync(notePath(places), 'utf8')) as { format: number; slot: string };
    return note.format === FORMAT ? SLOTS.find((slot) => slot === note.slot) : undefined;
  } catch {
    return undefined;
  }
}
