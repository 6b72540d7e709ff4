// The kinds of single value that a configuration holds. Parsing a parsed value gives the same value.
import * as z from 'zod';
import { parseDuration, spellSeconds } from '../net/duration.ts';
import { numberKind, parseNumber, type NumberKind } from '../net/numbers.ts';
import { parseRate, spellRate } from '../net/rate.ts';
import { isRefusal, Refusal } from '../net/refusal.ts';
import { didYouMean, isPrintable, quote } from '../net/text.ts';
import { LIMITS } from './limits.ts';

export type Scalar = string | number | boolean;

export interface ValueKind {
  /** What to type, for help texts: "a rate". */
  readonly hint: string;
  /** Words that an editor or a shell can offer. */
  readonly choices?: readonly string[];
  /** What JSON Schema says of the written form. */
  readonly json: Readonly<Record<string, unknown>>;
  /** How a parsed value is written for people, where that differs from JSON. */
  readonly spell?: (value: number) => Scalar;
  /** Takes a list as well as one value. */
  readonly list?: boolean;
  /** What the schema runs. Calling it directly saves zod's work around each of a large file's values. */
  readonly parse: (input: unknown) => unknown;
}

export const valueKinds = new WeakMap<z.core.$ZodType, ValueKind>();

/** The kind of a value's schema, which `describe` and `optional` hide behind a copy. */
export function kindOf(schema: z.core.$ZodType | undefined): ValueKind | undefined {
  return (
    schema && (valueKinds.get(schema) ?? kindOf(schema instanceof z.ZodOptional ? schema.unwrap() : schema._zod.parent))
  );
}

/** Reads one value as the file's would be, or throws a `Refusal`. */
export const parseAs = <T>(schema: z.ZodType<T>, input: unknown): T => (kindOf(schema) as ValueKind).parse(input) as T;

export const keyGenerations = new WeakMap<z.core.$ZodType, number>();

/** Keys that came after their siblings. An abbreviation that fits keys of several generations stays the earliest's. */
export function since<Keys extends Readonly<Record<string, z.core.$ZodType>>>(generation: number, keys: Keys): Keys {
  for (const schema of Object.values(keys)) keyGenerations.set(schema, generation);
  return keys;
}

export type NameOf = (entry: object) => string | undefined;
export const entryNamers = new WeakMap<z.core.$ZodType, NameOf>();

/** An entry that may be written without a name, and then gets one. */
export function namedBy<Entry extends z.ZodObject>(nameOf: NameOf, entry: Entry): Entry {
  entryNamers.set(entry, nameOf);
  return entry;
}

function value<T>(kind: Omit<ValueKind, 'parse'>, parse: (input: unknown) => T): z.ZodType<T> {
  const schema = z.unknown().transform((input, context) => {
    try {
      return parse(input);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      context.issues.push({ code: 'custom', input, message: error.message, params: { fix: error.fix } });
      return z.NEVER;
    }
  });
  valueKinds.set(schema, { ...kind, parse });
  return schema;
}

export function describeShape(input: unknown): string {
  if (input === null || input === undefined) return 'nothing';
  if (isScalar(input)) return quote(String(input));
  return Array.isArray(input) ? 'a list' : 'a group of keys';
}

function isScalar(input: unknown): input is Scalar {
  return typeof input === 'string' || typeof input === 'number' || typeof input === 'boolean';
}

function adviseOnValue(input: unknown): string {
  if (input === null) return 'write it after the colon, in quotes if it starts with # or is the word null';
  return Array.isArray(input) ? 'give one value' : 'write it after the colon, in quotes if it holds { or ": "';
}

export function scalar<T>(kind: Omit<ValueKind, 'parse'>, parse: (text: string) => T): z.ZodType<T> {
  return value(kind, (input) => {
    if (isScalar(input)) return parse(String(input));
    throw new Refusal(`expected ${kind.hint}, found ${describeShape(input)}`, adviseOnValue(input));
  });
}

export const rate = scalar(
  {
    hint: 'a rate',
    json: { type: ['string', 'number'], minimum: 0, examples: ['512kbit', '20mbit', '1gbit'] },
    spell: (bits) => (bits === 0 ? 0 : spellRate(bits)),
  },
  parseRate,
);

function text(
  what: string,
  least: number,
  most: number,
  tidy = (written: string): string => written,
): z.ZodType<string> {
  const json = { type: ['string', 'number', 'boolean'], minLength: least, maxLength: most };
  return scalar({ hint: `a ${what} of up to ${most} characters`, json }, (written) => {
    // The same accented name can be saved composed or decomposed.
    const composed = tidy(written).normalize('NFC');
    if (composed.trim().length < least) throw new Refusal(`the ${what} is empty`, 'write at least one character');
    if (composed.length > most && Array.from(composed).length > most) {
      throw new Refusal(`the ${what} ${quote(composed)} is longer than ${most} characters`, 'shorten it');
    }
    if (!isPrintable(composed)) {
      throw new Refusal(`the ${what} ${quote(composed)} has a control character`, 'remove it');
    }
    return composed;
  });
}

