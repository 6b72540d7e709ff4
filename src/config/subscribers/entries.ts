// What a row makes of a class. Keys that the file has no column for stay as they are.
import type { Items } from '../../policy/values.ts';
import type { AddressLists } from './addresses.ts';
import type { Claim } from './claims.ts';
import type { Way } from './columns.ts';
import { ADDRESS_KEY, isRoot, type Draft } from './forest.ts';

function withoutEmpty<T extends object>(group: T): T {
  return Object.fromEntries(Object.entries(group).filter(([, value]) => value !== undefined)) as T;
}

/** Leaves a match that means the same as it is written, names of networks included. */
export function withAddresses(entry: Draft, way: Way, wanted: Items | undefined, lists: AddressLists): Draft {
  const key = ADDRESS_KEY[way];
  if (lists.areSame(lists.inMatch(entry.match?.[key]), lists.inMatch(wanted))) return entry;
  const match = withoutEmpty({ ...entry.match, [key]: wanted });
  return withoutEmpty({ ...entry, match: Object.keys(match).some((it) => it !== 'operator') ? match : undefined });
}

function withRates(entry: Draft, { way, subscriber: { row, rates } }: Claim): Draft {
  const maxKey = `${way}-max` as const;
  const max = rates.get(maxKey);
  let rate = row[way] === undefined ? (entry.rate ?? 0) : rates.has(way) ? rates.get(way) : 0;
  // A root cannot borrow, so a maximum alone is its rate.
  if (isRoot(entry) && !rates.has(way) && rates.has(maxKey)) rate = max;
  if (row[maxKey] === undefined) return { ...entry, rate };
  if (entry.bounded !== true || (max !== undefined && max !== rate)) {
    return { ...entry, rate, 'max-rate': max, bounded: entry.bounded === true ? undefined : entry.bounded };
  }
  // The maximum of a bounded class is its rate, and needs no key.
  return { ...entry, rate, 'max-rate': rate === entry.rate ? entry['max-rate'] : undefined };
}

export function entryFor(claim: Claim, lists: AddressLists): Draft {
  const { name, way, parent, existing, subscriber } = claim;
  const { priority, description } = subscriber.row;
  const entry = withRates({ ...existing, name, parent }, claim);
  if (priority !== undefined) entry.priority = priority.text.replace(/[.,]0+$/, '') || undefined;
  if (description !== undefined && description.text !== (entry.description ?? '')) {
    entry.description = description.text || undefined;
  }
  if (subscriber.addresses === undefined) return withoutEmpty(entry);
  const items = [...subscriber.addresses.keys()];
  const wanted = lists.isAny(items) ? undefined : items.length > 1 ? items : items[0];
  return withAddresses(withoutEmpty(entry), way, wanted, lists);
}
