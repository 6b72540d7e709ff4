// A class's name as a part of an index.
import { createHash } from 'node:crypto';
import { sized } from '../smi/rows.ts';
import { clip } from '../smi/syntax.ts';
import type { Oid } from '../../net/oid.ts';

export const MAX_NAME_OCTETS = 64;
const DIGEST_DIGITS = 12;

/** A name has up to 64 characters, and the index room for 64 octets. One that is too long ends in a digest of itself. */
export function shortName(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_OCTETS) return name;
  const digest = createHash('sha256').update(name).digest('hex').slice(0, DIGEST_DIGITS);
  return `${clip(name, MAX_NAME_OCTETS - DIGEST_DIGITS - 1)}~${digest}`;
}

export const nameIndex = (name: string): Oid => sized(Buffer.from(shortName(name)));