export const name = text('name', 1, LIMITS.nameCharacters);
/** A YAML block of several lines becomes one. */
export const description = text('description', 0, LIMITS.descriptionCharacters, (written) =>
  written.trim().replace(/\s+/g, ' '),
);

const INTERFACE_NAME = /^(?!\.\.?$)[\w.@+-]{1,15}$/;

export function checkInterfaceName(written: string): string {
  if (/^weir-(ifb|\d+$)/.test(written))
    throw new Refusal(`the name ${quote(written)} is kept for Weir's own devices`, 'name the real interface');
  if (INTERFACE_NAME.test(written) && written !== '__proto__') return written;
  throw new Refusal(`${quote(written)} is not an interface name`, 'use up to 15 letters, digits and . _ - + @');
}

export const interfaceName = scalar(
  { hint: 'an interface name', json: { type: 'string', pattern: INTERFACE_NAME.source } },
  checkInterfaceName,
);

export function whole(what: string, min: number, max: number): z.ZodType<number> {
  const kind = numberKind(what, min, max);
  const json = { type: 'integer', minimum: min, maximum: max };
  return scalar({ hint: min === max ? String(min) : `a number from ${min} to ${max}`, json }, (written) =>
    parseNumber(kind, written),
  );
}

const NEVER = 'never';

/** Whole seconds, written with a unit. */
export function timeout(least: number, most: number, { mayBeNever = false } = {}): z.ZodType<string> {
  const hint = `a time from ${spellSeconds(least)} to ${spellSeconds(most)}${mayBeNever ? `, or ${NEVER}` : ''}`;
  return scalar({ hint, json: { type: 'string' } }, (written) => {
    if (mayBeNever && /^(never|0s?)$/i.test(written.trim())) return NEVER;
    const seconds = parseDuration(written);
    if (Number.isInteger(seconds) && seconds >= least && seconds <= most) return spellSeconds(seconds);
    throw new Refusal(`${quote(written)} is out of range`, `give ${hint}`);
  });
}

export const secondsIn = (written: string): number => (written === NEVER ? Infinity : parseDuration(written));

/** A number that may have a name, and keeps it. */
export function named(kind: NumberKind): z.ZodType<string | number> {
  const choices = [...kind.names.keys()];
  const json = { type: ['string', 'integer'], minimum: kind.min, maximum: kind.max, examples: choices };
  return scalar({ hint: `a ${kind.what}`, choices, json }, (written) => {
    const [number, word] = [parseNumber(kind, written), written.trim().toLowerCase()];
    return kind.names.has(word) ? word : number;
  });
}

/** One of a few words, in any letter case, with `-` and `_` alike. */
export function choice<const Word extends string>(what: string, choices: readonly Word[]): z.ZodType<Word> {
  const plain = (word: string): string => word.trim().toLowerCase().replaceAll('_', '-');
  return scalar({ hint: `one of ${choices.join(', ')}`, choices, json: { enum: choices } }, (written) => {
    const found = choices.find((word) => plain(word) === plain(written));
    if (found !== undefined) return found;
    throw new Refusal(
      `${quote(written)} is not a known ${what}`,
      didYouMean(written, choices) ?? `use one of ${choices.join(', ')}`,
    );
  });
}

export const flag = scalar(
  { hint: 'true or false', choices: ['true', 'false'], json: { type: 'boolean' } },
  (written) => {
    if (/^(true|yes|on)$/i.test(written)) return true;
    if (/^(false|no|off)$/i.test(written)) return false;
    throw new Refusal(`${quote(written)} is neither true nor false`, 'write one of the two');
  },
);

export type Items = Scalar | readonly Scalar[];

/** One value, a list, or a string with commas. Without `check`, the items are read later, when the names they may use are known. */
export function items(
  hint: string,
  choices: Iterable<string> = [],
  check?: (written: Items) => unknown,
): z.ZodType<Items> {
  const type = ['string', 'number'];
  const words = [...choices];
  const offered = words.length > 0 ? { examples: words } : {};
  const json = { type: [...type, 'array'], items: { type, ...offered }, minItems: 1, ...offered };
  const read = (input: unknown): Items => {
    if (isScalar(input)) return input;
    if (!Array.isArray(input))
      throw new Refusal(`expected ${hint}, found ${describeShape(input)}`, adviseOnValue(input));
    if (input.length === 0) throw new Refusal('the list is empty', `add ${hint}, or remove the key`);
    if (input.every(isScalar)) return input;
    throw new Refusal(`expected ${hint} in the list, found ${describeShape(input.find((item) => !isScalar(item)))}`);
  };
  return value({ hint, choices: words, json, list: true }, (input) => {
    const written = read(input);
    check?.(written);
    return written;
  });
}
