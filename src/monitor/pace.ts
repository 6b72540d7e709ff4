import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 5;

/** Runs long work to its end, and lets other work in between its steps. Returns the milliseconds that it took itself. */
export async function pace(steps: Generator<void>): Promise<number> {
  for (let spent = 0; ;) {
    const began = performance.now();
    let isDone;
    do isDone = steps.next().done;
    while (!isDone && performance.now() - began < SLICE_MS);
    spent += performance.now() - began;
    if (isDone) return spent;
    await nextTurn();
  }
}

export function runAtOnce(steps: Generator<void>): void {
  while (!steps.next().done);
}
