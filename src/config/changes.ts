// The difference between two configurations, as values that can be shown, sent, and made again on a third.
import { isDeepStrictEqual } from 'node:util';
import type { Path } from '../policy/problems.ts';
import { configSchema } from './schema.ts';
import { isGroup, shapeOf, type Schema } from './shape.ts';

/** The way to a value, as the shell writes it: keys, and the names of list entries. */
export type Words = readonly string[];

export type Change =
  /** A value that is set, changed or deleted, or a list entry that is added or deleted. */
  | {
      readonly path: Words;
      readonly before?: unknown;
      readonly after?: unknown;
      /** The entry that a new one comes before; none at the end of its list. */
      readonly precedes?: string | undefined;
      /** How many words of the path lead to the outermost group or list that this change makes on its way. */
      readonly makes?: number;
    }
  /** The entries that a list keeps stand in another order. */
  | { readonly path: Words; readonly order: { readonly before: Words; readonly after: Words } };

export type Entry = Readonly<Record<string, unknown>> & { readonly name: string };
type Group = Readonly<Record<string, unknown>>;

/** Whether a schema is of a list whose entries go by their names. */
export function isNamedList(schema: Schema): boolean {
  const shape = shapeOf(schema);
  const entry = shape.is === 'list' ? shapeOf(shape.entry) : undefined;
  return entry?.is === 'group' && Object.hasOwn(entry.keys, 'name');
}

/** The schema of what one word leads to. */
export function schemaUnder(schema: Schema, word: string): Schema | undefined {
  const shape = shapeOf(schema);
  if (shape.is === 'either') return schemaUnder(shape.group, word);
  if (shape.is === 'group') return Object.hasOwn(shape.keys, word) ? shape.keys[word] : undefined;
  return shape.is === 'value' ? undefined : shape.entry;
}

export function schemaAt(path: Words): Schema | undefined {
  return path.reduce<Schema | undefined>((schema, word) => schema && schemaUnder(schema, word), configSchema);
}

/** The words for a path that counts list entries, as a problem's does. */
export function wordsAt(document: unknown, path: Path): string[] {
  let value = document;
  return path.map((step) => {
    value = (value as Record<string | number, unknown> | undefined)?.[step];
    return typeof step === 'number' && isGroup(value) && typeof value.name === 'string' ? value.name : String(step);
  });
}

const own = (group: Group, key: string): unknown => (Object.hasOwn(group, key) ? group[key] : undefined);

function diffLists(
  schema: Schema,
  before: readonly Entry[],
  after: readonly Entry[],
  path: Words,
  out: Change[],
): void {
  const entrySchema = schemaUnder(schema, '') as Schema;
  const earlier = new Map(before.map((entry) => [entry.name, entry]));
  const later = new Set(after.map(({ name }) => name));
  const kept: string[] = [];
  for (const entry of before) {
    if (later.has(entry.name)) kept.push(entry.name);
    else out.push({ path: [...path, entry.name], before: entry });
  }
  const order = [...later].filter((name) => earlier.has(name));
  if (order.some((name, at) => name !== kept[at])) out.push({ path, order: { before: kept, after: order } });
  let passed = 0;
  for (const entry of after) {
    const was = earlier.get(entry.name);
    if (was === undefined) out.push({ path: [...path, entry.name], after: entry, precedes: order[passed] });
    else if (was !== entry) diffAt(entrySchema, was, entry, [...path, entry.name], out);
    if (was !== undefined) passed++;
  }
}

function diffAt(schema: Schema, before: unknown, after: unknown, path: Words, out: Change[]): void {
  if (before === after) return;
  const found = out.length;
  // What is new is told part by part, so that two people can each add to a section that neither had.
  if (Array.isArray(after) && isNamedList(schema)) {
    diffLists(schema, (before ?? []) as Entry[], after as Entry[], path, out);
  } else if (isGroup(after) && (before === undefined || isGroup(before))) {
    for (const key of new Set([...Object.keys(before ?? {}), ...Object.keys(after)])) {
      const [was, is] = [own(before ?? {}, key), own(after, key)];
      if (was !== is) diffAt(schemaUnder(schema, key) as Schema, was, is, [...path, key], out);
    }
  } else if (!isDeepStrictEqual(before, after)) {
    out.push({ path, before, after });
  }
  if (before !== undefined) return;
  if (out.length === found) out.push({ path, after });
  for (let at = found; at < out.length; at++) {
    const change = out[at] as Change;
    if (!('order' in change) && change.path.length > path.length) out[at] = { ...change, makes: path.length };
  }
}

/** Both sides hold parsed values, but may be incomplete. Parts that they share by reference cost nothing. */
export function diff(before: object, after: object): Change[] {
  const changes: Change[] = [];
  diffAt(configSchema, before, after, [], changes);
  return changes;
}
