// The lists whose entries are one row each.
import type { Words } from '../../config/changes.ts';
import { derived } from '../../net/derived.ts';
import { DSCP } from '../../net/header-fields.ts';
import { formatNumber, parseNumber } from '../../net/numbers.ts';
import type { AclEntry } from '../../policy/bwm/acl-schema.ts';
import type { BwmSection, RuleEntry } from '../../policy/bwm/schema.ts';
import type { FilterEntry } from '../../policy/bwm/service-schema.ts';
import { unlessEmpty, withKeys } from '../engine/edit.ts';
import { MAX_INT32 } from '../wire/ber.ts';
import type { Item, ItemMap, Kind, Named } from './items.ts';

/** The keys above this are those of the classes of the diffserv and tos modes. */
export const MAX_KEY = 2_000_000_000;
/** Between the indexes of rules from the file, so that a manager can put others between them. */
export const ORDER_STEP = 10;

const entriesOf = <E extends Named>(items: ItemMap<E>): E[] => [...items.values()].map(({ entry }) => entry);

export const byName = derived(
  (items: ItemMap<Named>) => new Map([...items.values()].map((item) => [item.entry.name, item])),
) as <E extends Named>(items: ItemMap<E>) => ReadonlyMap<string, Item<E>>;

const named = <E extends Named>(...path: Words): Kind<E> => ({
  path,
  project: (list) => new Map(list.map((entry) => [entry.name, { entry: entry as E, place: [] }])),
  assemble: entriesOf,
});

export const keyOf = ({ place: [key = 0] }: Item<Named>): number => key;

/** Gives keys that are not among `taken`, counting on from the highest. */
export function keyMaker(taken: readonly number[]): () => number {
  const used = new Set(taken);
  let key = taken.reduce((most, it) => Math.max(most, it), 0);
  return () => {
    do key = (key % MAX_KEY) + 1;
    while (used.has(key));
    return key;
  };
}

export const orderAfter = (last: number): number => Math.min(last + ORDER_STEP, MAX_INT32);
export const lastOrder = (items: ItemMap<Named>): number =>
  [...items.values()].reduce((most, { order = 0 }) => Math.max(most, order), 0);

/** Indexes that never fall along a list, and are those of before wherever they can be. */
function ordersFor(before: readonly (number | undefined)[]): number[] {
  const following: (number | undefined)[] = [];
  for (let at = before.length - 2; at >= 0; at--) following[at] = before[at + 1] ?? following[at + 1];
  let last = 0;
  return before.map((own, at) => {
    const next = following[at] ?? -1;
    const hasMovedUp = own !== undefined && next >= last && own > next;
    if (own !== undefined && own >= last && !hasMovedUp) return (last = own);
    return (last = next >= last ? Math.min(orderAfter(last), Math.ceil((last + next) / 2)) : orderAfter(last));
  });
}

/** A list whose order counts. Its rows go by their keys, so that one can be renamed. */
const ordered = <E extends Named>(...path: Words): Kind<E> => ({
  path,
  project(list, { known, draft }) {
    const knownKeys = new Set([...known.values()].map(([key = 0]) => key));
    const newKey = keyMaker([...knownKeys, ...[...draft.values()].map(keyOf)]);
    const orders = ordersFor(list.map(({ name }) => known.get(name)?.[1]));
    return new Map(
      list.map((entry, at) => {
        const twin = byName(draft).get(entry.name);
        const key = known.get(entry.name)?.[0] ?? (twin && !knownKeys.has(keyOf(twin)) ? keyOf(twin) : newKey());
        return [String(key), { entry: entry as E, place: [key], order: orders[at] }];
      }),
    );
  },
  assemble(draft, running) {
    // A row that is given another's index goes in front of it.
    const stays = ([id, { order }]: [string, Item<E>]): number => Number(running.get(id)?.order === order);
    const rows = [...draft].sort((a, b) => (a[1].order ?? 0) - (b[1].order ?? 0) || stays(a) - stays(b));
    return entriesOf(new Map(rows));
  },
  numbers: (items) => new Map([...items.values()].map((it) => [it.entry.name, [keyOf(it), it.order ?? 0]])),
});

export const RULES = ordered<RuleEntry>('bwm', 'rules');
export const ACL_POLICIES = ordered<AclEntry>('bwm', 'acl', 'policies');
export const POLICY_GROUPS = named<Named>('bwm', 'policy-groups');

/** A filter of the draft may have begun a test, and not finished it. */
interface Begun {
  readonly ompc?: Partial<FilterEntry['ompc']>;
  readonly content?: Partial<FilterEntry['content']>;
}

/** Managers send such columns as a base or a coding with every row. Alone, those ask for no test. */
function withoutHollowTests(entry: FilterEntry): FilterEntry {
  const { ompc, content }: Begun = entry;
  const hollow = {
    ...(ompc && (ompc.length ?? ompc.condition ?? ompc.pattern) === undefined && { ompc: undefined }),
    ...(content && (content.type ?? content.text ?? content.value) === undefined && { content: undefined }),
  };
  return unlessEmpty(hollow) ? withKeys(entry, hollow) : entry;
}

export const FILTERS: Kind<FilterEntry> = {
  ...named('bwm', 'filters'),
  assemble: (draft) => entriesOf(draft).map(withoutHollowTests),
  lack({ entry }) {
    const { ompc, content }: Begun = withoutHollowTests(entry);
    if (ompc && ompc.length === undefined) return 'the OMPC needs a length';
    return content && (content.type === undefined || content.text === undefined)
      ? 'the content needs a type and a text'
      : undefined;
  },
};

export type DscpEntry = NonNullable<BwmSection['dscp']>[number];

/** Every codepoint has a row, and the list only those that differ from the usual. */
export const CODEPOINTS: Kind<DscpEntry> = {
  path: ['bwm', 'dscp'],
  project(list) {
    const usual = Array.from({ length: DSCP.max + 1 }, (_, dscp) => ({ name: formatNumber(DSCP, dscp) }));
    // The listed ones come first, which keeps their order, and last, which keeps their values.
    const rows = [...list, ...usual, ...list].map((entry) => ({ entry, place: [parseNumber(DSCP, entry.name)] }));
    return new Map(rows.map((item) => [item.place.join(), item]));
  },
  assemble: (draft, _, list) => entriesOf(draft).filter((it) => Object.keys(it).length > 1 || list.includes(it)),
};
