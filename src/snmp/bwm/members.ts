// The lists of groups, where each member of a group is a row.
import type { Words } from '../../config/changes.ts';
import { PORT, VLAN } from '../../net/header-fields.ts';
import { ALL_MACS, parseMac } from '../../net/mac.ts';
import { parseNumberRange, type NumberKind } from '../../net/numbers.ts';
import type { Oid } from '../../net/oid.ts';
import { isRefusal } from '../../net/refusal.ts';
import type { Items, Scalar } from '../../policy/values.ts';
import { valueAt } from '../engine/edit.ts';
import { nameIndex } from '../state/class-names.ts';
import type { Sources } from '../state/sources.ts';
import { isSame, itemsOf, type Item, type ItemMap, type Kind, type Named, type Numbers } from './items.ts';

/** `name` is the group's. */
export interface Member extends Named {
  /** None while a manager has yet to complete it. */
  readonly value?: Scalar | undefined;
}

/** The octets that the MIB has for the name of a filter or a service, and for that of any other group. */
export const ROOM = { service: 29, group: 19 } as const;
/** In a part of a VLAN group's row that its mode does not use. */
export const NO_VLAN = 65_536;

export const memberId = (name: string, place: Oid): string => `${name}\n${place.join()}`;
const labelOf = ({ name, value = '' }: Member): string => `${name}\n${value}`;

export function unlessRefused<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

export function endsOf(kind: NumberKind, value: Scalar): [from: number, to: number] {
  const { from, to } = parseNumberRange(kind, String(value));
  return [Number(from), Number(to)];
}

export const spellEnds = (from: number, to: number): Scalar => (from === to ? from : `${from}-${to}`);

export const bytesOf = (value: bigint, length: number): Buffer =>
  Buffer.from(
    BigInt.asUintN(8 * length, value)
      .toString(16)
      .padStart(2 * length, '0'),
    'hex',
  );

function byGroup(items: ItemMap<Member>): Map<string, Item<Member>[]> {
  const groups = new Map<string, Item<Member>[]>();
  for (const item of items.values()) if (!groups.get(item.entry.name)?.push(item)) groups.set(item.entry.name, [item]);
  return groups;
}

interface Membership {
  /** A member's place, unless a manager gave it another. `number` is above those that its group has used. */
  readonly place: (value: Scalar, sources: Sources, number: number) => Oid;
  /** Whether managers choose places. */
  readonly keepsPlaces?: boolean;
  /** What an unfinished row needs. */
  readonly needs?: string;
}

/** A name may hold a comma. */
function isService(text: string, { host }: Sources): boolean {
  const { filters = [], 'filter-groups': groups = [] } = host.running.config.bwm ?? {};
  return text.includes(',') && [...filters, ...groups].some(({ name }) => name === text);
}

/** `key` holds the members in each entry of the list at `path`. */
const groups = (path: Words, key: string, { place: placeOf, keepsPlaces, needs }: Membership): Kind<Member> => ({
  path,
  project(list, { known, draft, sources }) {
    const [items, drafted] = [new Map<string, Item<Member>>(), byGroup(draft)];
    for (const group of list) {
      const { name } = group;
      const values = itemsOf(valueAt(group, [key]) as Items, (text) => isService(text, sources));
      const places = values.map((value) => known.get(labelOf({ name, value })));
      const used = [...places, ...(drafted.get(name) ?? []).map(({ place }) => place)];
      let number = used.reduce((next, place) => Math.max(next, (place?.[0] ?? -1) + 1), 0);
      values.forEach((value, at) => {
        const place = places[at] ?? unlessRefused(() => placeOf(value, sources, number++)) ?? [];
        const id = memberId(name, place);
        // One that no index can tell from another has no row, but stays in its group.
        const isShown = place.length > 0 && !items.has(id);
        items.set(isShown ? id : `${id}\n${at}`, { entry: { name, value }, place: isShown ? place : [] });
      });
    }
    return items;
  },
  assemble(draft, running, list) {
    const [before, after] = [byGroup(running), byGroup(draft)];
    const entries = new Map(list.map((it) => [it.name, it]));
    for (const name of before.keys()) if (!after.has(name)) entries.delete(name);
    for (const [name, members] of after) {
      const had = before.get(name);
      if (had?.length === members.length && members.every((it, at) => isSame(it, had[at]))) continue;
      entries.set(name, { ...entries.get(name), name, [key]: members.map(({ entry }) => entry.value) });
    }
    return [...entries.values()];
  },
  numbers: (items): Numbers =>
    new Map(
      keepsPlaces
        ? [...items.values()].flatMap(({ entry, place }) => (place.length > 0 ? [[labelOf(entry), place]] : []))
        : [],
    ),
  lack: ({ entry }) => (entry.value === undefined ? `the row needs ${needs ?? 'a value'}` : undefined),
});

export const NETWORKS = groups(['networks'], 'addresses', {
  place: (_value, _sources, number) => [number],
  keepsPlaces: true,
  needs: 'an address with a mask that fits it, or a range that rises within one family',
});

const services = { place: (value: Scalar): Oid => nameIndex(String(value), ROOM.service) };
export const FILTER_GROUPS = groups(['bwm', 'filter-groups'], 'filters', services);
export const FILTER_POLICIES = groups(['bwm', 'filter-policies'], 'filters', services);

export const APPLICATION_PORTS = groups(['bwm', 'application-ports'], 'ports', {
  place: (value) => endsOf(PORT, value),
});

export const PORT_GROUPS = groups(['bwm', 'port-groups'], 'ports', {
  place: (value, { engine }) => [engine.ifIndex(String(value))],
});

export const MAC_GROUPS = groups(['bwm', 'mac-groups'], 'addresses', {
  place: (value) => [...bytesOf(parseMac(String(value)) - ALL_MACS.from, 6)],
});

export const VLAN_GROUPS = groups(['bwm', 'vlan-groups'], 'vlans', {
  place(value) {
    const [from, to] = endsOf(VLAN, value);
    return from === to ? [from, NO_VLAN] : [NO_VLAN, from];
  },
  keepsPlaces: true,
  needs: `a tag, or a range that rises, from ${VLAN.min} to ${VLAN.max}`,
});
