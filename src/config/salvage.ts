// Reads a document by its schema, explains each fault, and keeps the parts that are sound for the later checks.
import { closest, grouped, quote } from '../net/text.ts';
import type { Path, Problems } from '../policy/problems.ts';
import { describeShape, kindOf } from '../policy/values.ts';
import { adviseOnKey, adviseOnShape } from './key-advice.ts';
import { notesOn } from './keys.ts';
import { CONFIG_VERSION, UNSUPPORTED_KEYS } from './schema.ts';
import { isGroup, isOptional, shapeOf, type Schema, type Shape } from './shape.ts';

type Keys = Readonly<Record<string, Schema>>;

/** Reports a key that does not belong, and returns the key that it was probably meant to be. */
function reportUnknown(key: string, value: unknown, keys: Keys, path: Path, problems: Problems): string | undefined {
  const holder = (path.findLast((step) => typeof step === 'string') ?? '').toLowerCase();
  const where = [...path, key];
  if (Object.hasOwn(UNSUPPORTED_KEYS, holder) && UNSUPPORTED_KEYS[holder]?.includes(key.toLowerCase())) {
    problems.errorInKey(where, `this release does not support ${quote(key)}`, 'remove it');
    return undefined;
  }
  const { fix, meant } = adviseOnKey(key, keys, value, path);
  problems.errorInKey(where, `unknown key ${quote(key)}`, fix);
  return meant;
}

function reportMissing(key: string, schema: Schema, path: Path, problems: Problems): void {
  const meaning = notesOn(schema).description?.replace(/^[A-Z](?=[a-z ])/, (first) => first.toLowerCase());
  const fix = meaning === undefined ? 'add it' : `add it (${meaning})`;
  const isVersion = key === 'version' && path.length === 0;
  problems.error(
    path,
    `the key ${quote(key)} is missing`,
    isVersion ? `start the file with "version: ${CONFIG_VERSION}"` : fix,
  );
}

function salvageGroup(keys: Keys, group: Record<string, unknown>, path: Path, problems: Problems): object {
  const kept: Record<string, unknown> = {};
  const misspelled: [written: string, meant: string][] = [];
  for (const written of Object.keys(group)) {
    const key = written.toLowerCase();
    if (!Object.hasOwn(keys, key)) {
      const meant = reportUnknown(written, group[written], keys, path, problems);
      if (meant !== undefined && Object.hasOwn(keys, meant)) misspelled.push([written, meant]);
      problems.markDamaged(kept);
    } else if (Object.hasOwn(kept, key)) {
      problems.errorInKey([...path, written], `the key ${quote(key)} is given twice`, 'remove one');
    } else {
      kept[key] = salvage(keys[key] as Schema, group[written], [...path, written], problems);
      if (kept[key] === undefined) problems.markDamaged(kept);
    }
  }
  // Reading a misspelled key as the right one finds the errors below it, and keeps its absence from causing others.
  for (const [written, meant] of misspelled) {
    if (Object.hasOwn(kept, meant)) continue;
    const readable = group[written] !== null && closest(written, [meant]) !== undefined;
    kept[meant] = readable ? salvage(keys[meant] as Schema, group[written], [...path, written], problems) : undefined;
  }
  for (const key in keys) {
    const schema = keys[key] as Schema;
    if (Object.hasOwn(kept, key) || isOptional(schema)) continue;
    reportMissing(key, schema, path, problems);
    problems.markLacking(kept);
  }
  return kept;
}

/** The groups and lists that were parsed with no fault, and as what. Parsing one again would give an equal one. */
const sound = new WeakMap<object, Shape>();

const isSound = (value: unknown, shape: Shape): boolean =>
  typeof value === 'object' && sound.get(value as object) === shape;

/**
 * Returns `value` parsed, with nothing in place of each faulty part. Keys may be in any letter case, and a section
 * with nothing under it is empty. Parts of an earlier result are returned as they are, so results must not be changed.
 */
export function salvage(schema: Schema, value: unknown, path: Path, problems: Problems): unknown {
  const shape = shapeOf(schema);
  if (shape.is === 'either') return salvage(isGroup(value) ? shape.group : shape.value, value, path, problems);
  if (shape.is === 'value') return problems.attempt(path, () => shape.kind.parse(value));
  if (isSound(value, shape)) return value;
  const before = problems.found.length;
  const parsed = salvageParts(shape, value, path, problems);
  if (parsed !== undefined && problems.found.length === before) sound.set(parsed, shape);
  return parsed;
}

function salvageParts(
  shape: Shape & { is: 'list' | 'group' | 'map' },
  value: unknown,
  path: Path,
  problems: Problems,
): object | undefined {
  if (shape.is === 'list') {
    const list = value ?? [];
    if (!Array.isArray(list)) {
      const entry = shapeOf(shape.entry);
      const start = entry.is === 'group' && Object.hasOwn(entry.keys, 'name') ? '- name: ' : '- ';
      problems.error(path, `expected a list, found ${describeShape(value)}`, `start each entry with "${start}"`);
    } else if (list.length > shape.most) {
      const key = String(path.at(-1));
      problems.errorInKey(path, `${key} has ${grouped(list.length)} entries; the limit is ${grouped(shape.most)}`);
    } else {
      const entryShape = shapeOf(shape.entry);
      return list.map((entry: unknown, index) =>
        isSound(entry, entryShape) ? entry : salvage(shape.entry, entry, [...path, index], problems),
      );
    }
    return undefined;
  }

  if (value === null && typeof path.at(-1) === 'number') {
    problems.error(path, 'the list has an empty entry', 'remove the "-" that stands alone');
    return undefined;
  }
  const group = value ?? {};
  if (!isGroup(group)) {
    problems.error(path, `expected keys with values, found ${describeShape(value)}`, adviseOnShape(shape, value, path));
    return undefined;
  }
  if (shape.is === 'group') {
    const kept = salvageGroup(shape.keys, group, path, problems);
    if (shape.nameOf === undefined || 'name' in kept || problems.isDamaged(kept)) return kept;
    return { name: shape.nameOf(kept) ?? '(unnamed)', ...kept };
  }
  return Object.fromEntries(
    Object.entries(group).map(([key, entry]) => {
      problems.attempt([...path, key], () => kindOf(shape.key)?.parse(key), true);
      return [key, salvage(shape.entry, entry, [...path, key], problems)];
    }),
  );
}
