import { dirname, join } from 'node:path';
import { lockFile, type Release as Unlock } from '../kernel/lock.ts';
import type { Places } from './places.ts';

/** Held by the one `system` command that may run. Nothing if another process has it. */
export const lockSystem = (places: Places): Unlock | undefined =>
  lockFile(join(dirname(places.runningSlot), 'system.lock'));
