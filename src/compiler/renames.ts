// Finds the classes that have only changed their names, so that they keep their queues and counters.
import type { Element, Policy, TrafficClass } from '../pipeline/model.ts';
import { alternativesOf, type Match } from '../pipeline/match.ts';

function matchesIn(element: Element, found = new Map<string, Match>()): Map<string, Match> {
  if (element.kind !== 'classify') return found;
  for (const { name, match, next } of element.rules) matchesIn(next, found.set(name, match));
  return found;
}

/** What a class is, apart from its name and its parent. */
function likeness({ rate, maxRate, priority }: TrafficClass, match: Match | undefined): string {
  const boxes = match?.conditions.map(alternativesOf);
  return JSON.stringify([rate, maxRate, priority, match?.operator, boxes], (_, value: unknown) =>
    typeof value === 'bigint' ? value.toString() : value,
  );
}

/**
 * Old names to new ones. `told` is believed where the old name is gone and the new one is new. Besides those, a new
 * class is a gone one if it has the same parent, rates, priority and match.
 */
export function findRenames(before: Policy, after: Policy, told: ReadonlyMap<string, string>): Map<string, string> {
  const renames = new Map<string, string>();
  const isSame = (it: TrafficClass, at: number): boolean => it.name === after.classes[at]?.name;
  if (before.classes.every(isSame)) return renames;
  const gone = new Map(before.classes.map((it) => [it.name, it]));
  const fresh = new Map(after.classes.flatMap((it) => (gone.delete(it.name) ? [] : [[it.name, it] as const])));
  for (const [from, to] of told) if (gone.has(from) && fresh.delete(to) && gone.delete(from)) renames.set(from, to);
  if (gone.size === 0 || fresh.size === 0) return renames;

  const [had, has] = [matchesIn(before.entry), matchesIn(after.entry)];
  const candidates = new Map(
    [...fresh.values()].map((it) => [`${it.parent ?? ''}\n${likeness(it, has.get(it.name))}`, it]),
  );
  // Parents come first, so their new names are known by the time of their children.
  for (const it of gone.values()) {
    const parent = it.parent === undefined ? '' : (renames.get(it.parent) ?? it.parent);
    const key = `${parent}\n${likeness(it, had.get(it.name))}`;
    const twin = candidates.get(key);
    if (twin !== undefined && candidates.delete(key)) renames.set(it.name, twin.name);
  }
  return renames;
}
