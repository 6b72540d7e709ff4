// Reads paths by the schema: keys, which may be abbreviated, and the names of entries, which may not.
import { isNamedList, schemaAt, type Words } from '../../config/changes.ts';
import { adviseOnKey } from '../../config/key-advice.ts';
import { notesOn } from '../../config/keys.ts';
import { salvage } from '../../config/salvage.ts';
import { shapeOf, type Schema } from '../../config/shape.ts';
import { spellPath } from '../../config/statements.ts';
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import { Problems } from '../../policy/problems.ts';
import { keyGenerations, kindOf, interfaceName } from '../../policy/values.ts';
import { isLeaf, type Draft } from './draft.ts';
import { hint, type Offer, type Reader } from './reader.ts';
import { namesFor, namesInterface } from './references.ts';

/** What a path is read against. */
export interface Surroundings {
  readonly draft: Draft;
  /** Where paths start. */
  readonly level: Words;
  /** The machine's interfaces, for completion. */
  readonly interfaces: Words;
}

export interface KeyOffer extends Offer {
  readonly path: Words;
}

/** For a path that was read by the schema. */
export const schemaOf = (path: Words): Schema => schemaAt(path) as Schema;

export function parseValue(schema: Schema, written: unknown): unknown {
  const problems = new Problems();
  const value = salvage(schema, written, [], problems);
  const [problem] = problems.found;
  if (problem !== undefined) throw new Refusal(problem.message, problem.fix);
  return value;
}

function keysOf(schema: Schema): Readonly<Record<string, Schema>> {
  const shape = shapeOf(schema);
  if (shape.is === 'either') return keysOf(shape.group);
  return shape.is === 'group' ? shape.keys : {};
}

/** The schema of the names under `path`, if the user chooses them. */
function namingAt(path: Words): Schema | undefined {
  const schema = schemaOf(path);
  const shape = shapeOf(schema);
  if (shape.is === 'map') return shape.key;
  return shape.is === 'list' && isNamedList(schema) ? keysOf(shape.entry).name : undefined;
}

export const holdsEntries = (path: Words): boolean => namingAt(path) !== undefined;
export const isEntry = (path: Words): boolean => path.length > 0 && holdsEntries(path.slice(0, -1));
export const isListEntry = (path: Words): boolean => path.length > 0 && isNamedList(schemaOf(path.slice(0, -1)));

export function describe(schema: Schema): string | undefined {
  const { description, byDefault } = notesOn(schema);
  return byDefault === undefined ? description : `${description ?? ''} (default: ${byDefault})`;
}

/** Looking help up is the dearest part of a pasted line. */
const described = new WeakMap<Schema, readonly Offer[]>();

/** The keys under `path`. An entry's name is a word of its path, and not among them. */
export function keysAt(path: Words): KeyOffer[] {
  const schema = schemaOf(path);
  const keys =
    described.get(schema) ??
    Object.entries(keysOf(schema)).map(([word, it]) => ({
      word,
      help: describe(it),
      generation: keyGenerations.get(it),
    }));
  described.set(schema, keys);
  const hidden = isListEntry(path) ? 'name' : undefined;
  return keys.filter(({ word }) => word !== hidden).map((key) => ({ ...key, path: [...path, key.word] }));
}

export function adviceAt(path: Words): (typed: string) => string {
  return (typed) =>
    typed === 'name' && isListEntry(path)
      ? 'use "rename" to change a name'
      : adviseOnKey(typed, keysOf(schemaOf(path)), undefined, path).fix.replace(', not indented', '');
}

/** What may stand for a value, or for the name of a new entry, at `path`. */
export function valueOffers(schema: Schema, path: Words, { draft, interfaces }: Surroundings): Offer[] {
  const kind = kindOf(schema);
  const words = [...(kind?.choices ?? []), ...namesFor(draft, path)];
  return [...words, ...(kind === kindOf(interfaceName) || namesInterface(path) ? interfaces : [])].map((word) => ({
    word,
  }));
}

function nameOffers(list: Words, around: Surroundings, mayBeNew: boolean): Offer[] {
  const existing = around.draft.wordsUnder(list).map((word) => {
    const description = around.draft.get([...list, word, 'description']);
    return { word, help: typeof description === 'string' ? description : undefined };
  });
  const naming = namingAt(list) as Schema;
  const first = hint('name', describe(naming) ?? kindOf(naming)?.hint.replace(/^./, (it) => it.toUpperCase()));
  return [first, ...existing, ...(mayBeNew ? valueOffers(naming, [...list, ''], around) : [])];
}

export function readName(reader: Reader, list: Words, around: Surroundings, mayBeNew: boolean): string {
  const written = reader.text('a name', () => nameOffers(list, around, mayBeNew));
  return String(parseValue(namingAt(list) as Schema, written));
}

/** Reads the next word of a path. None if the words have run out. */
export function readStep(
  reader: Reader,
  path: Words,
  around: Surroundings,
  { mayBeNew = false, leaves = true } = {},
): Words | undefined {
  if (!holdsEntries(path)) {
    const keys = keysAt(path);
    // A leaf that is typed all the same gets a better answer from the command than "unknown key".
    const allowed = leaves || reader.hasMore() ? keys : keys.filter((key) => !isLeaf(schemaOf(key.path)));
    return reader.optionalKeyword('key', allowed, adviceAt(path))?.path;
  }
  if (reader.hasMore()) return [...path, readName(reader, path, around, mayBeNew)];
  reader.offer(() => nameOffers(path, around, mayBeNew));
  return undefined;
}

/** Reads as far as the words go, or up to a value. */
export function readPath(reader: Reader, around: Surroundings, options?: Parameters<typeof readStep>[3]): Words {
  let path = around.level;
  for (let next; !isLeaf(schemaOf(path)) && (next = readStep(reader, path, around, options));) path = next;
  return path;
}

function leadsToEntries(path: Words): boolean {
  return holdsEntries(path) || keysAt(path).some((key) => leadsToEntries(key.path));
}

/** Reads the path of an entry, and the one of `ends` that follows it. */
export function readEntry(reader: Reader, around: Surroundings, ends: readonly Offer[]): { path: Words; end: string } {
  for (let path = around.level; ;) {
    if (holdsEntries(path)) path = [...path, readName(reader, path, around, false)];
    const keys = keysAt(path).filter((key) => leadsToEntries(key.path));
    const choices: (Offer | KeyOffer)[] = [...(isEntry(path) ? ends : []), ...keys];
    if (choices.length === 0) throw new Refusal('there are no entries under this level', 'go "up" first');
    const next = reader.keyword('word', choices);
    if (!('path' in next)) return { path, end: next.word };
    path = next.path;
  }
}

/** Refuses a path that leads nowhere, and names its first word that is missing. */
export function mustExist(draft: Draft, path: Words): void {
  if (draft.has(path)) return;
  const at = path.findIndex((_, index) => !draft.has(path.slice(0, index + 1)));
  const [holder, word] = [path.slice(0, at), path[at] ?? ''];
  if (!holdsEntries(holder)) throw new Refusal(`${spellPath([...holder, word])} is not set`);
  throw new Refusal(
    `there is no ${quote(word)} under ${spellPath(holder)}`,
    didYouMean(word, draft.wordsUnder(holder)),
  );
}
