// A field is a column, apart from the tables that have it: the draft's, the running one's, and those of other views.
import { Refusal } from '../../../net/refusal.ts';
import type { Change } from '../../bwm/change.ts';
import type { Side } from '../../bwm/drafts.ts';
import type { Item, Named } from '../../bwm/items.ts';
import { unlessEmpty, withKeys } from '../../engine/edit.ts';
import type { Reading, Syntax } from '../../smi/syntax.ts';
import { shortName } from '../../state/class-names.ts';
import { counted, ofRadware, textOf, type Codec } from './codecs.ts';

export interface Field<E extends Named> {
  readonly syntax: Syntax;
  /** That of the running table's column, if it differs. */
  readonly currentSyntax?: Syntax;
  readonly about: string;
  readonly read: (item: Item<E>, side: Side) => Reading | undefined;
  /** It is not called with the value that the column read before the SET, unless the field `insists`. */
  readonly write?: ((item: Item<E>, value: unknown, change: Change) => Item<E>) | undefined;
  readonly insists?: boolean;
}

export function field<E extends Named, Written>(
  syntax: Syntax<Written>,
  about: string,
  read: Field<E>['read'],
  write?: (item: Item<E>, value: Written, change: Change) => Item<E>,
): Field<E> {
  return { syntax, about, read, write: write as Field<E>['write'] };
}

type Changes<T> = { readonly [Key in keyof T]?: T[Key] | undefined };

export const changed = <E extends Named>(item: Item<E>, changes: Changes<E>): Item<E> => ({
  ...item,
  entry: withKeys(item.entry, changes),
});

/** Changes keys inside a group. It may then lack some, which updateRules would refuse. */
export const changedIn = <E extends Named, Key extends keyof E>(
  item: Item<E>,
  key: Key,
  changes: Changes<NonNullable<E[Key]>>,
): Item<E> => changed(item, { [key]: unlessEmpty(withKeys<object>(item.entry[key] as object, changes)) } as Changes<E>);

export const holding = <E extends Named>(item: Item<E>, values: object): Item<E> => ({
  ...item,
  held: { ...item.held, ...values },
});

interface FieldMakers<E extends Named> {
  /** The field of one key. */
  readonly key: <Key extends keyof E>(key: Key, codec: Codec<NonNullable<E[Key]>>, about: string) => Field<E>;
  /** That of a key in a group. `usual` is what it reads as where the group leaves it out. */
  readonly inner: <Group extends keyof E, Key extends keyof NonNullable<E[Group]>>(
    group: Group,
    key: Key,
    codec: Codec<NonNullable<NonNullable<E[Group]>[Key]>>,
    about: string,
    options?: { readonly usual?: NonNullable<NonNullable<E[Group]>[Key]>; readonly isEssential?: boolean },
  ) => Field<E>;
}

export const fieldsOf = <E extends Named>(): FieldMakers<E> => ({
  key: (key, codec, about) => ({
    syntax: codec.syntax,
    about,
    read: ({ entry }) => codec.show(entry[key] ?? undefined),
    write: (item, written, change) => changed(item, { [key]: codec.take(written, change) } as Changes<E>),
  }),
  inner: (group, key, codec, about, { usual, isEssential } = {}) => ({
    syntax: codec.syntax,
    about,
    read: ({ entry }) => codec.show(entry[group] ? (entry[group][key] ?? usual) : undefined),
    write(item, written, change) {
      const value = codec.take(written, change);
      if (value === undefined && isEssential) return changed(item, { [group]: undefined } as Changes<E>);
      return changedIn(item, group, { [key]: value } as Changes<NonNullable<E[typeof group]>>);
    },
  }),
});

export const nameField = <E extends Named>(room: number, about: string): Field<E> =>
  field(textOf(room), about, ({ entry }) => shortName(entry.name, room));

/** For a part of the index that the module lets a manager write. */
export const repeatable = <E extends Named>(part: Field<E>): Field<E> => ({
  ...part,
  about: `${part.about} A SET may only repeat it.`,
  write() {
    throw new Refusal("the value is a part of the row's index", 'make another row');
  },
});

const BUILT_IN = ofRadware('built-in and intrusion signatures');
export const ORIGIN = counted(1, { regular: true, static: BUILT_IN, ids: BUILT_IN, idsStatic: BUILT_IN }, true);

/** Who defined a row. */
export const originField = <E extends Named>(codec = ORIGIN): Field<E> =>
  field(
    codec.syntax,
    "Always regular; the other kinds are Radware's own signatures, and are refused.",
    () => 'regular',
    (item, value, change) => {
      codec.take(value, change);
      return item;
    },
  );
