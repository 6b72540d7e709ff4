// An interface's classes, seen from the subscribers' side.
import { DIRECTIONS, type Direction } from '../../pipeline/model.ts';
import { DEFAULT_ORDER, type ClassEntry } from '../../policy/cbq/schema.ts';
import type { AddressLists } from './addresses.ts';
import { WAYS, type Way } from './columns.ts';

/** Whether an interface faces the internet or the subscribers. */
export type Side = 'wan' | 'lan';

/** The key of a match that holds a subscriber's address. */
export const ADDRESS_KEY = { up: 'src', down: 'dst' } as const;
export const OTHER_WAY = { up: 'down', down: 'up' } as const;

export const directionOf = (way: Way, side: Side): Direction =>
  (way === 'up') === (side === 'wan') ? 'output' : 'input';

/** A class that may lack what a faulty cell should have given it. */
export type Draft = Omit<Partial<ClassEntry>, 'priority'> & { name: string; priority?: number | string };

export const isRoot = ({ parent }: Draft): boolean => DIRECTIONS.some((word) => word === parent?.toLowerCase());
export const orderOf = ({ order }: Draft): number => order ?? DEFAULT_ORDER;

/** The name of a class's parent, or the direction of a root, whatever its letter case. */
export const familyOf = (entry: Draft): string => (isRoot(entry) ? entry.parent?.toLowerCase() : entry.parent) ?? '';

/** Siblings in the order that they are tried. */
export function families<Entry extends Draft>(classes: Iterable<Entry>): Map<string, Entry[]> {
  const byParent = new Map<string, Entry[]>();
  for (const entry of classes) {
    const siblings = byParent.get(familyOf(entry)) ?? [];
    byParent.set(familyOf(entry), siblings);
    siblings.push(entry);
  }
  for (const siblings of byParent.values()) siblings.sort((a, b) => orderOf(a) - orderOf(b));
  return byParent;
}

/** The classes of a checked configuration, roots first and then depth first. */
export function byWay(classes: readonly ClassEntry[], side: Side): Record<Way, ClassEntry[]> {
  const children = families(classes);
  const below = ({ name }: ClassEntry): ClassEntry[] => children.get(name)?.flatMap((it) => [it, ...below(it)]) ?? [];
  const tree = (way: Way): ClassEntry[] => {
    const roots = children.get(directionOf(way, side)) ?? [];
    return roots.concat(roots.flatMap(below));
  };
  return { up: tree('up'), down: tree('down') };
}

/** The side that most of the matches were written for; none if they do not tell. */
export function likelySide(classes: readonly ClassEntry[]): Side | undefined {
  const trees = byWay(classes, 'wan');
  const having = (way: Way, key: 'src' | 'dst'): number =>
    trees[way].filter((it) => it.match?.[key] !== undefined).length;
  const lead = WAYS.reduce(
    (sum, way) => sum + having(way, ADDRESS_KEY[way]) - having(way, ADDRESS_KEY[OTHER_WAY[way]]),
    0,
  );
  return lead === 0 ? undefined : lead > 0 ? 'wan' : 'lan';
}

/** The class that a row's name stands for in one direction. */
export function classFor(name: string, way: Way, ways: ReadonlyMap<string, Way>): string | undefined {
  return [name, `${name}-${way}`].find((candidate) => ways.get(candidate) === way);
}

/**
 * Whether a class is a group: its addresses are a list of just its children's. A packet reaches a class only through
 * its parent, so imports keep such a list in step.
 */
export function isGroup(entry: Draft, way: Way, children: readonly Draft[] | undefined, lists: AddressLists): boolean {
  const key = ADDRESS_KEY[way];
  if (children === undefined || isRoot(entry) || !Array.isArray(entry.match?.[key])) return false;
  const theirs = children.flatMap(({ match }) => lists.inMatch(match?.[key]));
  return Object.keys(entry.match).length === 1 && lists.areSame(lists.inMatch(entry.match[key]), theirs);
}
