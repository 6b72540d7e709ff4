// Values that the service shows only as masks.
import type * as z from 'zod';
import { scalar, valueKinds, type ValueKind } from './values.ts';

export const MASK_PREFIX = 'masked:';

/** A mask that has lost some digits still counts, so that it cannot pass for a password. */
export const isMask = (text: string): boolean => text.startsWith(MASK_PREFIX);

/**
 * Marks a text as a secret, and lets a mask stand in for it. A mask holds only among keys of the same `sort`, which is
 * a part of every mask and so never changes. The messages of `schema` must not quote the text.
 */
export function secret(sort: string, schema: z.ZodType<string>): z.ZodType<string> {
  const kind = valueKinds.get(schema) as ValueKind;
  return scalar(kind, (text) => (isMask(text) ? text : (kind.parse(text) as string))).meta({ secret: sort });
}
