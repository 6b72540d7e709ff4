// Where the configuration names its own entries. This is all that the shell knows of particular sections.
import { schemaUnder, type Words } from '../../config/changes.ts';
import { configSchema } from '../../config/schema.ts';
import { shapeOf, type Schema } from '../../config/shape.ts';
import { COLOURS, DIRECTIONS } from '../../pipeline/model.ts';
import { ZONES } from '../../pipeline/router.ts';
import { looksLikeAddress } from '../../policy/networks.ts';
import { DROP, FORWARD } from '../../policy/diffserv/schema.ts';
import type { Scalar } from '../../policy/values.ts';
import type { Rename } from '../../service/protocol.ts';
import { isLeaf, partsOf, type Draft } from './draft.ts';

/** In these paths `*` stands for any name, and a leading `**` for any words. */
interface Reference {
  /** The list whose entries are named. */
  readonly list: Words;
  /** The list's `*` is the same word as in the path of what names them. Otherwise all such lists share their names. */
  readonly isLocal?: boolean;
  /** The paths that hold such a name, as their value or as their last word. */
  readonly places: readonly Words[];
  /** Words that may stand there too, and that name no entry. */
  readonly builtIn?: Words;
}

const paths = (...texts: string[]): Words[] => texts.map((text) => text.split(' '));

const CLASSES = ['cbq', '*', 'classes'];
const INTERFACES = ['interfaces'];
const ROUTES = ['routes'];
const RULES = ['bwm', 'rules'];
const SELECTORS = ['bwm rules *', 'bwm acl policies *'];
const selecting = (...keys: string[]): Words[] =>
  paths(...SELECTORS.flatMap((it) => keys.map((key) => `${it} ${key}`)));
const FILTER_LISTS = paths('bwm filters', 'bwm filter-groups', 'bwm filter-policies');
const ADDRESS_LISTS = paths('networks', 'dhcp * reservations', 'bwm mac-groups');
const ADDRESS_PLACES = paths(
  '** match src',
  '** match dst',
  ...SELECTORS.flatMap((it) => [`${it} src`, `${it} dst`]),
  'nat forwards * from',
  'snmp communities * from',
  'snmp users * from',
);

const CHAIN = ['diffserv', '*', '*'];
const onward = (...places: string[]): Words[] => places.map((it) => [...CHAIN, ...it.split(' ')]);
const BEFORE_QUEUES = onward(
  'start',
  'classifiers * next',
  'actions * next',
  'droppers * next',
  ...COLOURS.map((it) => `meters * ${it}`),
);

const REFERENCES: readonly Reference[] = [
  { list: [...CHAIN, 'meters'], isLocal: true, places: BEFORE_QUEUES, builtIn: [DROP, FORWARD] },
  ...['actions', 'droppers', 'queues'].map((list) => ({
    list: [...CHAIN, list],
    isLocal: true,
    places: BEFORE_QUEUES,
  })),
  { list: [...CHAIN, 'schedulers'], isLocal: true, places: onward('queues * next', 'schedulers * next') },
  { list: CLASSES, isLocal: true, places: paths('cbq * classes * parent'), builtIn: DIRECTIONS },
  { list: RULES, places: paths('bwm rules * parent') },
  {
    list: ['bwm', 'filters'],
    places: [...selecting('filter'), ...paths('bwm filter-groups * filters', 'bwm filter-policies * filters')],
  },
  { list: ['bwm', 'filter-groups'], places: [...selecting('filter'), ...paths('bwm filter-policies * filters')] },
  { list: ['bwm', 'filter-policies'], places: selecting('filter') },
  { list: ['bwm', 'application-ports'], places: paths('bwm filters * src-port', 'bwm filters * dst-port') },
  { list: ['bwm', 'port-groups'], places: selecting('port-group') },
  { list: ['bwm', 'vlan-groups'], places: selecting('vlan-group') },
  { list: ['bwm', 'mac-groups'], places: selecting('src', 'dst') },
  { list: ['bwm', 'policy-groups'], places: paths('bwm rules * policy-group') },
  { list: ['networks'], places: ADDRESS_PLACES },
  { list: ['dhcp', '*', 'reservations'], places: ADDRESS_PLACES },
  { list: ['snmp', 'views'], places: paths('snmp communities * view', 'snmp users * view') },
  { list: ['snmp', 'users'], places: paths('snmp notify * user') },
  {
    list: ['schedules'],
    places: [...paths('** match schedule', 'cbq * classes * during *'), ...selecting('schedule', 'except-schedule')],
  },
  {
    list: INTERFACES,
    places: [
      ...paths('interfaces * vlan parent', 'interfaces * pppoe parent', 'interfaces * bridge ports'),
      ...paths('interfaces * delegated-prefix from', 'routes * interface', 'dhcp * interface'),
      ...paths('nat masquerade', 'nat forwards * interface', 'cbq *', 'diffserv *'),
      ...paths('bwm ports *', 'bwm port-groups * ports', 'bwm exempt * from', 'bwm exempt * to'),
    ],
  },
  { list: INTERFACES, places: paths('firewall rules * from'), builtIn: ZONES },
  { list: INTERFACES, places: paths('firewall rules * to'), builtIn: [...ZONES, 'gateway'] },
];

function fits(path: Words, pattern: Words): boolean {
  if (pattern[0] === '**') return fits(path.slice(1 - pattern.length), pattern.slice(1));
  return path.length === pattern.length && pattern.every((word, at) => word === '*' || word === path[at]);
}

