// Finds classes that no packet can reach.
import { quote } from '../../net/text.ts';
import {
  boxesOf,
  fieldsOf,
  hasDomains,
  overlap,
  splitByMac,
  whileActive,
  type Box,
  type Match,
} from '../../pipeline/match.ts';
import { findShadows, type Shadows } from '../../pipeline/shadows.ts';
import type { Problems } from '../problems.ts';
import type { ClassNode } from './tree.ts';

interface Reach {
  readonly shadows: Shadows;
  readonly parentMatch: Match | undefined;
  /** The places of the siblings that share no packet with the parent. */
  readonly outside: ReadonlySet<number>;
}

const NONE: ReadonlySet<number> = new Set();

/** The latest result for a family, under its first and its last entry: one of them outlives a change to one class. */
const families = new WeakMap<object, { latest?: Reach }>();

/** What a name will stand for is not known here. */
const settled = (match: Match | undefined): Match | undefined => (match && hasDomains(match) ? undefined : match);

const widest = (match: Match | undefined): Box[] =>
  match === undefined ? [] : boxesOf(whileActive(match)).flatMap(splitByMac);

function findOutside(parentMatch: Match | undefined, matches: Shadows['matches']): ReadonlySet<number> {
  const outer = widest(parentMatch);
  if (outer.length === 0 || outer.some((box) => fieldsOf(box).length === 0)) return NONE;
  const places = matches.flatMap((match, index) => {
    const own = widest(match);
    return own.length > 0 && !own.some((box) => outer.some((it) => overlap(it, box))) ? index : [];
  });
  return places.length === 0 ? NONE : new Set(places);
}

function reachOf(parentMatch: Match | undefined, siblings: readonly ClassNode[]): Reach {
  const [first, last] = [siblings[0]?.entry ?? {}, siblings.at(-1)?.entry ?? {}];
  const family = families.get(first) ?? families.get(last) ?? {};
  families.set(first, family).set(last, family);
  const { latest } = family;
  const matches = siblings.map(({ match }) => settled(match));
  const shadows = findShadows(matches, latest?.shadows);
  if (latest?.shadows === shadows && latest.parentMatch === parentMatch) return latest;
  return (family.latest = { shadows, parentMatch, outside: findOutside(parentMatch, matches) });
}

export function checkReach(parent: ClassNode | undefined, siblings: readonly ClassNode[], problems: Problems): void {
  const { shadows, outside } = reachOf(settled(parent?.match), siblings);
  if (shadows.shadowed.size === 0 && outside.size === 0) return;
  siblings.forEach(({ name, path }, index) => {
    const earlier = shadows.shadowed.get(index)?.map((at) => quote(siblings[at]?.name ?? ''));
    if (earlier !== undefined) {
      problems.warn(
        [...path, 'name'],
        `class ${quote(name)} gets no packet: its earlier sibling ${earlier.join(' with ')} takes all that it matches`,
        'list it first, or give it a lower order',
      );
    } else if (parent && outside.has(index)) {
      problems.warn(
        [...path, 'match'],
        `class ${quote(name)} gets no packet: its parent ${quote(parent.name)} takes none that it matches`,
        "widen the parent's match, or choose another parent",
      );
    }
  });
}
