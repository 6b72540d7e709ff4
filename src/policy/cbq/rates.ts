// The rates of a class: its usual ones, or those of an entry of its `during`.
import type { BitsPerSecond } from '../../net/rate.ts';
import { NO_TURN } from '../turns.ts';
import type { ClassNode } from './tree.ts';

type Entry = ClassNode['entry'];

export interface Rates {
  readonly rate: BitsPerSecond;
  readonly maxRate: BitsPerSecond | undefined;
}

/** What an entry of `during` leaves out stays as the class has it. */
export function ratesOf(entry: Entry, turn = NO_TURN): Rates {
  const timed = turn === NO_TURN ? undefined : entry.during?.[turn];
  return { rate: timed?.rate ?? entry.rate ?? 0, maxRate: timed?.['max-rate'] ?? entry['max-rate'] };
}

export function ratesWith(entry: Entry, active: ReadonlySet<string>): Rates {
  return ratesOf(
    entry,
    entry.during?.findIndex((turn) => turn?.name !== undefined && active.has(turn.name)),
  );
}

export function childrenRate({ children }: ClassNode): BitsPerSecond {
  return children.reduce((sum, { entry }) => sum + (entry.rate ?? 0), 0);
}

/** `above` is the parent's ceiling; none for a root. */
export function ceilingOf(entry: Entry, { rate, maxRate }: Rates, above: BitsPerSecond | undefined): BitsPerSecond {
  return above === undefined || entry.bounded === true ? rate : Math.min(above, maxRate ?? Infinity);
}

/** A ceiling that the class passes at no time, given its parent's. */
export function peakOf(entry: Entry, above: BitsPerSecond | undefined): BitsPerSecond {
  const usual = ceilingOf(entry, ratesOf(entry), above);
  if (entry.during === undefined) return usual;
  return entry.during.reduce((peak, _, turn) => Math.max(peak, ceilingOf(entry, ratesOf(entry, turn), above)), usual);
}
