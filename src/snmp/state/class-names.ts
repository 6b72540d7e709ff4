// A name as a part of an index.
import { createHash } from 'node:crypto';
import { sized } from '../smi/rows.ts';
import { clip } from '../smi/syntax.ts';
import type { Oid } from '../../net/oid.ts';

export const MAX_NAME_OCTETS = 64;
const DIGEST_DIGITS = { usual: 12, inLittleRoom: 6 };

/** A name has up to 64 characters, and an index room for so many octets. One that is too long ends in a digest of itself. */
export function shortName(name: string, room = MAX_NAME_OCTETS): string {
  if (Buffer.byteLength(name) <= room) return name;
  const digits = room < MAX_NAME_OCTETS ? DIGEST_DIGITS.inLittleRoom : DIGEST_DIGITS.usual;
  return `${clip(name, room - digits - 1)}~${digestOf(name).slice(0, digits)}`;
}

const digestOf = (name: string): string => createHash('sha256').update(name).digest('hex');

/** The name that `text` is a short form of, for any room; or else `text`. */
export function fullName(text: string, names: () => Iterable<string>): string {
  const [, start, digest] = /^(.*)~([\da-f]{6,})$/.exec(text) ?? [];
  if (start === undefined || digest === undefined) return text;
  return [...names()].find((it) => it.startsWith(start) && digestOf(it).startsWith(digest)) ?? text;
}

export const nameIndex = (name: string, room?: number): Oid => sized(Buffer.from(shortName(name, room)));
