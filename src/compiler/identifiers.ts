// Gives trees and classes the numbers that the kernel knows them by, and keeps them from one commit to the next.
import { FIRST_MAJOR, IFB_PREFIX, type Counted } from './plan.ts';

/** A class's numbers, and what they are only good for. */
export interface Placement {
  /** The HTB leaf that holds the class's own packets. A filter has such a number too, and no leaf. */
  readonly leaf: number;
  /** The inner HTB class above that leaf, or 0. */
  readonly inner: number;
  /** The parent's inner class, or 0. */
  readonly parent: number;
  /** What sort of leaf it is. */
  readonly sort: string;
}

export interface TreeIdentifiers {
  readonly slot: number;
  readonly classes: ReadonlyMap<string, Placement>;
}

/** By policy key. */
export type Identifiers = ReadonlyMap<string, TreeIdentifiers>;

export interface Wanted {
  readonly name: string;
  readonly parent: string | undefined;
  readonly isInner: boolean;
  readonly sort: string;
}

/** A leaf's number is also the handle of its qdisc, so it must not be a tree's. */
const LEAVES = { first: 1, last: FIRST_MAJOR - 1 };
const INNERS = { first: 0x8000, last: 0xfffe };

function* unused(taken: ReadonlySet<number>, { first, last }: typeof LEAVES): Generator<number, undefined> {
  for (let number = first; number <= last; number++) if (!taken.has(number)) yield number;
}

/**
 * HTB can neither move a class nor change its sort of leaf in place, so such a class gets new numbers: a twin. New
 * numbers avoid all the earlier ones, which stay in the kernel until they have drained. Returns nothing if they run out.
 */
export function placeClasses(
  wanted: readonly Wanted[],
  earlier: ReadonlyMap<string, Placement>,
): Map<string, Placement> | undefined {
  const taken = new Set<number>();
  for (const { leaf, inner } of earlier.values()) taken.add(leaf).add(inner);
  const [leaves, inners] = [unused(taken, LEAVES), unused(taken, INNERS)];
  const placed = new Map<string, Placement>();
  for (const { name, parent: parentName, isInner, sort } of wanted) {
    const parent = parentName === undefined ? 0 : (placed.get(parentName)?.inner ?? 0);
    const was = earlier.get(name);
    const stays = was !== undefined && was.parent === parent;
    const inner = !isInner ? 0 : stays && was.inner !== 0 ? was.inner : inners.next().value;
    const leaf = stays && was.inner === inner && was.sort === sort ? was.leaf : leaves.next().value;
    if (inner === undefined || leaf === undefined) return undefined;
    placed.set(name, stays && was.leaf === leaf ? was : { leaf, inner, parent, sort });
  }
  return placed;
}

/** A slot for each policy: the one it had, or else one that no earlier policy has. */
export function assignSlots(keys: readonly string[], earlier: Identifiers): Map<string, number> {
  const free = unused(new Set([...earlier.values()].map(({ slot }) => slot)), { first: 0, last: Infinity });
  return new Map(keys.map((key) => [key, earlier.get(key)?.slot ?? (free.next().value as number)]));
}

/** Where the tree of a policy is, or would be. */
export function locate(key: string, { slot, classes }: TreeIdentifiers): Counted {
  const [name = '', direction] = key.split(' ');
  return { device: direction === 'input' ? `${IFB_PREFIX}${slot}` : name, major: FIRST_MAJOR + slot, classes };
}

/** A class identifier as tc and nft write it. */
export function classId(major: number, minor: number): string {
  return `${major.toString(16)}:${minor.toString(16)}`;
}
