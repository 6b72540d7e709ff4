// Where the configuration names its own entries. This is all that the shell knows of particular sections.
import { isNamedList, schemaUnder, type Words } from '../../config/changes.ts';
import { configSchema } from '../../config/schema.ts';
import { shapeOf, type Schema } from '../../config/shape.ts';
import { DIRECTIONS } from '../../pipeline/model.ts';
import type { Scalar } from '../../policy/values.ts';
import type { Rename } from '../../service/protocol.ts';
import { isLeaf, partsOf, type Draft } from './draft.ts';

/** In these paths `*` stands for any name. */
interface Reference {
  /** The list whose entries are named. Its `*` is the same word as in the path of what names them. */
  readonly list: Words;
  /** How the paths end that hold such a name. */
  readonly endings: readonly Words[];
  /** Words that may stand there too, and that name no entry. */
  readonly builtIn?: Words;
}

const CLASSES = ['cbq', '*', 'classes'];

const REFERENCES: readonly Reference[] = [
  { list: CLASSES, endings: [[...CLASSES, '*', 'parent']], builtIn: DIRECTIONS },
  {
    list: ['networks'],
    endings: [
      ['match', 'src'],
      ['match', 'dst'],
    ],
  },
  {
    list: ['schedules'],
    endings: [
      ['match', 'schedule'],
      [...CLASSES, '*', 'during', '*'],
    ],
  },
];

const fits = (path: Words, pattern: Words): boolean =>
  path.length === pattern.length && pattern.every((word, at) => word === '*' || word === path[at]);

const holds = ({ endings }: Reference, path: Words): boolean =>
  endings.some((ending) => fits(path.slice(-ending.length), ending));

const listFor = ({ list }: Reference, path: Words): Words =>
  list.map((word, at) => (word === '*' ? (path[at] ?? '') : word));

/** The names that may stand at `path`, as its value or, for an entry, as its last word. */
export function namesFor(draft: Draft, path: Words): string[] {
  return REFERENCES.filter((it) => holds(it, path)).flatMap((it) => [
    ...(it.builtIn ?? []),
    ...draft.wordsUnder(listFor(it, path)),
  ]);
}

export function isBuiltIn(list: Words, name: string): boolean {
  return REFERENCES.some((it) => fits(list, it.list) && it.builtIn?.includes(name));
}

/** What the service must hear of a renamed entry, if it is one with counters. */
export function classRename(list: Words, from: string, to: string): Rename[] {
  return fits(list, CLASSES) ? [{ interface: list[1] ?? '', from, to }] : [];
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

/** Renames an entry where it stands, and wherever it is named. Returns the number of those places. */
export function rename(draft: Draft, list: Words, from: string, to: string): number {
  const names = new Set(draft.wordsUnder(list));
  renameEntry(draft, list, from, to);
  const reference = REFERENCES.find((it) => fits(list, it.list));
  if (reference === undefined || isBuiltIn(list, from)) return 0;

  let places = 0;
  const refers = (path: Words): boolean => holds(reference, path) && fits(listFor(reference, path), list);
  const isOld = (item: unknown): boolean => String(item).normalize('NFC') === from;
  const visit = (schema: Schema, value: unknown, path: Words): void => {
    if (!isLeaf(schema)) {
      for (const [word, part] of partsOf(schema, value))
        visit(schemaUnder(schema, word) as Schema, part, [...path, word]);
      if (!isNamedList(schema) || !refers([...path, from]) || !draft.has([...path, from])) return;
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
