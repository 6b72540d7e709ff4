import * as z from 'zod';
import { entryNamers, kindOf, type NameOf, type ValueKind } from '../policy/values.ts';

export type Schema = z.core.$ZodType;

/** A schema as the code that walks configurations needs it. */
export type Shape =
  | { readonly is: 'value'; readonly schema: Schema; readonly kind: ValueKind }
  /** `nameOf` names a list's entry that was written without a name. */
  | { readonly is: 'group'; readonly keys: Readonly<Record<string, Schema>>; readonly nameOf?: NameOf | undefined }
  | { readonly is: 'list'; readonly entry: Schema; readonly most: number }
  | { readonly is: 'map'; readonly key: Schema; readonly entry: Schema }
  /** One value, or a group of keys. */
  | { readonly is: 'either'; readonly value: Schema; readonly group: Schema };

export function isGroup(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isOptional(schema: Schema): boolean {
  return schema instanceof z.ZodOptional;
}

function analyse(schema: Schema): Shape {
  if (schema instanceof z.ZodOptional) return shapeOf(schema.unwrap());
  if (schema instanceof z.ZodObject) return { is: 'group', keys: schema.shape, nameOf: entryNamers.get(schema) };
  if (schema instanceof z.ZodRecord) return { is: 'map', key: schema.keyType, entry: schema.valueType };
  if (schema instanceof z.ZodArray) {
    const limit = schema.def.checks?.find((check) => check instanceof z.core.$ZodCheckMaxLength);
    return { is: 'list', entry: schema.element, most: limit?._zod.def.maximum ?? Infinity };
  }
  const [value, group] = schema instanceof z.ZodUnion ? schema.options : [];
  if (value && group) return { is: 'either', value, group };
  const kind = kindOf(schema);
  if (kind === undefined) throw new Error(`a ${schema._zod.def.type} schema has no place in the configuration`);
  return { is: 'value', schema, kind };
}

const shapes = new WeakMap<Schema, Shape>();

export function shapeOf(schema: Schema): Shape {
  const shape = shapes.get(schema) ?? analyse(schema);
  shapes.set(schema, shape);
  return shape;
}
