// The classes of a configuration as a subscriber list, which changes nothing when it is imported back.
import { spellRate, type BitsPerSecond } from '../../net/rate.ts';
import { count, quote } from '../../net/text.ts';
import type { ClassEntry } from '../../policy/cbq/schema.ts';
import type { Config } from '../schema.ts';
import { AddressLists, ANY } from './addresses.ts';
import { writeCell } from './cell-text.ts';
import { ROOT } from './claims.ts';
import { RATE_KEYS, WAYS, type Key, type Way } from './columns.ts';
import { ADDRESS_KEY, byWay, families, isGroup, isRoot, likelySide, type Side } from './forest.ts';

type Row = { [K in Key]?: string | undefined };

export interface Exported {
  readonly lines: readonly string[];
  /** What the list cannot hold. */
  readonly losses: readonly string[];
}

const COLUMNS: readonly Key[] = ['name', 'parent', 'addresses', ...RATE_KEYS, 'priority', 'description', 'interface'];
const HELD_KEYS = new Set(['name', 'parent', 'rate', 'max-rate', 'bounded', 'priority', 'description', 'match']);
const MAX_NAMED = 3;

/** Never with three decimals, which could be read as thousands once a spreadsheet has saved the file its own way. */
function rateCell(rate: BitsPerSecond): string {
  const smaller = { g: 'mbit', m: 'kbit', k: 'bit' };
  return spellRate(rate).replace(
    /\.(\d{3})([gmk])bit$/,
    (_, digits: string, prefix: 'g' | 'm' | 'k') => digits + smaller[prefix],
  );
}

function rowFor(entry: ClassEntry, way: Way, children: readonly ClassEntry[] | undefined, lists: AddressLists): Row {
  const { name, rate, match, priority, description } = entry;
  const max = entry.bounded === true ? rate || undefined : entry['max-rate'];
  const addresses = isGroup(entry, way, children, lists) ? [] : lists.expand(lists.inMatch(match?.[ADDRESS_KEY[way]]));
  return {
    name,
    parent: isRoot(entry) ? ROOT : entry.parent,
    addresses: match === undefined && !isRoot(entry) ? ANY : addresses.join(' '),
    [way]: rateCell(rate),
    [`${way}-max`]: max === undefined ? undefined : rateCell(max),
    priority: priority?.toString(),
    description,
  };
}

/** NAME and NAME-down share a row where that loses nothing, the order of siblings included. */
function pair(ups: readonly Row[], downs: readonly Row[]): Row[] {
  const onlyRoot = (rows: readonly Row[]): string | undefined => (rows[1]?.parent === ROOT ? undefined : rows[0]?.name);
  const sharedParent = (up: Row, down: Row): string | undefined => {
    if (up.parent === ROOT || down.parent === ROOT) return up.parent === down.parent ? ROOT : undefined;
    if (down.parent === `${up.parent ?? ''}-down`) return up.parent;
    return up.parent === onlyRoot(ups) && down.parent === onlyRoot(downs) ? '' : undefined;
  };
  const indexes = new Map(downs.map(({ name }, at) => [name, at]));
  const rows: Row[] = [];
  let next = 0;
  const catchUp = (end: number): void => {
    for (; next < end; next++) rows.push(downs[next] as Row);
  };
  for (const up of ups) {
    while (up.parent !== ROOT && downs[next]?.parent === ROOT) catchUp(next + 1);
    const at = indexes.get(`${up.name ?? ''}-down`) ?? -1;
    const down = at >= next ? downs[at] : undefined;
    const agree = (['addresses', 'priority', 'description'] as const).every((key) => up[key] === down?.[key]);
    const parent = down && agree ? sharedParent(up, down) : undefined;
    if (down === undefined || parent === undefined) {
      rows.push(up);
      continue;
    }
    catchUp(at);
    next++;
    rows.push({ ...up, parent, down: down.down, 'down-max': down['down-max'] });
  }
  catchUp(downs.length);
  return rows;
}

function lostKeys(entry: ClassEntry, way: Way, lists: AddressLists): string[] {
  const key = ADDRESS_KEY[way];
  return [
    ...Object.keys(entry).filter((it) => !HELD_KEYS.has(it)),
    ...(entry.bounded === true && entry.rate === 0 ? ['dropping'] : []),
    ...(Object.keys(entry.match ?? {}).some((it) => it !== key)
      ? ["matches on more than a subscriber's addresses"]
      : []),
    ...(lists.inMatch(entry.match?.[key]).some((item) => lists.isNetwork(item)) ? ['the names of networks'] : []),
  ];
}

export function exportSubscribers(config: Config): Exported {
  const lists = new AddressLists(config);
  const lost = new Map<string, string[]>();
  const lose = (what: string, name: string): void => {
    const names = lost.get(what) ?? [];
    lost.set(what, names);
    names.push(name);
  };
  const rows = Object.entries(config.cbq ?? {}).flatMap(([device, { classes = [], ...settings }]) => {
    const side: Side = likelySide(classes) ?? 'wan';
    const [trees, children] = [byWay(classes, side), families(classes)];
    for (const key of Object.keys(settings)) lose(key, device);
    const [ups = [], downs = []] = WAYS.map((way) =>
      trees[way].map((entry) => {
        for (const key of lostKeys(entry, way, lists)) lose(key, entry.name);
        return rowFor(entry, way, children.get(entry.name), lists);
      }),
    );
    return pair(ups, downs).map((row): Row => ({ ...row, interface: device, side }));
  });
  const columns = rows.some(({ side }) => side === 'lan') ? [...COLUMNS, 'side' as const] : COLUMNS;
  return {
    lines: [columns.join(), ...rows.map((row) => columns.map((key) => writeCell(row[key] ?? '')).join())],
    losses: [...lost].map(([what, names]) => {
      const more = names.length > MAX_NAMED ? ` and ${count(names.length - MAX_NAMED, 'other')}` : '';
      return `CSV cannot hold ${what}: ${names.slice(0, MAX_NAMED).map(quote).join(', ')}${more}`;
    }),
  };
}
