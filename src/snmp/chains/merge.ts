// The rows show less than the file can say. So a SET changes only what differs between the chain that the rows made
// before it and the one that they make now.
import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { stagesOf } from '../../policy/diffserv/graph.ts';
import { LISTS, type Chain, type EntryOf } from '../../policy/diffserv/schema.ts';
import { unlessEmpty, withKeys } from '../engine/edit.ts';
import { KEPT } from './assembly.ts';
import type { Entry, Shelved } from './rows.ts';

type Keys = Readonly<Record<string, unknown>>;
type Classifier = EntryOf<'classifiers'>;

const FILTER_KEYS = ['src', 'dst', 'protocol', 'src-port', 'dst-port', 'dscp', 'flow-label'];

const byName = (entries: readonly Entry[] = []): Map<string, Entry> => new Map(entries.map((it) => [it.name, it]));
const isGroup = (value: unknown): value is Keys => typeof value === 'object';

function mergeKeys<Group extends Keys>(real: Group, before: Keys, after: Keys, keys: readonly string[]): Group {
  const changed = keys.filter((key) => !isDeepStrictEqual(before[key], after[key]));
  return withKeys<Keys>(real, Object.fromEntries(changed.map((key) => [key, after[key]]))) as Group;
}

/** What has not changed keeps the file's spelling, such as the name of a network, if columns and keys are one to one. */
function mergeMatch(real: Keys, before: Keys, after: Keys): Keys {
  if (!Object.keys(real).every((it) => FILTER_KEYS.includes(it))) return after;
  return Object.fromEntries(
    Object.entries(after).map(([key, it]) => [key, it === before[key] ? (real[key] ?? it) : it]),
  );
}

function mergeEntry(real: Entry, before: Entry, after: Entry): Entry {
  const merged = mergeKeys(real, before, after, Object.keys({ ...before, ...after }));
  return merged.match !== real.match && isGroup(real.match) && isGroup(before.match) && isGroup(after.match)
    ? { ...merged, match: mergeMatch(real.match, before.match, after.match) }
    : merged;
}

function mergeList(real: readonly Entry[], before: readonly Entry[], after: readonly Entry[]): Entry[] {
  const [reals, olds] = [byName(real), byName(before)];
  const merged = byName(
    after.map((entry) => {
      const [own, old] = [reals.get(entry.name), olds.get(entry.name)];
      const result = own && old ? mergeEntry(own, old, entry) : entry;
      if (!Object.values(result).includes(KEPT)) return result;
      throw new Refusal(`${quote(entry.name)} points at weirOnlyInTheFile, and the file has nothing for it`);
    }),
  );
  return [...new Set([...reals.keys(), ...merged.keys()])].flatMap((name) => merged.get(name) ?? []);
}

/** A stage that would be tried in another order than `wanted` has it is listed in that order, without precedences. */
function reordered(classifiers: readonly Classifier[], wanted: readonly Classifier[]): Classifier[] {
  const [listed, places] = [[...classifiers], new Map(wanted.map(({ name }, at) => [name, at]))];
  for (const tried of stagesOf(classifiers.map((entry, at) => ({ entry, at }))).values()) {
    const right = tried.toSorted((a, b) => Number(places.get(a.entry.name)) - Number(places.get(b.entry.name)));
    if (right.every((it, at) => it === tried[at])) continue;
    const slots = tried.map(({ at }) => at).sort((a, b) => a - b);
    right.forEach(({ entry }, at) => (listed[slots[at] as number] = withKeys(entry, { precedence: undefined })));
  }
  return listed;
}

/** Each element by its name, as it would be kept outside the chain. */
export function shelve(real: Chain = {}, made: Chain = {}): Map<string, Shelved> {
  const shelf = new Map<string, Shelved>();
  for (const list of LISTS) {
    const reals = byName(real[list]);
    for (const entry of made[list] ?? [])
      shelf.set(entry.name, { list, real: reals.get(entry.name) ?? entry, made: entry });
  }
  return shelf;
}

/** The result has yet to be checked. */
export function mergeChain(
  real: Chain = {},
  before: Chain = {},
  after: Chain,
  returning: readonly Shelved[],
): Chain | undefined {
  const lists = LISTS.map((list) => {
    const back = returning.filter((it) => it.list === list);
    const merged = mergeList(
      [...(real[list] ?? []), ...back.map((it) => it.real)],
      [...(before[list] ?? []), ...back.map((it) => it.made)],
      after[list] ?? [],
    );
    return [list, unlessEmpty(list === 'classifiers' ? reordered(merged, after.classifiers ?? []) : merged)];
  });
  return unlessEmpty(withKeys<Chain>(mergeKeys(real, before, after, ['start']), Object.fromEntries(lists) as Chain));
}
