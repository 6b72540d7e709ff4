// The rows show less than the file can say. So a SET changes only what differs between the chain that the rows made
// before it and the one that they make now.
import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { LISTS, type Chain } from '../../policy/diffserv/schema.ts';
import { unlessEmpty, withKeys } from '../engine/edit.ts';
import { KEPT } from './assembly.ts';

type Keys = Readonly<Record<string, unknown>>;
type Entry = Keys & { readonly name: string };

function mergeKeys<Group extends Keys>(real: Group, before: Keys, after: Keys, keys: readonly string[]): Group {
  const changed = keys.filter((key) => !isDeepStrictEqual(before[key], after[key]));
  return withKeys<Keys>(real, Object.fromEntries(changed.map((key) => [key, after[key]]))) as Group;
}

function mergeList(
  real: readonly Entry[],
  before: readonly Entry[],
  after: readonly Entry[],
  isOrdered: boolean,
): Entry[] {
  const byName = (entries: readonly Entry[]): Map<string, Entry> => new Map(entries.map((it) => [it.name, it]));
  const [reals, olds] = [byName(real), byName(before)];
  const merged = byName(
    after.map((entry) => {
      const [own, old] = [reals.get(entry.name), olds.get(entry.name)];
      const result = own && old ? mergeKeys(own, old, entry, Object.keys({ ...old, ...entry })) : entry;
      if (!Object.values(result).includes(KEPT)) return result;
      throw new Refusal(`${quote(entry.name)} points at weirOnlyInTheFile, and the file has nothing for it`);
    }),
  );
  // The rows' precedences become the order of the list.
  if (isOrdered && !isDeepStrictEqual([...olds.keys()], [...merged.keys()])) {
    return [...merged.values()].map((it) => withKeys<Keys>(it, { precedence: undefined }) as Entry);
  }
  return [...new Set([...reals.keys(), ...merged.keys()])].flatMap((name) => merged.get(name) ?? []);
}

/** The result has yet to be checked. */
export function mergeChain(real: Chain = {}, before: Chain = {}, after: Chain = {}): Chain | undefined {
  const lists = LISTS.map((list) => [
    list,
    unlessEmpty(mergeList(real[list] ?? [], before[list] ?? [], after[list] ?? [], list === 'classifiers')),
  ]);
  return unlessEmpty(withKeys<Chain>(mergeKeys(real, before, after, ['start']), Object.fromEntries(lists) as Chain));
}
