// How far an HTB class may run ahead of its rate and of its ceiling.
import type { Tuning } from '../pipeline/model.ts';
import { bytesIn } from './leaves.ts';
import type { HtbClass } from './plan.ts';

export const FRAME_BYTES = 1600;
/** What HTB may catch up after a late timer. Less loses rate on a busy machine; more adds delay. */
const BURST_MS = 4;
/** A slow class may send one frame ahead of its rate, but not if that is more than this much of it. */
const SLOW_BURST_MS = 20;
/** tc takes a size in 32 bits. */
const MAX_BURST_BYTES = 2e9;

function burst(rateBytes: number, microseconds?: number): number {
  const rate = rateBytes * 8;
  if (microseconds !== undefined) return Math.ceil(Math.min(bytesIn(microseconds / 1000, rate), MAX_BURST_BYTES));
  return Math.ceil(Math.max(bytesIn(BURST_MS, rate), Math.min(FRAME_BYTES, bytesIn(SLOW_BURST_MS, rate))));
}

export const rateBurst = (rateBytes: number, tuning: Tuning | undefined): number =>
  burst(rateBytes, tuning?.rateBurstUs);

/** What a class has saved up is of no use unless it passes the ceiling too. */
export function ceilBurst(rateBytes: number, ceilBytes: number, tuning: Tuning | undefined): number {
  return Math.max(
    burst(ceilBytes, tuning?.ceilingBurstUs),
    tuning?.rateBurstUs === undefined ? 0 : rateBurst(rateBytes, tuning),
  );
}

/** The kernel keeps a burst as a time, which some releases of tc round to a microsecond. */
const isNear = (a: number, b: number, rateBytes: number): boolean => Math.abs(a - b) <= 1 + rateBytes * 2e-6 + a / 1e6;

export const sameBursts = (a: HtbClass, b: HtbClass): boolean =>
  isNear(a.burstBytes, b.burstBytes, a.rateBytes) && isNear(a.ceilBurstBytes, b.ceilBurstBytes, a.ceilBytes);
