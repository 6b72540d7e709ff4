// What a benchmark reports, and how it is judged and printed.
import { table } from '../../src/cli/table.ts';

export interface Target {
  /** Bounds Weir's own value, its size whatever the sign, or its ratio to the peer's. */
  readonly of: 'value' | 'magnitude' | 'ratio';
  readonly atMost?: number;
  readonly atLeast?: number;
}

export interface Figure {
  readonly name: string;
  readonly unit: keyof typeof DECIMALS;
  readonly weir: number;
  /** The same figure without Weir, from the same run. */
  readonly peer?: number;
  /** Given where it is known better than by dividing, such as from paired rounds. */
  readonly ratio?: number;
  /** A figure without a target is there for comparison. */
  readonly target?: Target;
}

export interface Judged extends Figure {
  readonly benchmark: string;
  readonly met: boolean | undefined;
}

/** Each file in benchmarks/ exports these, and is selected by its name. */
export interface Benchmark {
  readonly summary: string;
  readonly measure: () => Promise<Figure[]>;
}

const DECIMALS = {
  ns: 0,
  µs: 0,
  ms: 1,
  '%': 2,
  MB: 1,
  KB: 1,
  lines: 0,
  packets: 0,
  connections: 0,
  'a second': 2,
  'values/s': 0,
  'Mbit/s': 0,
} as const;

export function judge(benchmark: string, figure: Figure): Judged {
  const { weir, peer, target } = figure;
  // A percentage is a ratio already.
  const ratio = figure.ratio ?? (peer && figure.unit !== '%' ? weir / peer : undefined);
  const judged = target && { value: weir, magnitude: Math.abs(weir), ratio: ratio ?? NaN }[target.of];
  const { atLeast = -Infinity, atMost = Infinity } = target ?? {};
  return { benchmark, ...figure, ratio, met: judged === undefined ? undefined : judged >= atLeast && judged <= atMost };
}

function describeTarget({ of, atLeast, atMost }: Target, unit: string): string {
  const amount = (value: number): string => (of === 'ratio' ? `${value.toFixed(2)}×` : `${value} ${unit}`);
  return [
    ...(atLeast === undefined ? [] : [`≥ ${amount(atLeast)}`]),
    ...(atMost === undefined ? [] : [`${of === 'magnitude' ? '±' : '≤'} ${amount(atMost)}`]),
  ].join(', ');
}

export function figureTable(figures: readonly Judged[]): string[] {
  const numbers = ['Weir', 'peer', 'ratio', 'target'].map((title) => ({ title, align: 'right' as const }));
  return table(
    [{ title: 'figure' }, ...numbers, { title: '' }],
    figures.map(({ name, unit, weir, peer, ratio, target, met }) => [
      name,
      ...[weir, peer].map((value) => (value === undefined ? '' : `${value.toFixed(DECIMALS[unit])} ${unit}`)),
      ratio === undefined ? '' : `${ratio.toFixed(3)}×`,
      target === undefined ? '' : describeTarget(target, unit),
      met === undefined ? '' : met ? 'met' : 'MISSED',
    ]),
  );
}

/** `1,000 classes`. */
export const classesText = (count: number): string => `${count.toLocaleString('en')} classes`;
