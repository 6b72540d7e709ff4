import { fileURLToPath } from 'node:url';
import { runInGuest } from '../../vm/guest.ts';
import type { Delays } from '../added-delay-guest.ts';
import type { Figure } from '../figure.ts';

export const summary = "a ping's added delay under full load, beside plain CAKE, in Debian 13's kernel";

const SCRIPT = fileURLToPath(new URL('../added-delay-guest.ts', import.meta.url));
const RATES = [10e6, 100e6];
const ROUNDS = 3;
const STATISTICS = [
  ['medianMs', 'median'],
  ['p95Ms', '95th percentile'],
] as const;
/** Below this share of the rate the processor is the bottleneck, and the delay is not the shaper's. */
const FULL_LOAD_PERCENT = 90;

function figuresOf(rate: number, { weir, cake }: Delays): Figure[] {
  const line = `${rate / 1e6} Mbit/s`;
  const delays = (ping: 'plain' | 'marked', where: string, atMost: number): Figure[] =>
    STATISTICS.map(([key, statistic]) => ({
      name: `${line}, ${where}, ${statistic}`,
      unit: 'µs',
      weir: 1000 * weir[ping][key],
      peer: 1000 * cake[ping][key],
      target: { of: 'ratio', atMost },
    }));
  return [
    ...delays('plain', "in the uploads' class", 1),
    ...delays('marked', 'in a priority class', 0.99),
    {
      name: `${line}, load`,
      unit: '%',
      weir: (100 * weir.rate) / rate,
      peer: (100 * cake.rate) / rate,
      target: { of: 'value', atLeast: FULL_LOAD_PERCENT },
    },
  ];
}

export async function measure(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const rate of RATES) {
    const command = [process.execPath, '--import', 'tsx', SCRIPT, String(rate), String(ROUNDS)];
    const { status, stdout } = await runInGuest(command, { quiet: true, countedClock: true });
    if (status !== 0) throw new Error(`the guest's script ended with status ${status}`);
    figures.push(...figuresOf(rate, JSON.parse(stdout) as Delays));
  }
  return figures;
}
