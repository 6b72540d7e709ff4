// The rows of BWM-MIB's draft, and how they follow a commit that someone else makes.
import { isDeepStrictEqual } from 'node:util';
import type { Words } from '../../config/changes.ts';
import { isGroup } from '../../config/shape.ts';
import type { Oid } from '../../net/oid.ts';
import type { Items, Scalar } from '../../policy/values.ts';
import { unlessEmpty, withKeys } from '../engine/edit.ts';
import type { Sources } from '../state/sources.ts';

export interface Named {
  readonly name: string;
}

/** One row, in whichever tables show it. */
export interface Item<E extends Named> {
  /** As the configuration has it, so that what no column changes stays as it was written. */
  readonly entry: E;
  /** The part of its index that is not its name: a rule's key, or a member's numbers. */
  readonly place: Oid;
  /** The administrative index. */
  readonly order?: number | undefined;
  /** Values of columns that the entry has no room for until other columns are set. */
  readonly held?: object | undefined;
  /** Set while it is not in service. */
  readonly isWaiting?: true | undefined;
}

/** By an identifier that no column changes. */
export type ItemMap<E extends Named> = ReadonlyMap<string, Item<E>>;
/** What the rows have that the configuration does not keep, by a label made from what it does. */
export type Numbers = ReadonlyMap<string, Oid>;

export interface Projection<E extends Named> {
  readonly known: Numbers;
  /** New rows must not take the numbers of these. */
  readonly draft: ItemMap<E>;
  readonly sources: Sources;
}

/** A list of the configuration, as rows. */
export interface Kind<E extends Named> {
  readonly path: Words;
  project(list: readonly Named[], context: Projection<E>): ItemMap<E>;
  /** The list after the draft. `running` are the rows of `list`. */
  assemble(draft: ItemMap<E>, running: ItemMap<E>, list: readonly Named[]): Named[];
  numbers?(items: ItemMap<E>): Numbers;
  /** Why a row cannot be in service. */
  lack?(item: Item<E>): string | undefined;
}

/** The single values of a key that takes one, a list, or a text with commas. */
export function itemsOf(written: Items | undefined, isWhole: (text: string) => boolean = () => false): Scalar[] {
  return [written ?? []].flat().flatMap((item: Scalar): Scalar[] => {
    if (typeof item !== 'string' || isWhole(item)) return [item];
    return item.split(',').flatMap((part) => part.trim() || []);
  });
}

export const namesOf = (items: ItemMap<Named>): string[] => [...items.values()].map(({ entry }) => entry.name);

export const isSame = <E extends Named>(a: Item<E> | undefined, b: Item<E> | undefined): boolean =>
  a === b || isDeepStrictEqual([a?.entry, a?.order, a?.isWaiting], [b?.entry, b?.order, b?.isWaiting]);

export function countChanges<E extends Named>(running: ItemMap<E>, draft: ItemMap<E>): number {
  if (running === draft) return 0;
  const deleted = [...running.keys()].filter((id) => !draft.has(id));
  return deleted.length + [...draft].filter(([id, item]) => !isSame(item, running.get(id))).length;
}

/** Both sides' changes, key by key. Where they clash, `next` wins. */
function merged(base: unknown, draft: unknown, next: unknown): unknown {
  if (isDeepStrictEqual(base, next)) return draft;
  if (!isGroup(base) || !isGroup(draft) || !isGroup(next)) return next;
  const keys = Object.keys({ ...next, ...draft });
  return unlessEmpty(withKeys({}, Object.fromEntries(keys.map((it) => [it, merged(base[it], draft[it], next[it])]))));
}

/** The draft after the running rows have gone from `base` to `next`. Nothing of that commit is undone. */
export function rebased<E extends Named>(base: ItemMap<E>, draft: ItemMap<E>, next: ItemMap<E>): ItemMap<E> {
  if (draft === base) return next;
  const items = new Map<string, Item<E>>();
  for (const [id, now] of next) {
    const [was, own] = [base.get(id), draft.get(id)];
    const isUntouched = was !== undefined && isDeepStrictEqual(was.entry, now.entry);
    if (own === undefined && isUntouched) continue;
    if (own === undefined || was === undefined || own === was) {
      items.set(id, now);
      continue;
    }
    const order = now.order === was.order ? own.order : now.order;
    items.set(
      id,
      isUntouched ? { ...own, order } : { ...now, order, entry: merged(was.entry, own.entry, now.entry) as E },
    );
  }
  for (const [id, own] of draft) if (!base.has(id) && !next.has(id)) items.set(id, own);
  return items;
}
