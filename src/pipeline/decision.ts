// Turns an ordered list of boxes into a few lookups that give the same first match, however long the list is.
import { compare, firstReaching, type Range, type Ranges } from '../net/ranges.ts';
import { demandsOf, fieldsOf, isOpen, type Box, type Field } from './match.ts';

export interface Entry {
  readonly box: Box;
  readonly result: number;
}

/** Questions to ask in turn, until one has a result. */
export type Decision = readonly Question[];

export type Question =
  | { readonly kind: 'test'; readonly box: Box; readonly result: number }
  | { readonly kind: 'lookup'; readonly field: Field; readonly branches: readonly Branch[] }
  /** Each group's results are places in `results`. All groups are asked, and the earliest place wins. */
  | { readonly kind: 'earliest'; readonly groups: readonly Decision[]; readonly results: readonly number[] };

/** A branch that leads to a decision without a result goes on with the next question. */
export interface Branch extends Range {
  readonly then: number | Decision;
}

/** Neighbours in the list that all ask about one field. */
interface Run {
  readonly field: Field | undefined;
  readonly entries: readonly Entry[];
}

/** So few tests cost less than a lookup. */
const MAX_TESTS = 3;
/** Beyond this many questions in a row, grouping by fields is cheaper. */
const MAX_QUESTIONS = 12;
/** How far a lookup may multiply overlapping entries before its run is halved. */
const GROWTH = { factor: 8, floor: 2000 };

const rangesOf = ({ box }: Entry, field: Field): Ranges => box[field] ?? [];

/** The longest run. Of equals, the one with the fewest values, so that the widest lookup comes last and ends it. */
function runAt(entries: readonly Entry[], start: number): Run {
  const runs = fieldsOf((entries[start] as Entry).box).map((field) => {
    let end = start + 1;
    while (entries[end]?.box[field] !== undefined) end++;
    return { field, entries: entries.slice(start, end) };
  });
  const length = Math.max(...runs.map((run) => run.entries.length));
  const longest = runs.filter((run) => run.entries.length === length);
  if (longest.length <= 1 || length <= MAX_TESTS) {
    return longest[0] ?? { field: undefined, entries: entries.slice(start, start + 1) };
  }
  const variety = longest.map((run) => new Set(run.entries.map((it) => rangesOf(it, run.field)[0]?.from)).size);
  return longest[variety.indexOf(Math.min(...variety))] as Run;
}

/** The field's values, cut wherever a range of any entry starts or ends. */
function cutIntoPieces(entries: readonly Entry[], field: Field): Range[] {
  const edges: bigint[] = [];
  for (const entry of entries) for (const { from, to } of rangesOf(entry, field)) edges.push(from, to + 1n);
  edges.sort(compare);
  const pieces: Range[] = [];
  edges.forEach((from, at) => {
    const next = edges[at + 1];
    if (next !== undefined && next !== from) pieces.push({ from, to: next - 1n });
  });
  return pieces;
}

/** For each piece, the entries that hold it, up to the first that asks nothing more. None if they are too many. */
function candidates(entries: readonly Entry[], field: Field, pieces: readonly Range[]): number[][] | undefined {
  const lists = pieces.map((): number[] => []);
  // A piece that is settled points to a later one, so that nested ranges skip it.
  const later = Int32Array.from({ length: pieces.length + 1 }, (_, at) => at);
  const open = (start: number): number => {
    let at = start;
    while (later[at] !== at) at = later[at] = later[later[at] as number] as number;
    return at;
  };
  let budget = entries.reduce((sum, it) => sum + GROWTH.factor * rangesOf(it, field).length, GROWTH.floor);
  for (const [index, entry] of entries.entries()) {
    const settles = demandsOf(entry.box) === 1;
    for (const { from, to } of rangesOf(entry, field)) {
      for (let at = open(firstReaching(pieces, from)); (pieces[at]?.from ?? Infinity) <= to; at = open(at + 1)) {
        if (--budget < 0) return undefined;
        lists[at]?.push(index);
        if (settles) later[at] = at + 1;
      }
    }
  }
  return lists;
}

function ask({ field, entries }: Run): Question[] {
  if (field === undefined || entries.length <= MAX_TESTS) return entries.map((it) => ({ kind: 'test', ...it }));
  const pieces = cutIntoPieces(entries, field);
  const lists = candidates(entries, field, pieces);
  if (lists === undefined) {
    const half = entries.length >> 1;
    return [entries.slice(0, half), entries.slice(half)].flatMap((part) => ask({ field, entries: part }));
  }

  const known = new Map<string, Decision>();
  const outcome = (list: readonly number[]): Branch['then'] => {
    const first = entries[list[0] as number] as Entry;
    if (demandsOf(first.box) === 1) return first.result;
    const key = list.join();
    const rest = (index: number): Entry => {
      const { box, result } = entries[index] as Entry;
      return { box: { ...box, [field]: undefined }, result };
    };
    const decision = known.get(key) ?? decide(list.map(rest));
    known.set(key, decision);
    return decision;
  };

  const branches: Branch[] = [];
  pieces.forEach(({ from, to }, at) => {
    const list = lists[at] ?? [];
    if (list.length === 0) return;
    const [then, last] = [outcome(list), branches.at(-1)];
    if (last?.then === then && last.to + 1n === from) branches[branches.length - 1] = { from: last.from, to, then };
    else branches.push({ from, to, then });
  });
  return [{ kind: 'lookup', field, branches }];
}

/** Entries that ask about the same fields make one run, wherever they stand in the list. */
function groupByFields(entries: readonly Entry[]): Entry[][] {
  const groups = new Map<string, Entry[]>();
  entries.forEach(({ box }, place) => {
    const key = fieldsOf(box).join();
    const group = groups.get(key) ?? [];
    groups.set(key, group);
    group.push({ box, result: place });
  });
  return [...groups.values()];
}

export function decide(all: readonly Entry[]): Decision {
  const catchAll = all.findIndex(({ box }) => isOpen(box));
  const entries = catchAll < 0 ? all : all.slice(0, catchAll + 1);
  const runs: Run[] = [];
  for (let start = 0; start < entries.length; start += (runs.at(-1) as Run).entries.length) {
    runs.push(runAt(entries, start));
  }
  const questions = runs.reduce((sum, { entries: { length } }) => sum + (length > MAX_TESTS ? 1 : length), 0);
  const groups = questions > MAX_QUESTIONS ? groupByFields(entries) : undefined;
  if (groups === undefined || groups.length === 1 || groups.length * MAX_TESTS >= questions) return runs.flatMap(ask);
  return [{ kind: 'earliest', groups: groups.map(decide), results: entries.map(({ result }) => result) }];
}
