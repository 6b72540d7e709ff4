// How values of the configuration are written in BWM-MIB.
import type * as z from 'zod';
import { spellSeconds } from '../../../net/duration.ts';
import { MAX_RATE } from '../../../net/rate.ts';
import { Refusal } from '../../../net/refusal.ts';
import { PRIORITY, REAL_TIME } from '../../../policy/bwm/schema.ts';
import { description, kindOf, name, parseAs, secondsIn } from '../../../policy/values.ts';
import type { Side } from '../../bwm/drafts.ts';
import { enumeration, integer32, oneOf, within, type Reading, type Syntax } from '../../smi/syntax.ts';
import { fullName, shortName } from '../../state/class-names.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { displayString, rowStatus, type RowAction } from '../base/conventions.ts';

/** No value is a key that is left out. */
export interface Codec<V> {
  readonly syntax: Syntax;
  show(value: V | undefined): Reading | undefined;
  /** `written` is what the syntax decodes. A `Refusal` means a wrong value. */
  take(written: unknown, side: Side): V | undefined;
}

export function codec<V, Written>(
  syntax: Syntax<Written>,
  show: Codec<V>['show'],
  take: (written: Written, side: Side) => V | undefined,
): Codec<V> {
  return { syntax, show, take };
}

// Radware's module has plain enumerations for these, with the values of the standard conventions.
export const status: Syntax<RowAction> = { ...enumeration(rowStatus.labels ?? {}), decode: rowStatus.decode };
export const truth = oneOf('true', 'false');

export const natural = within(integer32, 0, MAX_INT32);
export const textOf = (room: number): Syntax<string> => within(displayString, 0, room);

/** An enumeration: each label's number and its value, or the reason why it is refused. */
export function coded<const V>(
  labels: Readonly<Record<string, readonly [number, V | undefined | Refusal]>>,
  usual?: NoInfer<V>,
): Codec<V> {
  const all = Object.entries(labels);
  return codec(
    enumeration(Object.fromEntries(all.map(([label, [number]]) => [label, number]))),
    (value = usual) => all.find(([, [, it]]) => it === value)?.[0],
    (label) => {
      const value = labels[label]?.[1];
      if (value instanceof Refusal) throw value;
      return value;
    },
  );
}

/** The same, for labels that count up from `first`. */
export const counted = <const V>(
  first: number,
  labels: Readonly<Record<string, V | undefined | Refusal>>,
  usual?: NoInfer<V>,
): Codec<V> =>
  coded<V>(Object.fromEntries(Object.entries(labels).map(([label, it], at) => [label, [first + at, it]])), usual);

export const feature = (usual: boolean): Codec<boolean> => counted(1, { enable: true, disable: false }, usual);
export const bit = (usual: boolean): Codec<boolean> => counted(0, { false: false, true: true }, usual);

export const ofRadware = (what: string): Refusal => new Refusal(`${what} belong to other products of Radware`);

export function boundsOf(schema: z.ZodType): [least: number, most: number] {
  const { minimum, maximum } = kindOf(schema)?.json as { minimum: number; maximum: number };
  return [minimum, maximum];
}

/** 0 leaves the key out. */
export const amount = (schema: z.ZodType): Codec<number> =>
  codec(
    within(integer32, 0, boundsOf(schema)[1]),
    (value = 0) => value,
    (value) => value || undefined,
  );

export const whole = (schema: z.ZodType, usual: number): Codec<number> =>
  codec(
    within(integer32, ...boundsOf(schema)),
    (value = usual) => value,
    (value) => value,
  );

/** The schema has the last word on the range. */
export const seconds = (schema: z.ZodType<string | undefined>, usual: number, syntax = natural): Codec<string> =>
  codec(
    syntax,
    (value) => (value === undefined ? usual : secondsIn(value)),
    (value) => parseAs(schema, spellSeconds(value)),
  );

export const KBIT = 1000;

/** In kbit/s. 0 and the highest integer both leave the key out, which reads as `none`. */
export const kilobits = (none = 0): Codec<number> =>
  codec(
    natural,
    (rate) => (rate === undefined ? none : Math.round(rate / KBIT)),
    (value) => {
      if (value === 0 || value === MAX_INT32) return undefined;
      if (value * KBIT > MAX_RATE) throw new Refusal(`the highest bandwidth is ${MAX_RATE / KBIT} kbit/s`);
      return value * KBIT;
    },
  );

export const REAL_TIME_PRIORITY = 65_535;

export const priority = codec<string | number, number>(
  { ...within(integer32, 0, REAL_TIME_PRIORITY), refinement: `(0..${PRIORITY.lowest} | ${REAL_TIME_PRIORITY})` },
  (value = PRIORITY.usual) => (value === REAL_TIME ? REAL_TIME_PRIORITY : Number(value)),
  (value) => {
    if (value === REAL_TIME_PRIORITY) return REAL_TIME;
    if (value <= PRIORITY.lowest) return value;
    throw new Refusal(`a priority is 0 to ${PRIORITY.lowest}, or ${REAL_TIME_PRIORITY} for real-time`);
  },
);

/** An empty text leaves the key out. */
export const words = (room: number, schema: z.ZodType<string | undefined> = description): Codec<string> =>
  codec(
    textOf(room),
    (value = '') => value,
    (text) => (text === '' ? undefined : parseAs(schema, text)),
  );

/** The name of one of `names`, which may be given in its short form. */
export const reference = (room: number, names: (side: Side) => Iterable<string>): Codec<string> =>
  codec(
    textOf(room),
    (value = '') => shortName(value, room),
    (text, side) =>
      text === ''
        ? undefined
        : parseAs(
            name,
            fullName(text, () => names(side)),
          ),
  );
