// Which entry of a `during` list is in force, under each combination of schedules that can occur.
import { grouped, quote } from '../net/text.ts';
import { combinationsOf, type Combination } from '../net/timetable.ts';
import { LIMITS } from './limits.ts';
import type { Path, Problems } from './problems.ts';
import type { Timetables } from './schedules.ts';

/** For each combination, the place in the list of the first active schedule, or `NO_TURN`. */
export type Winners = Int8Array;
export const NO_TURN = -1;

export class Turns {
  private readonly winners = new Map<string, Winners>();
  private isRefused = false;

  private constructor(
    private readonly bits: ReadonlyMap<string, Combination>,
    private readonly combinations: readonly Combination[],
    private readonly problems: Problems,
  ) {}

  /** None if the named schedules combine in too many ways. */
  static among(names: ReadonlySet<string>, timetables: Timetables, problems: Problems): Turns | undefined {
    const sound = [...timetables].flatMap(([name, timetable]) =>
      timetable && names.has(name) ? { name, timetable } : [],
    );
    const combinations = combinationsOf(
      sound.map(({ timetable }) => timetable),
      LIMITS.scheduleCombinations,
    );
    if (combinations !== undefined) {
      return new Turns(new Map(sound.map(({ name }, index) => [name, 1n << BigInt(index)])), combinations, problems);
    }
    problems.errorInKey(
      ['schedules'],
      `the schedules that set rates overlap in more than ${grouped(LIMITS.scheduleCombinations)} combinations`,
      'let more classes share a schedule',
    );
    return undefined;
  }

  get count(): number {
    return this.combinations.length;
  }

  /** The same array for the same list. None if a schedule is faulty or there are too many lists. */
  winnersOf(names: readonly string[], path: Path): Winners | undefined {
    const key = names.join('\n');
    const known = this.winners.get(key);
    if (known !== undefined || this.isRefused) return known;
    const bits = names.map((name) => this.bits.get(name) ?? 0n);
    if (bits.includes(0n)) return undefined;
    if (this.winners.size === LIMITS.duringLists) {
      this.isRefused = true;
      const message = `during names more than ${grouped(LIMITS.duringLists)} different lists of schedules`;
      this.problems.errorInKey(path, message, 'give more classes the same schedules in the same order');
      return undefined;
    }
    const winners = Int8Array.from(this.combinations, (active) => bits.findIndex((bit) => (active & bit) !== 0n));
    this.winners.set(key, winners);
    return winners;
  }
}

/** `during "a"`, `during "a" and "b"`. */
export function spellDuring(names: readonly string[]): string {
  const quoted = names.map(quote);
  return `during ${[quoted.slice(0, -1).join(', '), ...quoted.slice(-1)].filter(Boolean).join(' and ')}`;
}
