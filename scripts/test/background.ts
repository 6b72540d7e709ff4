// The suites that need QEMU take longest, and packet tests mostly wait. So those suites start at once, out of sight.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { explain } from '../../src/net/refusal.ts';
import { buildTestImages } from './firmware-images.ts';
import { runQuietlyInFullKernel, runQuietlyOnFirmware } from './runs.ts';
import { suiteOf, type RunOptions, type Suite } from './selection.ts';
import { sumTallies, type Tally } from './tally.ts';

/** Starts each job when one of so many places is free. */
function pool(places: number): <T>(job: () => Promise<T>) => Promise<T> {
  const waiting: (() => void)[] = [];
  let free = places;
  return async (job) => {
    if (free-- <= 0) await new Promise<void>((resolve) => waiting.push(resolve));
    return job().finally(() => {
      free++;
      waiting.shift()?.();
    });
  };
}

/** For each suite that it has started, a function that waits for it, prints it and gives its tally. */
export function startInBackground(
  selected: readonly string[],
  options: RunOptions,
): Partial<Record<Suite, () => Promise<Tally>>> {
  const inTurn = pool(availableParallelism());
  const [inGuest = [], onFirmware = []] = ['full-kernel', 'firmware'].map((suite) =>
    selected.filter((it) => suiteOf(it) === suite),
  );
  const guest = inGuest.length > 0 ? inTurn(() => runQuietlyInFullKernel(inGuest, options)) : undefined;
  const images = onFirmware.length > 0 ? inTurn(() => buildTestImages(true)) : undefined;
  const failed = (error: unknown) => (): Tally => {
    console.error(`error: ${explain(error)}`);
    return { passed: 0, failed: 1, skipped: 0 };
  };
  // The longer a file, the more boots it has, and the sooner it should begin.
  const boxes = onFirmware
    .toSorted((a, b) => statSync(b).size - statSync(a).size)
    .map((file) => inTurn(() => Promise.resolve(images).then(() => runQuietlyOnFirmware(file, options))).catch(failed));
  const printBoxes = async (): Promise<Tally> => {
    const tallies: Tally[] = [];
    for (const box of boxes) tallies.push((await box)());
    return sumTallies(tallies);
  };
  images?.catch(() => undefined);
  return { ...(guest && { 'full-kernel': async () => (await guest)() }), ...(images && { firmware: printBoxes }) };
}
