// What can be wrong with the rates of a class tree.
import { formatRate, spellRate, type BitsPerSecond } from '../../net/rate.ts';
import { quote } from '../../net/text.ts';
import type { Path, Problems } from '../problems.ts';
import { NO_TURN, spellDuring } from '../turns.ts';
import { childrenRate, ratesOf } from './rates.ts';
import type { ClassNode } from './tree.ts';
import { tuningKeys } from './tuning.ts';

const TUNING_KEYS = Object.keys(tuningKeys) as (keyof typeof tuningKeys)[];

/** `when` is empty, or names schedules after a space. */
export function reportOversubscribed(
  name: string,
  rate: BitsPerSecond,
  promised: BitsPerSecond,
  path: Path,
  problems: Problems,
  when = '',
): void {
  problems.error(
    path,
    `class ${quote(name)} is oversubscribed${when}: its children's rates add up to ${formatRate(promised)}, ` +
      `more than its ${formatRate(rate)}`,
    `raise its rate to ${spellRate(promised)}, or lower theirs by ${spellRate(promised - rate)}`,
  );
}

/** Where a class has the rates of a turn. */
const pathOf = ({ path }: ClassNode, turn: number): Path => (turn === NO_TURN ? path : [...path, 'during', turn]);

export function checkMaxRate(node: ClassNode, turn: number, problems: Problems): void {
  const { name, entry } = node;
  const { rate, maxRate } = ratesOf(entry, turn);
  if (maxRate === undefined || (maxRate >= rate && maxRate > 0)) return;
  const timed = entry.during?.[turn];
  const when = timed?.name === undefined ? '' : ` ${spellDuring([timed.name])}`;
  problems.error(
    [...pathOf(node, turn), (timed ?? entry)['max-rate'] === undefined ? 'rate' : 'max-rate'],
    maxRate === 0
      ? `class ${quote(name)} has a max-rate of 0${when}`
      : `class ${quote(name)} has a max-rate of ${formatRate(maxRate)}${when}, below its rate of ${formatRate(rate)}`,
    maxRate === 0 ? 'remove it for no cap, or use rate: 0 with bounded: true to drop' : 'raise it, or lower the rate',
  );
}

/** Checks the rates that hold with no schedule active. */
export function checkRates(node: ClassNode, problems: Problems): void {
  const { name, entry } = node;
  if (entry.rate === undefined) return;
  const promised = childrenRate(node);
  if (promised > entry.rate) reportOversubscribed(name, entry.rate, promised, [...node.path, 'rate'], problems);
  checkMaxRate(node, NO_TURN, problems);
}

/** The most that a class and its parent can reach at any time. A root has nothing above. */
export interface Peaks {
  readonly own: BitsPerSecond;
  readonly above: BitsPerSecond | undefined;
}

function checkCap(node: ClassNode, turn: number, { above }: Peaks, problems: Problems): void {
  const { name, entry } = node;
  const { rate, maxRate = 0 } = ratesOf(entry, turn);
  if (maxRate <= rate) return;
  if (entry.bounded === true || above === undefined) {
    const reason = above === undefined ? 'a root never exceeds its rate' : 'a bounded class does not borrow';
    const fix = above === undefined ? 'remove max-rate, or raise the rate' : 'remove max-rate or bounded';
    problems.warn(
      [...pathOf(node, turn), 'max-rate'],
      `class ${quote(name)} cannot reach its max-rate: ${reason}`,
      fix,
    );
  } else if (maxRate > above && above > 0 && !problems.failed) {
    problems.warn(
      [...pathOf(node, turn), 'max-rate'],
      `class ${quote(name)} cannot reach its max-rate: its ancestors allow ${formatRate(above)}`,
      'lower or remove it',
    );
  }
}

/** Warns of settings that the class's place in the tree makes pointless at all times. */
export function checkEffect(node: ClassNode, peaks: Peaks, problems: Problems): void {
  const { name, entry } = node;
  if (entry.rate === undefined) return;
  checkCap(node, NO_TURN, peaks, problems);
  entry.during?.forEach((turn, index) => {
    if (turn?.['max-rate'] !== undefined) checkCap(node, index, peaks, problems);
  });
  if (
    entry['borrow-mark'] !== undefined &&
    node.children.length === 0 &&
    (entry.bounded === true || peaks.above === undefined)
  ) {
    problems.warn(
      [...node.path, 'borrow-mark'],
      `class ${quote(name)} never borrows, so its borrow-mark has no effect`,
      'remove it',
    );
  }
  if (peaks.own > 0 || problems.failed) return;
  if (entry.bounded !== true) {
    problems.warn(
      [...node.path, 'rate'],
      `class ${quote(name)} has nothing to borrow from, so it drops every packet`,
      'give it and its parents a rate, or set bounded: true if that is meant',
    );
  }
  for (const key of ['mark', 'queue', 'priority', ...TUNING_KEYS] as const) {
    if (entry[key] !== undefined)
      problems.warn([...node.path, key], `class ${quote(name)} drops, so ${key} has no effect`, 'remove it');
  }
}

/** An input class does not know which link its packets will leave by. */
export function checkInputKeys(siblings: readonly ClassNode[], problems: Problems): void {
  for (const node of siblings) {
    if (node.entry['vlan-priority'] !== undefined) {
      problems.error(
        [...node.path, 'vlan-priority'],
        `class ${quote(node.name)} is an input class, which cannot set vlan-priority`,
        'set it in an output class',
      );
    }
    checkInputKeys(node.children, problems);
  }
}
