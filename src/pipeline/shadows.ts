import { ALL_ADDRESSES, FAMILIES } from '../net/address.ts';
import { compare, covers, firstReaching, intersect, range, type Range, type Ranges } from '../net/ranges.ts';
import { boxesOf, fieldsOf, FIELDS, holdsMacs, whileActive, type Box, type Field, type Match } from './match.ts';

interface Part {
  /** The index of the match that the box belongs to. */
  readonly owner: number;
  readonly box: Box;
  /** The box is there only while a schedule is active, so it covers nothing for good. */
  readonly isTimed: boolean;
  coveredBy: number | undefined;
}

/** A box's least value in one field. A box that covers it must hold that value. */
type Probe = Range & { readonly part: Part };

/** Bounds the search among thousands of siblings that overlap in every field. It only ever finds warnings. */
const MAX_COMPARISONS = 5_000_000;

const OCTET: Ranges = [range(0, 255)];
const WHOLE_FAMILIES = FAMILIES.map((family) => ALL_ADDRESSES[family]);

/** The values of a field that a box leaves open; none if a packet may lack the field. Both addresses share a family. */
function implied(box: Box, field: Field): Ranges | undefined {
  if (field === 'protocol' || field === 'tos') return OCTET;
  if (field !== 'src' && field !== 'dst') return undefined;
  const other = box.src ?? box.dst;
  if (other === undefined || holdsMacs(other)) return WHOLE_FAMILIES;
  return WHOLE_FAMILIES.filter((family) => intersect(other, [family]).length > 0);
}

/** The set is so wide that it may cover a box that leaves the field open. */
function isWide(set: Ranges, field: Field): boolean {
  return implied({}, field)?.some((whole) => covers(set, [whole])) ?? false;
}

function boxCovers(outer: Box, inner: Box): boolean {
  if (outer.tests) return false;
  return FIELDS.every((field) => {
    const wide = outer[field];
    if (wide === undefined) return true;
    const narrow = inner[field] ?? implied(inner, field);
    return narrow !== undefined && covers(wide, narrow);
  });
}

function probesOf(parts: readonly Part[], field: Field): Probe[] {
  const probes: Probe[] = [];
  for (const part of parts) {
    const least = part.box[field]?.[0];
    if (least !== undefined) probes.push({ from: least.from, to: least.from, part });
  }
  return probes.sort((a, b) => compare(a.from, b.from));
}

function partsOf(match: Match | undefined, owner: number): Part[] {
  if (match === undefined) return [];
  const open = whileActive(match);
  // With `or`, the other keys hold at all times, and the schedule's own box is the one with no field.
  const isTimed = (box: Box): boolean => open !== match && (match.operator === 'and' || fieldsOf(box).length === 0);
  return boxesOf(open).map((box) => ({ owner, box, isTimed: isTimed(box), coveredBy: undefined }));
}

export interface Shadows {
  readonly matches: readonly (Match | undefined)[];
  /** Which of them are covered at all times by earlier ones, and by which. */
  readonly shadowed: ReadonlyMap<number, readonly number[]>;
  /** It is certain that no box covers a later one. */
  readonly isClear: boolean;
}

const NONE: Shadows['shadowed'] = new Map();

function search(matches: Shadows['matches']): Shadows {
  const byOwner = matches.map(partsOf);
  const parts = byOwner.flat();
  const probes = new Map(FIELDS.map((field) => [field, probesOf(parts, field)]));

  const candidates = ({ box }: Part): readonly Part[] => {
    let fewest: { list: readonly Probe[]; spans: number[][]; size: number } | undefined;
    for (const field of fieldsOf(box)) {
      if (isWide(box[field] ?? [], field)) continue;
      const list = probes.get(field) ?? [];
      const spans = (box[field] ?? []).map(({ from, to }) => [firstReaching(list, from), firstReaching(list, to + 1n)]);
      const size = spans.reduce((sum, [start = 0, end = 0]) => sum + end - start, 0);
      if (fewest === undefined || size < fewest.size) fewest = { list, spans, size };
    }
    if (fewest === undefined) return parts;
    const { list, spans, size } = fewest;
    // A box always finds itself.
    return size === 1 ? [] : spans.flatMap((span) => list.slice(...span).map(({ part }) => part));
  };

  let comparisons = 0;
  for (const earlier of parts) {
    if (earlier.isTimed || earlier.coveredBy !== undefined || comparisons > MAX_COMPARISONS) continue;
    for (const later of candidates(earlier)) {
      comparisons++;
      if (later.owner <= earlier.owner || later.coveredBy !== undefined) continue;
      if (boxCovers(earlier.box, later.box)) later.coveredBy = earlier.owner;
    }
  }

  const shadowed = new Map<number, number[]>();
  byOwner.forEach((own, owner) => {
    if (own.length === 0 || own.some(({ coveredBy }) => coveredBy === undefined)) return;
    shadowed.set(owner, [...new Set(own.flatMap(({ coveredBy }) => coveredBy ?? []))]);
  });
  const isClear = comparisons <= MAX_COMPARISONS && parts.every(({ coveredBy }) => coveredBy === undefined);
  return { matches, shadowed: isClear ? NONE : shadowed, isClear };
}

/** Past this many new matches, a search of the whole list is quicker than comparing each with all others. */
const MAX_NEW = 4;

/** Whether the matches from `start` up to `end` neither cover nor are covered. */
function standClear(matches: Shadows['matches'], start: number, end: number): boolean {
  const added = matches.slice(start, end).flatMap((match, at) => partsOf(match, start + at));
  const hides = (a: Part, b: Part): boolean => a.owner < b.owner && !a.isTimed && boxCovers(a.box, b.box);
  if (added.length > MAX_NEW) return false;
  if (added.length === 0) return true;
  const touches = (part: Part): boolean => added.some((it) => hides(it, part) || hides(part, it));
  return !matches.some((match, owner) => partsOf(match, owner).some(touches));
}

/** Searches an ordered list of matches. The result for a list that shares most of them saves time, and changes nothing. */
export function findShadows(matches: Shadows['matches'], earlier?: Shadows): Shadows {
  if (earlier === undefined) return search(matches);
  const was = earlier.matches;
  const shortest = Math.min(was.length, matches.length);
  let [head, tail] = [0, 0];
  while (head < shortest && was[head] === matches[head]) head++;
  if (head === was.length && head === matches.length) return earlier;
  while (head + tail < shortest && was.at(-1 - tail) === matches.at(-1 - tail)) tail++;
  return earlier.isClear && standClear(matches, head, matches.length - tail)
    ? { ...earlier, matches }
    : search(matches);
}
