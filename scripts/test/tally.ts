export interface Tally {
  readonly passed: number;
  readonly failed: number;
  readonly skipped: number;
}

/** Counts what tally-reporter.mjs wrote. A run that failed with no test to blame counts as one failure. */
export function readTally(report: string, status: number): Tally {
  const count = (outcome: keyof Tally): number => report.split('\n').filter((line) => line === outcome).length;
  return { passed: count('passed'), failed: count('failed') || Number(status !== 0), skipped: count('skipped') };
}

export function sumTallies(tallies: readonly Tally[]): Tally {
  const sum = (outcome: keyof Tally): number => tallies.reduce((total, tally) => total + tally[outcome], 0);
  return { passed: sum('passed'), failed: sum('failed'), skipped: sum('skipped') };
}

/** Prints the closing line, and returns the exit status. */
export function conclude({ passed, failed, skipped }: Tally): number {
  const skippedInCi = skipped > 0 && process.env.CI === 'true';
  const ranNothing = passed + failed + skipped === 0;
  if (skippedInCi) console.error('\nerror: with CI=true, no test may be skipped');
  if (ranNothing) console.error('\nerror: no test ran');
  console.log(`\n${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
  return failed > 0 || skippedInCi || ranNothing ? 1 : 0;
}