const holds = ({ places }: Reference, path: Words): boolean => places.some((place) => fits(path, place));

/** The paths in `draft` that fit a pattern without `**`, but for their last word, which need not be there. */
function expand(draft: Draft, pattern: Words): Words[] {
  return pattern.reduce<Words[]>(
    (found, word) =>
      found.flatMap((path) => (word === '*' ? draft.wordsUnder(path) : [word]).map((it) => [...path, it])),
    [[]],
  );
}

/** The pattern of the lists whose entries may be named at `path`. */
const listsFor = ({ list, isLocal }: Reference, path: Words): Words =>
  isLocal ? list.map((word, at) => (word === '*' ? (path[at] ?? '') : word)) : list;

/** The names that may stand at `path`, as its value or, for an entry, as its last word. */
export function namesFor(draft: Draft, path: Words): string[] {
  if (fits(path, [...ROUTES, '*'])) return ['default'];
  return REFERENCES.filter((it) => holds(it, path)).flatMap((it) => [
    ...(it.builtIn ?? []),
    ...expand(draft, listsFor(it, path)).flatMap((list) => draft.wordsUnder(list)),
  ]);
}

export function namesInterface(path: Words): boolean {
  return REFERENCES.some((it) => it.list === INTERFACES && holds(it, path));
}

export function isBuiltIn(list: Words, name: string): boolean {
  return REFERENCES.some((it) => fits(list, it.list) && it.builtIn?.includes(name));
}

/** Where else `to` is taken, so that renaming an entry to it would mix two things up for good. */
export function rivalOf(draft: Draft, list: Words, from: string, to: string): Words | undefined {
  if (fits(list, INTERFACES))
    return paths('cbq', 'diffserv', 'bwm ports').find((section) =>
      [from, to].every((it) => draft.has([...section, it])),
    );
  const sharing = [ADDRESS_LISTS, FILTER_LISTS].find((lists) => lists.some((it) => fits(list, it)));
  return sharing?.flatMap((it) => expand(draft, it)).find((other) => draft.has([...other, to]));
}

/** What the service must hear of a renamed entry, if it is one with counters. */
export function classRename(draft: Draft, list: Words, from: string, to: string): Rename[] {
  if (fits(list, RULES)) return draft.wordsUnder(['bwm', 'ports']).map((port) => ({ interface: port, from, to }));
  return fits(list, CLASSES) || fits(list, [...CHAIN, 'queues']) ? [{ interface: list[1] ?? '', from, to }] : [];
}

/** The items of a value, a list or a string with commas. A name, or a phrase such as "mon,wed 9:00-17:00", is one. */
export function itemsIn(value: unknown, names: ReadonlySet<string>): Scalar[] {
  const isName = (text: string): boolean => names.has(text.normalize('NFC'));
  return ([value ?? []].flat() as Scalar[]).flatMap((item) => {
    if (typeof item !== 'string' || !item.includes(',') || isName(item)) return [item];
    const parts = item.split(',').flatMap((part) => part.trim() || []);
    return parts.some(isName) || !parts.some((part) => part.includes(' ')) ? parts : [item];
  });
}

function renameEntry(draft: Draft, list: Words, from: string, to: string): void {
  const order = draft.wordsUnder(list).flatMap((name) => (name === to ? [] : name === from ? to : name));
  draft.copy([...list, from], to);
  draft.arrange(list, order);
}

const isDestination = (name: string): boolean => name === 'default' || looksLikeAddress(name);

/** A route without `to` leads to its name, and must go on doing so under one that is no destination. */
function keepDestination(draft: Draft, from: string, to: string): void {
  const path = [...ROUTES, to, 'to'];
  if (!draft.has(path) && isDestination(from) && !isDestination(to)) draft.set(path, from);
}

/** Renames an entry where it stands, and wherever it is named. Returns the number of those places. */
export function rename(draft: Draft, list: Words, from: string, to: string): number {
  const names = new Set(draft.wordsUnder(list));
  renameEntry(draft, list, from, to);
  if (fits(list, ROUTES)) keepDestination(draft, from, to);
  const references = REFERENCES.filter((it) => fits(list, it.list) && !it.builtIn?.includes(from));
  if (references.length === 0) return 0;

  let places = 0;
  const refers = (path: Words): boolean => references.some((it) => holds(it, path) && fits(list, listsFor(it, path)));
  const isOld = (item: unknown): boolean => String(item).normalize('NFC') === from;
  const visit = (schema: Schema, value: unknown, path: Words): void => {
    if (!isLeaf(schema)) {
      for (const [word, part] of partsOf(schema, value))
        visit(schemaUnder(schema, word) as Schema, part, [...path, word]);
      if (shapeOf(schema).is === 'group' || !refers([...path, from]) || !draft.has([...path, from])) return;
      renameEntry(draft, path, from, to);
      places++;
    } else if (refers(path)) {
      const shape = shapeOf(schema);
      const items = shape.is === 'value' && !shape.kind.list ? [value] : itemsIn(value, names);
      if (!items.some(isOld)) return;
      const renamed = items.map((item) => (isOld(item) ? to : item));
      draft.set(path, Array.isArray(value) || renamed.length > 1 ? renamed : to);
      places++;
    }
  };
  visit(configSchema, draft.document, []);
  return places;
}
