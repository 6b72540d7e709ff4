// What follows `set`: a path and its value, and then any further keys of the same entry.
import { isDeepStrictEqual } from 'node:util';
import type { Words } from '../../config/changes.ts';
import { isGroup, shapeOf, type Schema } from '../../config/shape.ts';
import { kindOf } from '../../policy/values.ts';
import { spellPath, statementsOf } from '../../config/statements.ts';
import { Refusal } from '../../net/refusal.ts';
import type { Scalar } from '../../policy/values.ts';
import { isLeaf, type Draft } from './draft.ts';
import {
  adviceAt,
  describe,
  isEntry,
  keysAt,
  parseValue,
  readStep,
  schemaOf,
  valueOffers,
  type KeyOffer,
  type Surroundings,
} from './paths.ts';
import { hint, matching, type Offer, type Offers, type Reader } from './reader.ts';
import { itemsIn, namesFor } from './references.ts';

export interface Assignment {
  readonly path: Words;
  /** None for a group or an entry, which is only made. */
  readonly value?: unknown;
  /** The value joins those that are there. */
  readonly adds?: boolean;
}

const OPEN: Offer = { word: '[', help: 'Several values, up to ]', is: 'hint' };
const CLOSE: Offer = { word: ']', help: 'End the list', is: 'hint' };
const ADD: Offer = { word: '+', help: 'Add to the values, rather than replace them', is: 'hint' };

/** The schema of one typed word. */
function singleOf(schema: Schema): Schema {
  const shape = shapeOf(schema);
  if (shape.is === 'either') return singleOf(shape.value);
  if (shape.is === 'list') return singleOf(shape.entry);
  return shape.is === 'value' ? shape.schema : schema;
}

export function takesList(schema: Schema): boolean {
  const shape = shapeOf(schema);
  return shape.is === 'value' ? shape.kind.list === true : shape.is === 'list' && isLeaf(schema);
}

/** As a file would give it: 443 is a number, and 007 is text. */
function asInFile(text: string): Scalar {
  const number = Number(text);
  return Number.isFinite(number) && String(number) === text ? number : text;
}

/** Reads one word, or several in brackets. */
export function readItems(reader: Reader, what: string, offers: Offers): Scalar | Scalar[] {
  reader.offer((typed) => [...offers(typed), OPEN]);
  if (!reader.sign('[')) return asInFile(reader.text(what, offers));
  const items: Scalar[] = [];
  while (!reader.sign(']')) items.push(asInFile(reader.text(`${what} or "]"`, (typed) => [...offers(typed), CLOSE])));
  return items;
}

/** It would not fit a line, and its words are offered one by one anyway. */
const LONG_CHOICE = /^one of .{60,}/;

function readValue(reader: Reader, path: Words, around: Surroundings): Assignment {
  const schema = schemaOf(path);
  const single = singleOf(schema);
  const what = kindOf(single)?.hint ?? 'a value';
  const offers = (): Offer[] => {
    const now = around.draft.get(path);
    const current = now === undefined || isGroup(now) ? '' : `. Now ${statementsOf(schema, now).join()}`;
    return [
      hint(what.replace(/^an? /, '').replace(LONG_CHOICE, 'one of these'), `${describe(schema) ?? ''}${current}`),
      ...valueOffers(single, path, around),
    ];
  };
  if (!takesList(schema)) return { path, value: parseValue(schema, reader.text(what, offers)) };

  // A plus with nothing after it is a name.
  const adds = reader.peek()?.text === ADD.word && reader.peek(1) !== undefined;
  if (adds) reader.skip();
  const items = readItems(reader, what, offers);
  return { path, adds, value: parseValue(schema, shapeOf(schema).is === 'list' ? [items].flat() : items) };
}

/** Whether a value comes next, where a key could too. */
function isValueNext(reader: Reader, path: Words): boolean {
  const schema = schemaOf(path);
  if (shapeOf(schema).is !== 'either') {
    if (takesList(schema)) reader.offer(() => [ADD]);
    return isLeaf(schema);
  }
  reader.offer(() => keysAt(path));
  const typed = reader.peek()?.text ?? '';
  return kindOf(singleOf(schema))?.choices?.includes(typed) === true || matching(typed, keysAt(path)).length === 0;
}

/** The keys that may follow a value: those beside it, and those further out in its entry. */
function keysAfter(path: Words, level: Words): KeyOffer[] {
  const keys = new Map<string, KeyOffer>();
  for (let holder = path.slice(0, -1); holder.length >= level.length; holder = holder.slice(0, -1)) {
    for (const key of keysAt(holder)) if (!keys.has(key.word)) keys.set(key.word, key);
    if (holder.length <= 1 || isEntry(holder)) break;
  }
  return [...keys.values()];
}

export function readAssignments(reader: Reader, around: Surroundings): Assignment[] {
  const assignments: Assignment[] = [];
  for (let path = around.level; ;) {
    if (path !== around.level && isValueNext(reader, path)) {
      assignments.push(readValue(reader, path, around));
      const holder = path.slice(0, -1);
      const advise = (typed: string): string =>
        adviceAt(holder)(typed).replace(
          /^the keys here/,
          'text with spaces needs quotes, several values need [ ], and $&',
        );
      const next = reader.optionalKeyword('key', keysAfter(path, around.level), advise);
      if (next === undefined) return assignments;
      path = next.path;
      continue;
    }
    const next = readStep(reader, path, around, { mayBeNew: true });
    if (next === undefined && path === around.level) throw new Refusal('the command is incomplete: a path must follow');
    if (next === undefined) return [...assignments, { path }];
    path = next;
  }
}

export const itemsAt = (draft: Draft, path: Words, value = draft.get(path)): Scalar[] =>
  itemsIn(value, new Set(String(value).includes(',') ? namesFor(draft, path) : []));

/** Returns a warning if one value has taken the place of several, which on other routers it would have joined. */
export function assign(draft: Draft, { path, value, adds }: Assignment): string | undefined {
  if (value === undefined) {
    draft.make(path);
    return undefined;
  }
  const [schema, old] = [schemaOf(path), draft.get(path)];
  if (old === undefined || !takesList(schema)) {
    draft.set(path, value);
  } else if (adds) {
    const had = itemsAt(draft, path);
    const known = new Set(had.map(String));
    const fresh = itemsAt(draft, path, value).filter((item) => !known.has(String(item)));
    if (fresh.length > 0) draft.set(path, [...had, ...fresh]);
  } else if (!isDeepStrictEqual(statementsOf(schema, old), statementsOf(schema, value))) {
    draft.set(path, value);
    const lost = itemsAt(draft, path, old).length;
    const key = spellPath(path.slice(-1));
    if (lost > 1 && itemsAt(draft, path).length === 1) {
      return `this replaces the ${lost} values of ${key}; "${key} + VALUE" adds one`;
    }
  }
  return undefined;
}
