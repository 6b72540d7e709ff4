// A slot that was started once becomes the one that boots, when it has shown itself healthy.
import { existsSync, rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { readBootState } from './boot-state.ts';
import { runningSlot, type Places } from './places.ts';
import { keepRunningSlot } from './trial.ts';

const STEADY_SECONDS = 5;

/** Returns whether the slot was on trial. It may never return: rootfs/usr/lib/weir/guard has the deadline. */
export async function passTrial(places: Places, isWell: () => boolean): Promise<boolean> {
  const slot = runningSlot(places);
  if (!existsSync(places.trial) && readBootState(places.disk).slot === slot) return false;
  for (let steady = 0; steady < STEADY_SECONDS;) {
    await sleep(1000, undefined, { ref: false });
    // A release that locks its owner out is not healthy.
    const isReachable = !existsSync(places.owned) || existsSync(places.sshPid);
    steady = isWell() && isReachable ? steady + 1 : 0;
  }
  keepRunningSlot(places);
  rmSync(places.trial, { force: true });
  return true;
}
