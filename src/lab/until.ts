import { setTimeout as sleep } from 'node:timers/promises';

/** Long enough for an emulated machine that is also busy. */
export const PATIENCE_SECONDS = 90;

type Unmet = false | null | undefined;

/** Asks again and again until `condition` gives a value, and returns it. Throws, naming `what`, if time runs out. */
export async function until<T>(
  condition: () => T | Unmet | Promise<T | Unmet>,
  what = 'a condition',
  seconds = PATIENCE_SECONDS,
): Promise<T> {
  const deadline = performance.now() + seconds * 1000;
  for (let pauseMs = 5; ; pauseMs = Math.min(pauseMs * 1.5, 100)) {
    const value = await condition();
    if (value !== false && value !== null && value !== undefined) return value;
    if (performance.now() > deadline) throw new Error(`waited ${seconds} s for ${what}`);
    await sleep(pauseMs);
  }
}
