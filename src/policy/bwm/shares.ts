// Lays rules out as the classes of a port: guarantees, limits, priorities, policy groups and queues.
import type { BitsPerSecond } from '../../net/rate.ts';
import type { Dropper, TrafficClass } from '../../pipeline/model.ts';
import type { Watch } from '../../pipeline/state.ts';
import { BWM_DEFAULTS, PRIORITY, type BwmSection } from './schema.ts';

/** What a rule, or a row of the DSCP table, asks of every port. */
export interface Share {
  readonly name: string;
  readonly rank: number;
  readonly guaranteed?: BitsPerSecond | undefined;
  readonly max?: BitsPerSecond | undefined;
  readonly group?: string | undefined;
  readonly blocks?: boolean;
  readonly description?: string | undefined;
  readonly watch?: Watch | undefined;
  readonly children: readonly Share[];
}

type Style = Pick<BwmSection, 'borrowing' | 'scheduler' | 'red' | 'queue-size'>;

const PORT = '\tport';
const FULL_PACKET_BYTES = 1514;
/** HTB's priorities. The first is left to control traffic while the others suffice. */
export const BANDS = 8;
/** The thresholds are in sixteenths of the queue. */
const RED = { least: 4, leastAtRankZero: 10, most: 14, probability: 0.1, weight: 32 };

export const sumOf = (shares: readonly Share[]): BitsPerSecond => shares.reduce((sum, it) => sum + promiseOf(it), 0);

/** A rule without a guarantee passes on those of its children. */
export const promiseOf = ({ guaranteed, children }: Share): BitsPerSecond => guaranteed || sumOf(children);

const allOf = (shares: readonly Share[]): Share[] => shares.flatMap((it) => [it, ...allOf(it.children)]);

/** In the cyclic mode, the priorities between real-time and the unmatched take turns. */
const tierOf = (rank: number, { scheduler }: Style): number =>
  scheduler === 'cyclic' && rank >= 0 && rank <= PRIORITY.lowest ? 0 : rank;

export const tiersOf = (shares: readonly Share[], style: Style): number[] =>
  [...new Set(allOf(shares).flatMap((it) => (it.blocks ? [] : tierOf(it.rank, style))))].sort((a, b) => a - b);

function droppersOf({ name, rank }: Share, { red = 'none', 'queue-size': size }: Style): Dropper[] | undefined {
  const limitBytes = (size ?? BWM_DEFAULTS.queuePackets) * FULL_PACKET_BYTES;
  if (red === 'none') return size === undefined ? undefined : [{ name, type: 'tail', limitBytes }];
  const [least, { most, probability, weight }] = [red === 'global' ? RED.least : RED.leastAtRankZero - rank, RED];
  const [minBytes, maxBytes] = [Math.round((limitBytes * least) / 16), Math.round((limitBytes * most) / 16)];
  const random = { minBytes, maxBytes, probability, weight, marksEcn: false };
  return [{ name, type: 'random', limitBytes, random, seesAll: true }];
}

function scheduler(name: string, parent: string | undefined, rate: BitsPerSecond): TrafficClass {
  const unused = { description: undefined, maxRate: undefined, queue: undefined, ownRate: 0, priority: BANDS - 1 };
  return { ...unused, name, parent, rate, ceiling: rate, weight: rate, isScheduler: true };
}

export function classesOf(shares: readonly Share[], bandwidth: BitsPerSecond, style: Style): TrafficClass[] {
  const tiers = tiersOf(shares, style);
  const isCyclic = style.scheduler === 'cyclic';
  const ownRateOf = (it: Share): BitsPerSecond => Math.max(0, promiseOf(it) - sumOf(it.children));
  // Among equal priorities, a rule without a guarantee weighs as the one with the least.
  const lightest = new Map<number, BitsPerSecond>();
  for (const it of allOf(shares))
    if (ownRateOf(it) > 0) lightest.set(it.rank, Math.min(lightest.get(it.rank) ?? Infinity, ownRateOf(it)));

  const classOf = (it: Share, parent: TrafficClass): TrafficClass => {
    const { name, rank, description, watch, guaranteed, max: maxRate } = it;
    const ownRate = ownRateOf(it);
    const cap = Math.min(parent.ceiling, maxRate ?? Infinity, (!style.borrowing && guaranteed) || Infinity);
    const turns = { rateBurstUs: undefined, ceilingBurstUs: undefined, queueFactor: 1, vlanPriority: undefined };
    return {
      ...{ name, rank, description, watch, ownRate, parent: parent.name, queue: undefined },
      rate: promiseOf(it),
      maxRate: maxRate === undefined ? undefined : Math.min(maxRate, cap),
      ceiling: it.blocks ? 0 : cap,
      weight: (isCyclic ? undefined : ownRate || lightest.get(rank)) ?? bandwidth / 4,
      priority: Math.min(BANDS - 1, tiers.indexOf(tierOf(rank, style)) + Number(tiers.length < BANDS)),
      tuning: isCyclic ? { ...turns, shareFactor: 2 ** (PRIORITY.lowest - rank) } : undefined,
      droppers: it.blocks ? undefined : droppersOf(it, style),
    };
  };

  const classes = [scheduler(PORT, undefined, bandwidth)];
  const add = (it: Share, parent: TrafficClass): void => {
    const own = classOf(it, parent);
    classes.push(own);
    lay(it.children, own);
  };
  const lay = (siblings: readonly Share[], parent: TrafficClass): void => {
    const laid = new Set<string>();
    for (const it of siblings) {
      if (it.group === undefined) add(it, parent);
      if (it.group === undefined || laid.has(it.group)) continue;
      laid.add(it.group);
      const members = siblings.filter(({ group }) => group === it.group);
      const group = scheduler(`\tgroup\t${it.group}`, parent.name, Math.min(parent.ceiling, sumOf(members)));
      classes.push(group);
      for (const member of members) add(member, group);
    }
  };
  lay(shares, classes[0] as TrafficClass);
  return classes;
}
