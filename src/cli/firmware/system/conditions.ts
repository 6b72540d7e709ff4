// The states of the box in which some commands must wait.
import { accessSync, constants, existsSync, readFileSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { runningSlot, storeOf, type Places } from '../../../firmware/places.ts';
import { bootId } from '../../../kernel/files.ts';
import { Refusal } from '../../../net/refusal.ts';

/** The service's note of the commit that waits for confirmation. */
export const UNCONFIRMED = 'unconfirmed.json';

/** A wait that has run out does not count: the service, which may be down, undoes that commit when it starts. */
export function awaitsConfirmation(places: Places): boolean {
  try {
    const text = readFileSync(join(storeOf(places, runningSlot(places)), UNCONFIRMED), 'utf8');
    const { boot, deadline } = JSON.parse(text) as { boot: string; deadline: number };
    return boot === bootId() && deadline > uptime();
  } catch {
    return false;
  }
}

export function checkDataIsKept(places: Places): void {
  if (existsSync(places.dataLost)) {
    throw new Refusal('the data partition is lost', '"system factory-reset" formats it');
  }
  try {
    accessSync(places.data, constants.W_OK);
  } catch {
    throw new Refusal('the data partition has become read-only', 'a reboot repairs it');
  }
}
