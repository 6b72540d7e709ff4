// One description gives a table of the draft and the table of what runs.
import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { derived } from '../../../net/derived.ts';
import { compareOids, type Oid } from '../../../net/oid.ts';
import { name as nameSchema, parseAs } from '../../../policy/values.ts';
import { changeOf, STAGE, type Change } from '../../bwm/change.ts';
import type { Side } from '../../bwm/drafts.ts';
import type { Item, ItemMap, Kind, Named } from '../../bwm/items.ts';
import { unlessRefused } from '../../bwm/members.ts';
import { SetError, type Assignment } from '../../engine/edit.ts';
import { checkAction, isActiveAfter, type RowState } from '../../engine/row-status.ts';
import { table, type Column, type Creation, type Table } from '../../smi/declare.ts';
import { SortedRows, unsized, type Row } from '../../smi/rows.ts';
import { toWire, type Reading } from '../../smi/syntax.ts';
import { nameIndex } from '../../state/class-names.ts';
import type { RowAction } from '../base/conventions.ts';
import { status } from './codecs.ts';
import type { Field } from './fields.ts';

/** After `rsBWM`: the table without "Table", its row, and what its columns start with; and then its place. */
type Naming = readonly [table: string, entry: string, prefix: string, at: string];
/** Its number in the draft's table and in the running one, or 0 where it is missing, and the rest of its name. */
export type Placed<E extends Named> = readonly [id: number, currentId: number, name: string, field: Field<E>];
export type Made<E extends Named> = readonly [id: string, item: Item<E>];

export interface View<E extends Named> {
  readonly kind: Kind<E>;
  readonly modify: Naming;
  readonly current: Naming;
  /** What the rows are, as the start of a sentence. */
  readonly about: string;
  readonly index: readonly string[];
  /** None for a row that these tables cannot show. */
  readonly indexOf: (item: Item<E>) => Oid | undefined;
  /** Whether the running table shows an entry; by default it has all. */
  readonly runs?: (entry: E) => boolean;
  readonly columns: readonly Placed<E>[];
  /** The number and the name of the status column. Without one, the rows are fixed. */
  readonly status?: readonly [id: number, name: string];
  /** A new row, unless there can be none with this index. */
  readonly make?: (index: Oid, side: Side) => Made<E> | undefined;
  /** For further columns of another table's rows: a row without them. */
  readonly reset?: (item: Item<E>) => Item<E>;
}

interface ItemRow<E extends Named> extends Row {
  readonly id: string;
  readonly item: Item<E>;
}

/** A row while a SET changes it. */
interface Changing<E extends Named> {
  readonly before: Item<E>;
  item: Item<E>;
}

/** Splits a name of up to `room` octets from the start of an index. It must be one that the file would keep as it is. */
export function nameIn(index: Oid, room: number): [name: string, rest: Oid] | undefined {
  const length = (index[0] ?? 0) + 1;
  const bytes = unsized(index.slice(0, length));
  if (bytes === undefined || bytes.length > room || !isUtf8(bytes)) return undefined;
  const name = bytes.toString();
  return unlessRefused(() => parseAs(nameSchema, name)) === name ? [name, index.slice(length)] : undefined;
}

export function onlyNameIn(index: Oid, room: number): string | undefined {
  const [name, rest] = nameIn(index, room) ?? [];
  return rest?.length === 0 ? name : undefined;
}

/** For rows whose index is their name, and which need nothing more to exist. */
export const indexedByName = (room: number): Pick<View<Named>, 'indexOf' | 'make'> => ({
  indexOf: ({ entry }) => nameIndex(entry.name, room),
  make(index) {
    const name = onlyNameIn(index, room);
    return name === undefined ? undefined : [name, { entry: { name }, place: [] }];
  },
});

const stateOf = <E extends Named>(kind: Kind<E>, item: Item<E>): RowState =>
  !item.isWaiting ? 'active' : kind.lack?.(item) === undefined ? 'notInService' : 'notReady';

export function actionIn(assignments: readonly Assignment[]): { action: RowAction | undefined; at: number } {
  const found = assignments.find(({ leaf }) => leaf.column.syntax === status);
  return { action: found?.value as RowAction | undefined, at: (found ?? assignments[0])?.at ?? 1 };
}

/** Writing back what was read changes nothing, so it cannot spoil what the column shows only in part. */
const writerOf = <E extends Named>({ syntax, read, write, insists }: Field<E>): Column<Row, Changing<E>>['write'] =>
  write &&
  ((row, value, edit) => {
    const change = changeOf(edit);
    const was = insists ? undefined : read(row.before, change);
    const [old, given] = [was, value as Reading].map((it) => (it === undefined ? it : toWire(syntax, it)));
    if (!isDeepStrictEqual(old, given)) row.item = write(row.item, value, change);
  });

