// The schema as a flat list of keys, for messages and for the reference.
import * as z from 'zod';
import { configSchema } from './schema.ts';
import { isOptional, shapeOf, type Schema } from './shape.ts';

/** Stands in a path for a key that the user names, such as an interface. */
export const ANY_NAME = 'NAME';

export interface Key {
  /** The keys that lead to this one. Lists add no step. */
  readonly under: readonly string[];
  readonly name: string;
  readonly schema: Schema;
  readonly required: boolean;
  readonly description: string | undefined;
  /** What holds when the key is left out, in words. */
  readonly byDefault: string | undefined;
}

/** What a key's `describe` or `meta` says of it. */
export function notesOn(schema: Schema): Pick<Key, 'description' | 'byDefault'> {
  const { description, byDefault } = z.globalRegistry.get(schema) ?? {};
  return { description, byDefault: typeof byDefault === 'string' ? byDefault : undefined };
}

function keysIn(holder: Schema, under: readonly string[]): Key[] {
  const shape = shapeOf(holder);
  if (shape.is === 'value') return [];
  if (shape.is === 'list') return keysIn(shape.entry, under);
  if (shape.is === 'map') return keysIn(shape.entry, [...under, ANY_NAME]);
  if (shape.is === 'either') return keysIn(shape.group, under);
  return Object.entries(shape.keys).flatMap(([name, schema]) => [
    { under, name, schema, required: !isOptional(schema), ...notesOn(schema) },
    ...keysIn(schema, [...under, name]),
  ]);
}

let keys: readonly Key[] | undefined;

/** Every key of the file, each followed by those inside it. */
export function allKeys(): readonly Key[] {
  return (keys ??= keysIn(configSchema, []));
}
