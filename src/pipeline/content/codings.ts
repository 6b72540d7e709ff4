// A test's text as bytes, and the forms in which it and the data are compared.
import { isUtf8 } from 'node:buffer';
import { parseDomainPattern } from '../../net/domain-pattern.ts';
import { Refusal } from '../../net/refusal.ts';
import { grouped, quote } from '../../net/text.ts';
import { KINDS } from './kinds.ts';
import { CONTENT_LIMITS } from './model.ts';
import type { Bytes, Coding, ContentTest } from './model.ts';

export const DEFAULT_CODING: Coding = 'ignore-case';

export const utf8 = (text: string): Bytes => Buffer.from(text).toString('latin1');

const isAscii = (bytes: Bytes): boolean => !/[\x80-\xff]/.test(bytes);

const lowerAscii = (bytes: Bytes): Bytes =>
  isAscii(bytes) ? bytes.toLowerCase() : bytes.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

function lowerUnicode(bytes: Bytes): Bytes {
  if (isAscii(bytes)) return bytes.toLowerCase();
  const buffer = Buffer.from(bytes, 'latin1');
  // Normalising takes quadratic time in a run of combining marks, and no language has long ones.
  const text = (isUtf8(buffer) ? buffer.toString() : bytes).replace(/(\p{M}{30})\p{M}+/gu, '$1');
  // Capitals first, so that ß equals ss. A sigma's small form depends on its place in the word.
  return utf8(text.toUpperCase().toLowerCase().replaceAll('ς', 'σ').normalize());
}

const unchanged = (bytes: Bytes): Bytes => bytes;

export type Fold = (bytes: Bytes) => Bytes;

/** Bytes are equal under a coding when its fold makes the same of them. */
export const FOLDS: Readonly<Record<Coding, Fold>> = {
  'ignore-case': lowerAscii,
  'exact-case': unchanged,
  hex: unchanged,
  international: lowerUnicode,
};

export function bytesOf(text: string, coding: Coding = DEFAULT_CODING): Bytes {
  if (text === '') throw new Refusal('it is empty', 'write what is searched for');
  if (coding !== 'hex') return FOLDS[coding](utf8(text));
  const digits = text.replace(/^0x|[ :]/gi, '');
  if (/^([\da-f]{2})+$/i.test(digits)) return Buffer.from(digits, 'hex').toString('latin1');
  throw new Refusal(`${quote(text)} is not bytes in hexadecimal`, 'write two digits for each byte, like 0d 0a');
}

function wholeNumber(text: string, what: string, least: number, most: number): Bytes {
  const number = /^(0x[\da-f]+|\d+)$/i.test(text) ? Number(text) : NaN;
  if (number >= least && number <= most) return String(number);
  throw new Refusal(`${quote(text)} is not ${what}`, `write a number from ${least} to ${grouped(most)}`);
}

/** A test's text in the form that its field has. Throws a `Refusal` if it has none. */
export function patternOf({ type, text, coding }: ContentTest): Bytes {
  if (KINDS[type].comparison === 'domain') return parseDomainPattern(text);
  switch (type) {
    case 'uri-length':
      return wholeNumber(text, 'a length', 1, CONTENT_LIMITS.sideBytes);
    case 'rpc':
      return wholeNumber(text, 'an RPC program number', 0, 2 ** 32 - 1);
    case 'dce-rpc':
      if (/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(text)) return text.toLowerCase();
      throw new Refusal(`${quote(text)} is not a UUID`, 'write it like e1af8308-5d1f-11c9-91a4-08002b14a0fa');
    case 'file-type':
      return bytesOf(text.replace(/^\*?\./, ''), coding);
    case 'url':
    case 'normalized-url':
      if (!/^https?:\/\/./i.test(text)) return bytesOf(text, coding);
      throw new Refusal(`${type} has only the path and the query`, 'test the host with a filter of type hostname');
    default: {
      const bytes = bytesOf(text, coding);
      const isHeader = type === 'header' || type === 'generic-header';
      if (!KINDS[type].hasValue || !(isHeader ? /[ :]/ : /[ ;=]/).test(bytes)) return bytes;
      throw new Refusal(`${quote(text)} is not a name`, 'write the name alone, and what it holds in value');
    }
  }
}
