// What can be wrong with the rates and matches of a class tree.
import { formatRate, spellRate, type BitsPerSecond } from '../../net/rate.ts';
import { quote } from '../../net/text.ts';
import { boxesOf, overlap } from '../../pipeline/match.ts';
import type { TrafficClass } from '../../pipeline/model.ts';
import { findShadowed } from '../../pipeline/shadows.ts';
import type { Problems } from '../problems.ts';
import type { ClassNode } from './tree.ts';

export function childrenRate({ children }: ClassNode): BitsPerSecond {
  return children.reduce((sum, { entry }) => sum + (entry.rate ?? 0), 0);
}

export function checkRates(node: ClassNode, problems: Problems): void {
  const { rate, 'max-rate': maxRate } = node.entry;
  if (rate === undefined) return;
  const promised = childrenRate(node);
  if (promised > rate) {
    problems.error(
      [...node.path, 'rate'],
      `class ${quote(node.name)} is oversubscribed: its children's rates add up to ${formatRate(promised)}, ` +
        `more than its ${formatRate(rate)}`,
      `raise its rate to ${spellRate(promised)}, or lower theirs by ${spellRate(promised - rate)}`,
    );
  }
  if (maxRate !== undefined && (maxRate < rate || maxRate === 0)) {
    problems.error(
      [...node.path, 'max-rate'],
      maxRate === 0
        ? `class ${quote(node.name)} has a max-rate of 0`
        : `class ${quote(node.name)} has a max-rate of ${formatRate(maxRate)}, below its rate of ${formatRate(rate)}`,
      maxRate === 0 ? 'remove it for no cap, or use rate: 0 with bounded: true to drop' : 'raise it, or lower the rate',
    );
  }
}

/** Warns of settings that the class's place in the tree makes pointless. */
export function checkEffect({ entry, path }: ClassNode, result: TrafficClass, problems: Problems): void {
  const { name, rate, maxRate = 0, ceiling, parent } = result;
  if (entry.rate === undefined) return;
  if (maxRate > rate && (entry.bounded === true || parent === undefined)) {
    const reason = parent === undefined ? 'a root never exceeds its rate' : 'a bounded class does not borrow';
    const fix = parent === undefined ? 'remove max-rate, or raise the rate' : 'remove max-rate or bounded';
    problems.warn([...path, 'max-rate'], `class ${quote(name)} cannot reach its max-rate: ${reason}`, fix);
  } else if (maxRate > ceiling && ceiling > 0 && !problems.failed) {
    problems.warn(
      [...path, 'max-rate'],
      `class ${quote(name)} cannot reach its max-rate: its ancestors allow ${formatRate(ceiling)}`,
      'lower or remove it',
    );
  }
  if (ceiling > 0 || problems.failed) return;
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

/** Warns of classes that no packet can reach. */
export function checkReach(parent: ClassNode | undefined, siblings: readonly ClassNode[], problems: Problems): void {
  const boxes = siblings.map(({ match }) => (match === undefined ? [] : boxesOf(match)));
  const shadowed = findShadowed(boxes);
  const outer = parent?.match && boxesOf(parent.match);
  siblings.forEach(({ name, path }, index) => {
    const own = boxes[index] ?? [];
    const earlier = shadowed.get(index)?.map((at) => quote(siblings[at]?.name ?? ''));
    if (earlier !== undefined) {
      problems.warn(
        [...path, 'name'],
        `class ${quote(name)} gets no packet: its earlier sibling ${earlier.join(' with ')} takes all that it matches`,
        'list it first, or give it a lower order',
      );
    } else if (parent && outer?.length && own.length > 0 && !own.some((box) => outer.some((it) => overlap(it, box)))) {
      problems.warn(
        [...path, 'match'],
        `class ${quote(name)} gets no packet: its parent ${quote(parent.name)} takes none that it matches`,
        "widen the parent's match, or choose another parent",
      );
    }
  });
}
