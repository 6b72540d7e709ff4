// What can be wrong with the rates and matches of a class tree.
import { formatRate, spellRate, type BitsPerSecond } from '../../net/rate.ts';
import { quote } from '../../net/text.ts';
import { boxesOf, overlap, whileActive, type Box, type Match } from '../../pipeline/match.ts';
import { findShadowed } from '../../pipeline/shadows.ts';
import type { Path, Problems } from '../problems.ts';
import { childrenRate, ratesOf, type Rates } from './rates.ts';
import type { ClassNode } from './tree.ts';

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

export function checkMaxRate(name: string, { rate, maxRate }: Rates, path: Path, problems: Problems, when = ''): void {
  if (maxRate === undefined || (maxRate >= rate && maxRate > 0)) return;
  problems.error(
    path,
    maxRate === 0
      ? `class ${quote(name)} has a max-rate of 0${when}`
      : `class ${quote(name)} has a max-rate of ${formatRate(maxRate)}${when}, below its rate of ${formatRate(rate)}`,
    maxRate === 0 ? 'remove it for no cap, or use rate: 0 with bounded: true to drop' : 'raise it, or lower the rate',
  );
}

/** Checks the rates that hold with no schedule active. */
export function checkRates(node: ClassNode, problems: Problems): void {
  const { name, entry, path } = node;
  if (entry.rate === undefined) return;
  const promised = childrenRate(node);
  if (promised > entry.rate) reportOversubscribed(name, entry.rate, promised, [...path, 'rate'], problems);
  if (entry['max-rate'] !== undefined) checkMaxRate(name, ratesOf(entry), [...path, 'max-rate'], problems);
}

/** The most that a class and its parent can reach at any time. A root has nothing above. */
export interface Peaks {
  readonly own: BitsPerSecond;
  readonly above: BitsPerSecond | undefined;
}

function checkCap({ name, entry }: ClassNode, rates: Rates, path: Path, { above }: Peaks, problems: Problems): void {
  const { rate, maxRate = 0 } = rates;
  if (maxRate <= rate) return;
  if (entry.bounded === true || above === undefined) {
    const reason = above === undefined ? 'a root never exceeds its rate' : 'a bounded class does not borrow';
    const fix = above === undefined ? 'remove max-rate, or raise the rate' : 'remove max-rate or bounded';
    problems.warn([...path, 'max-rate'], `class ${quote(name)} cannot reach its max-rate: ${reason}`, fix);
  } else if (maxRate > above && above > 0 && !problems.failed) {
    problems.warn(
      [...path, 'max-rate'],
      `class ${quote(name)} cannot reach its max-rate: its ancestors allow ${formatRate(above)}`,
      'lower or remove it',
    );
  }
}

/** Warns of settings that the class's place in the tree makes pointless at all times. */
export function checkEffect(node: ClassNode, peaks: Peaks, problems: Problems): void {
  const { name, entry, path } = node;
  if (entry.rate === undefined) return;
  checkCap(node, ratesOf(entry), path, peaks, problems);
  entry.during?.forEach((turn, index) => {
    if (turn?.['max-rate'] === undefined) return;
    checkCap(node, ratesOf(entry, index), [...path, 'during', index], peaks, problems);
  });
  if (peaks.own > 0 || problems.failed) return;
  if (entry.bounded !== true) {
    problems.warn(
      [...path, 'rate'],
      `class ${quote(name)} has nothing to borrow from, so it drops every packet`,
      'give it and its parents a rate, or set bounded: true if that is meant',
    );
  }
  for (const key of ['mark', 'queue', 'priority'] as const) {
    if (entry[key] !== undefined)
      problems.warn([...path, key], `class ${quote(name)} drops, so ${key} has no effect`, 'remove it');
  }
}

const widest = (match: Match | undefined): Box[] => (match === undefined ? [] : boxesOf(whileActive(match)));

/** Warns of classes that no packet can reach. */
export function checkReach(parent: ClassNode | undefined, siblings: readonly ClassNode[], problems: Problems): void {
  const shadowed = findShadowed(siblings.map(({ match }) => match));
  const outer = widest(parent?.match);
  const isOutside = (match: Match | undefined): boolean => {
    const own = widest(match);
    return own.length > 0 && !own.some((box) => outer.some((it) => overlap(it, box)));
  };
  siblings.forEach(({ name, path, match }, index) => {
    const earlier = shadowed.get(index)?.map((at) => quote(siblings[at]?.name ?? ''));
    if (earlier !== undefined) {
      problems.warn(
        [...path, 'name'],
        `class ${quote(name)} gets no packet: its earlier sibling ${earlier.join(' with ')} takes all that it matches`,
        'list it first, or give it a lower order',
      );
    } else if (parent && outer.length > 0 && isOutside(match)) {
      problems.warn(
        [...path, 'match'],
        `class ${quote(name)} gets no packet: its parent ${quote(parent.name)} takes none that it matches`,
        "widen the parent's match, or choose another parent",
      );
    }
  });
}
