// Finds the secrets of a configuration, by the marks in its schema.
import * as z from 'zod';
import type { Path } from '../policy/problems.ts';
import { isMask } from '../policy/secret.ts';
import { isNamedList, schemaAt, type Change, type Words } from './changes.ts';
import { allKeys } from './keys.ts';
import { configSchema } from './schema.ts';
import { isGroup, shapeOf, type Schema, type Shape } from './shape.ts';

/** Gives what is to stand in place of a secret or its mask. */
export type Replace = (text: string, sort: string, path: Path) => string;

/** None for what is not a secret. */
function sortOf(shape: Shape): string | undefined {
  const sort = shape.is === 'value' ? z.globalRegistry.get(shape.schema)?.secret : undefined;
  return typeof sort === 'string' ? sort : undefined;
}

function partsOf(shape: Shape): Schema[] {
  if (shape.is === 'value') return [];
  if (shape.is === 'either') return [shape.value, shape.group];
  return shape.is === 'group' ? Object.values(shape.keys) : [shape.entry];
}

const holders = new WeakMap<Schema, boolean>();

function holdsSecrets(schema: Schema): boolean {
  const shape = shapeOf(schema);
  const holds = holders.get(schema) ?? (sortOf(shape) !== undefined || partsOf(shape).some(holdsSecrets));
  holders.set(schema, holds);
  return holds;
}

function replaceAt(schema: Schema | undefined, value: unknown, path: Path, replace: Replace): unknown {
  if (schema === undefined || !holdsSecrets(schema)) return value;
  const shape = shapeOf(schema);
  if (shape.is === 'either') return replaceAt(isGroup(value) ? shape.group : shape.value, value, path, replace);
  if (shape.is === 'value') return typeof value === 'string' ? replace(value, sortOf(shape) ?? '', path) : value;
  if (shape.is === 'list') {
    if (!Array.isArray(value)) return value;
    const entries = value.map((entry: unknown, at) => replaceAt(shape.entry, entry, [...path, at], replace));
    return entries.some((entry, at) => entry !== value[at]) ? entries : value;
  }
  if (!isGroup(value)) return value;
  let group = value;
  for (const [key, inner] of Object.entries(value)) {
    const under = shape.is === 'map' ? shape.entry : Object.hasOwn(shape.keys, key) ? shape.keys[key] : undefined;
    const replaced = replaceAt(under, inner, [...path, key], replace);
    if (replaced !== inner) group = { ...group, [key]: replaced };
  }
  return group;
}

/** `config` holds parsed values, but may be incomplete. What does not change is shared with it. */
export function replaceSecrets<Document extends object>(config: Document, replace: Replace): Document {
  return replaceAt(configSchema, config, [], replace) as Document;
}

export function replaceInChanges(changes: readonly Change[], replace: Replace): Change[] {
  return changes.map((change) => {
    const schema = schemaAt(change.path);
    if ('order' in change || schema === undefined || !holdsSecrets(schema)) return change;
    const [before, after] = [change.before, change.after].map((it) => replaceAt(schema, it, change.path, replace));
    return { ...change, before, after };
  });
}

/** As `replaceInChanges`, and also where a secret is the name of an entry. */
export function hideInChanges(changes: readonly Change[], hide: Replace): Change[] {
  const entryName = (list: Words, word: string): string => {
    const [schema, path] = [schemaAt(list), [...list, word, 'name']];
    return schema && isNamedList(schema) ? (replaceAt(schemaAt(path), word, path, hide) as string) : word;
  };
  return replaceInChanges(changes, hide).map((change) => {
    if (!holdsSecrets(schemaAt(change.path.slice(0, 1)) ?? configSchema)) return change;
    const path = change.path.map((word, at) => entryName(change.path.slice(0, at), word));
    if (!('order' in change))
      return { ...change, path, precedes: change.precedes && entryName(change.path.slice(0, -1), change.precedes) };
    const [before = [], after = []] = [change.order.before, change.order.after].map((names) =>
      names.map((it) => entryName(change.path, it)),
    );
    return { path, order: { before, after } };
  });
}

/** Secrets and masks alike. */
export function secretsIn(config: object): { text: string; sort: string }[] {
  const found: ReturnType<typeof secretsIn> = [];
  replaceSecrets(config, (text, sort) => {
    found.push({ text, sort });
    return text;
  });
  return found;
}

export const hasMasks = (config: object): boolean => secretsIn(config).some(({ text }) => isMask(text));
export const hasBareSecrets = (config: object): boolean => secretsIn(config).some(({ text }) => !isMask(text));

/** The keys that a secret follows in a command. For a secret name, that is the key of its list. */
export const secretKeyNames = (): string[] =>
  allKeys().flatMap(({ under, name, schema }) =>
    sortOf(shapeOf(schema)) === undefined ? [] : name === 'name' ? under.slice(-1) : name,
  );
