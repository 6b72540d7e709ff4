// What both modules spell alike: meters of two rows, random droppers, and the order of classifiers.
import { DSCP_MASK, ECN_BITS } from '../../net/header-fields.ts';
import { Refusal } from '../../net/refusal.ts';
import { FORWARD, RANDOM_DEFAULTS, type EntryOf } from '../../policy/diffserv/schema.ts';
import { fractionOf, spellPercent, type Share } from '../../policy/diffserv/values.ts';
import { markBits } from '../../policy/mark.ts';
import { KEPT, type Assembly } from './assembly.ts';
import { isNowhere, ONLY_IN_THE_FILE, pointsAt, type Cell, type Cells, type ChainRow } from './rows.ts';
import { matchOfFilter, type Spelling } from './six-tuple.ts';

/** What a threshold in packets takes each to be. */
export const PACKET_BYTES = 1500;
/** Ends the name of a meter's second row. */
export const SECOND = '\t2';

export const kilobits = (rate: number): number => Math.max(1, Math.round(rate / 1000));

/** As one of two coupled columns. */
export function shareCells(
  share: Share | undefined,
  [absolute, relative]: readonly [string, string],
  scale: number,
): Cells {
  if (share === undefined) return {};
  return typeof share === 'number'
    ? { [absolute]: kilobits(share) }
    : { [relative]: Math.max(1, Math.round(fractionOf(share) * scale)) };
}

/** The codepoint that an action writes, or none for a mark of other bits. */
export function codepointOf(mark: NonNullable<EntryOf<'actions'>['mark']>): number | undefined {
  const { tos, mask } = markBits(mark);
  return mask === DSCP_MASK ? tos >> ECN_BITS : undefined;
}

export interface Stage {
  readonly type: NonNullable<EntryOf<'meters'>['type']>;
  readonly isAware: boolean;
  readonly rate: number;
  readonly burst: number;
  readonly succeed: Cell | undefined;
  readonly fail: Cell | undefined;
}

/** The one or two rows of a meter, with names where the pointers are to be. */
export function stagesOfMeter(meter: EntryOf<'meters'>): [name: string, stage: Stage][] {
  const { name, type = 'token-bucket', rate, burst, conform, exceed, violate } = meter;
  const first = { type, isAware: meter['colour-aware'] ?? false, rate, burst, succeed: conform, fail: exceed };
  if (type === 'token-bucket') return [[name, first]];
  const second = { rate: meter['peak-rate'] ?? rate, burst: meter['peak-burst'] ?? meter['excess-burst'] ?? 0 };
  return [
    [name, { ...first, fail: name + SECOND }],
    [name + SECOND, { ...first, ...second, succeed: exceed, fail: violate }],
  ];
}

/** A row of a three-colour type whose failures go to another of that type is one meter with it. */
export function meterKeys(
  assembly: Assembly,
  row: ChainRow,
  name: string,
  stageOf: (row: ChainRow, name: string) => Stage,
  onward: (pointer: Cell | undefined) => string | undefined,
): Record<string, unknown> {
  const first = stageOf(row, name);
  const keys = {
    rate: first.rate,
    burst: first.burst,
    'colour-aware': first.isAware || undefined,
    conform: onward(first.succeed),
  };
  const failing = first.type === 'token-bucket' ? undefined : assembly.follow(first.fail);
  const second = failing?.table === row.table ? stageOf(failing, name + SECOND) : undefined;
  if (failing === undefined || second?.type !== first.type) return { ...keys, exceed: onward(first.fail) ?? FORWARD };
  assembly.need(failing, name + SECOND);
  if (second.isAware !== first.isAware || (first.type === 'srtcm' && second.rate !== first.rate)) {
    throw new Refusal(`the two rows of ${assembly.titleOf(row)} must have one type, and for an srTCM one rate`);
  }
  const own =
    first.type === 'srtcm'
      ? { 'excess-burst': second.burst }
      : { 'peak-rate': second.rate, 'peak-burst': second.burst };
  return {
    type: first.type,
    ...keys,
    ...own,
    exceed: onward(second.succeed) ?? FORWARD,
    violate: onward(second.fail) ?? FORWARD,
  };
}

export function randomCells(dropper: EntryOf<'droppers'>): Cells {
  const {
    'min-threshold': MinThreshBytes,
    'max-threshold': MaxThreshBytes,
    probability = RANDOM_DEFAULTS.probability,
  } = dropper;
  return { MinThreshBytes, MaxThreshBytes, ProbMax: Math.round(fractionOf(probability) * 1000) };
}

export function randomKeys(cells: Cells, weight: number | undefined): Record<string, unknown> {
  const bytesAt = (end: string): Cell => cells[`${end}ThreshBytes`] ?? Number(cells[`${end}ThreshPkts`]) * PACKET_BYTES;
  const probability = cells.ProbMax === undefined ? undefined : spellPercent(Number(cells.ProbMax) / 1000);
  return { 'min-threshold': bytesAt('Min'), 'max-threshold': bytesAt('Max'), probability, weight };
}

/** By falling precedence, but the one without a filter last. */
export function inOrder(classifiers: readonly ChainRow[], filterKey: string): ChainRow[] {
  const rank = ({ cells }: ChainRow): number => (isNowhere(cells[filterKey]) ? -1 : Number(cells.Precedence ?? 0));
  const sorted = classifiers.toSorted((a, b) => rank(b) - rank(a) || Number(a.index.at(-1)) - Number(b.index.at(-1)));
  if (sorted.filter((it) => rank(it) < 0).length < 2) return sorted;
  throw new Refusal('only one classifier of a stage may be without a filter');
}

export function matchAt(assembly: Assembly, pointer: Cell | undefined, name: string, spelling: Spelling): unknown {
  if (pointsAt(pointer, ONLY_IN_THE_FILE, assembly.sources)) return KEPT;
  const filter = assembly.follow(pointer, name);
  return filter && matchOfFilter(filter.cells, spelling);
}