function creationOf<E extends Named>(
  { kind, make, reset }: View<E>,
  indexOf: View<E>['indexOf'],
): Creation<Changing<E>> {
  type Assign = (row: Changing<E>) => void;
  const assigned = (before: Item<E>, assign: Assign): Item<E> => {
    const row = { before, item: before };
    assign(row);
    return row.item;
  };

  /** The rows change with each binding, so sorting them would cost more than searching them. */
  function find(index: Oid, change: Change): ItemRow<E> | undefined {
    for (const [id, item] of change.items(kind))
      if (compareOids(indexOf(item) ?? [], index) === 0) return { index, id, item };
    return undefined;
  }

  function changeRow(index: Oid, assignments: readonly Assignment[], change: Change, assign: Assign): void {
    const [{ action, at }, found] = [actionIn(assignments), find(index, change)];
    const state = found && stateOf(kind, found.item);
    checkAction(state, action, at);
    if (action === 'destroy') {
      if (found) change.put(kind, [[found.id, undefined]]);
      return;
    }
    const [id, before] = found ? [found.id, found.item] : (make?.(index, change) ?? []);
    if (id === undefined || before === undefined || (!found && change.items(kind).has(id)))
      throw new SetError('inconsistentName', 'the index is taken by a row that this table cannot show', at);
    const item = assigned(before, assign);
    // A row of the draft may pass through any state between two SETs; updateRules has the last word.
    const lack = action === undefined ? undefined : kind.lack?.(item);
    const isWaiting = isActiveAfter(state, action, lack, at) ? undefined : true;
    if (item !== found?.item || isWaiting !== item.isWaiting) change.put(kind, [[id, { ...item, isWaiting }]]);
  }

  function extendRow(index: Oid, assignments: readonly Assignment[], change: Change, assign: Assign): void {
    const [{ action, at }, found] = [actionIn(assignments), find(index, change)];
    if (action === 'notInService')
      throw new SetError('wrongValue', 'these columns are in service whenever their rule is', at);
    if (found === undefined && action !== 'destroy')
      throw new SetError('inconsistentName', 'there is no such rule; make it first, or in the same SET', at);
    if (found)
      change.put(kind, [[found.id, action === 'destroy' ? reset?.(found.item) : assigned(found.item, assign)]]);
  }

  return {
    allows: (index, { drafts }) => make?.(index, drafts.modified) !== undefined,
    change(index, assignments, edit, assign) {
      const change = changeOf(edit);
      if (reset) edit.checkLast(() => extendRow(index, assignments, change, assign), STAGE.extension);
      else changeRow(index, assignments, change, assign);
    },
  };
}

export function tablesOf<E extends Named>(view: View<E>): Table[] {
  const { kind } = view;
  const indexOf = derived(view.indexOf);
  return (['modified', 'current'] as const).map((side) => {
    const isDraft = side === 'modified';
    const rowsOf = derived(
      (items: ItemMap<E>) =>
        new SortedRows(
          [...items].flatMap(([id, item]) => {
            const index = indexOf(item);
            return index && (isDraft || view.runs?.(item.entry) !== false) ? { index, id, item } : [];
          }),
        ),
    );
    const [name, entry, prefix, at] = isDraft ? view.modify : view.current;
    const columns = view.columns.flatMap(([id, currentId, column, field]): Column<ItemRow<E>, Changing<E>>[] => {
      if ((isDraft ? id : currentId) === 0) return [];
      const own = isDraft
        ? { id, syntax: field.syntax, about: field.about, write: writerOf(field) }
        : {
            id: currentId,
            syntax: field.currentSyntax ?? field.syntax,
            about: `What runs of rsBWM${view.modify[2]}${column}.`,
          };
      return [
        { ...own, name: `rsBWM${prefix}${column}`, read: ({ item }, { drafts }) => field.read(item, drafts[side]) },
      ];
    });
    if (isDraft && view.status)
      columns.push({
        id: view.status[0],
        name: `rsBWM${prefix}${view.status[1]}`,
        syntax: status,
        about: view.reset
          ? "Every rule has a row, so creating one changes nothing. destroy resets this table's columns."
          : 'Makes and deletes a row of the draft. updateRules takes the rows that are active.',
        read: ({ item }) => stateOf(kind, item),
        write: () => undefined,
      });
    return table<ItemRow<E>, Changing<E>>({
      name: `rsBWM${name}`,
      entry: `rsBWM${entry}`,
      at,
      about: `${view.about}, ${isDraft ? 'in the draft' : 'as they run'}.`,
      index: view.index.map((it) => `rsBWM${prefix}${it}`),
      rows: ({ drafts }) => rowsOf(drafts[side].items(kind)),
      creation: isDraft ? creationOf(view, indexOf) : undefined,
      columns,
    });
  });
}
