// Measuring on a machine that has other work: many short rounds, in turn, summed up by a quantile.

export function quantile(values: readonly number[], share: number): number {
  const value = values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1) + 0.5)];
  if (value === undefined) throw new Error('nothing was measured');
  return value;
}

export const median = (values: readonly number[]): number => quantile(values, 0.5);

/** Runs each contender once a round and returns their results by round. The order rotates, so none is always first. */
export async function interleave<Name extends string>(
  rounds: number,
  contenders: Readonly<Record<Name, () => Promise<number>>>,
): Promise<Record<Name, number[]>> {
  const entries = Object.entries<() => Promise<number>>(contenders).map(([name, run]) => ({
    name,
    run,
    results: [] as number[],
  }));
  for (let round = 0; round < rounds; round++) {
    const first = round % entries.length;
    for (const { run, results } of [...entries.slice(first), ...entries.slice(0, first)]) results.push(await run());
  }
  return Object.fromEntries(entries.map(({ name, results }) => [name, results])) as Record<Name, number[]>;
}

export async function millisecondsOf(action: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await action();
  return performance.now() - began;
}
