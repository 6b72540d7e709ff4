// Declares the tables of a DiffServ module: columns that a manager writes into a row, with its status.
import { MAX_SUB_ID, type Oid } from '../../net/oid.ts';
import { Refusal } from '../../net/refusal.ts';
import { SetError, withKeys, type Edit } from '../engine/edit.ts';
import { checkAction, isActiveAfter, type RowState } from '../engine/row-status.ts';
import { rowStatus, storageType, type RowAction } from '../mibs/base/conventions.ts';
import { columnsOf, scalar, table, type Column, type Creation, type Table } from '../smi/declare.ts';
import type { Row } from '../smi/rows.ts';
import { unsigned32, within, type Reading, type Syntax } from '../smi/syntax.ts';
import type { Sources } from '../state/sources.ts';
import { TAG } from '../wire/ber.ts';
import { Change } from './change.ts';
import type { Dialect } from './dialect.ts';
import { nextFree } from './projection.ts';
import { isNowhere, pointsAt, rowKey, type Cell, type Cells, type ChainRow } from './rows.ts';
import { storeOf } from './store.ts';

export interface Field {
  readonly id: number;
  /** The ending of its name. */
  readonly key: string;
  readonly syntax: Syntax;
  readonly about: string;
  /** Without this, the column has no instance until it is set. */
  readonly byDefault?: Cell | ((row: ChainRow, sources: Sources) => Reading | undefined);
  /** A row cannot be active without it, or its twin. */
  readonly isNeeded?: boolean;
  /** A column that says the same in other units. A SET of one clears the other; of both, the lower number counts. */
  readonly twin?: string;
  /** For an OID, the places that it may be under, besides zeroDotZero. */
  readonly targets?: readonly string[];
  /** Says why a value is of no use, if it is not. */
  readonly refuse?: (value: Cell) => string | false;
}

export interface ChainTable {
  readonly at: string;
  readonly about: string;
  readonly index: readonly string[];
  readonly allows: (index: Oid, sources: Sources) => boolean;
  /** The parts of the index that are its own, and what is only read. */
  readonly others?: readonly Column<ChainRow, never>[];
  readonly fields: readonly Field[];
  readonly status: number;
  readonly hasStorage?: boolean;
}

/** A row while a SET changes it. */
class OpenRow {
  readonly written = new Set<string>();

  constructor(
    public cells: Cells,
    readonly change: Change,
  ) {}
}

export const field = (
  id: number,
  key: string,
  syntax: Syntax,
  about: string,
  more: Omit<Field, 'id' | 'key' | 'syntax' | 'about'> = {},
): Field => ({ id, key, syntax, about, ...more });
export const NEEDED = { isNeeded: true };

function writeField({ key, twin, targets, refuse }: Field, open: OpenRow, given: unknown, edit: Edit): void {
  const value = Buffer.isBuffer(given) ? given.toString('hex') : (given as Cell);
  const reason = refuse?.(value);
  if (reason) throw new Refusal(reason);
  if (targets && !isNowhere(value)) {
    if (!targets.some((it) => pointsAt(value, it, edit.sources)))
      throw new SetError('inconsistentValue', 'it cannot point there');
    open.change.pointers.push([value, edit.at]);
  }
  if (twin !== undefined && open.written.has(twin)) return;
  if (value !== 0) open.written.add(key);
  open.cells = withKeys(open.cells, { [key]: value, ...(twin !== undefined && { [twin]: undefined }) });
}

function readField({ key, syntax, byDefault }: Field, row: ChainRow, sources: Sources): Reading | undefined {
  const value = row.cells[key] ?? (typeof byDefault === 'function' ? byDefault(row, sources) : byDefault);
  return typeof value === 'string' && syntax.tag === TAG.octets ? Buffer.from(value, 'hex') : value;
}

function lackOf({ fields }: ChainTable, name: string, cells: Cells): string | undefined {
  const missing = fields.find(({ key, isNeeded, twin = key }) => isNeeded && (cells[key] ?? cells[twin]) === undefined);
  return missing && `the row lacks ${name}${missing.key}`;
}

export function chainTable(dialect: Dialect, declared: ChainTable): Table {
  const { at, about, index, fields, others = [], status } = declared;
  const name = dialect.titles[at] ?? '';
  const column = columnsOf<ChainRow, OpenRow>(name);
  const stateOf = ({ isActive, cells }: ChainRow): RowState =>
    isActive ? 'active' : lackOf(declared, name, cells) ? 'notReady' : 'notInService';
  const creation: Creation<OpenRow> = {
    allows: declared.allows,
    change(index, assignments, edit, assign) {
      const [change, key] = [Change.of(dialect, edit), rowKey({ table: at, index })];
      const [row, given] = [change.rows.get(key), assignments.findLast(({ leaf }) => leaf.column.syntax === rowStatus)];
      const [before, action, blamed] = [
        row && stateOf(row),
        given?.value as RowAction | undefined,
        given?.at ?? edit.at,
      ];
      checkAction(before, action, blamed);
      const open = new OpenRow(row?.cells ?? {}, change);
      assign(open);
      if (action === 'destroy') {
        if (row) change.rows.set(key, { ...row, isDoomed: true });
        return;
      }
      const isActive = isActiveAfter(before, action, lackOf(declared, name, open.cells), blamed);
      change.rows.set(key, { ...row, table: at, index, isActive, cells: open.cells });
    },
  };
  const storage = column(
    status - 1,
    'Storage',
    storageType,
    'Always nonVolatile.',
    () => 'nonVolatile',
    (_, value) => {
      if (value !== 'nonVolatile')
        throw new SetError('inconsistentValue', 'every row is kept across restarts, so it is nonVolatile');
    },
  );
  return table({
    ...{ name, at, about, index, creation },
    rows: (sources) => storeOf(dialect, sources).current.of(at),
    columns: [
      ...(others as readonly Column<ChainRow, OpenRow>[]),
      ...fields.map((it) =>
        column(
          it.id,
          it.key,
          it.syntax,
          it.about,
          (row, sources) => readField(it, row, sources),
          (open, value, edit) => writeField(it, open, value, edit),
        ),
      ),
      ...(declared.hasStorage ? [storage] : []),
      // `creation` acts on it, once the other columns are set.
      column(status, 'Status', rowStatus, 'Its columns may change while it is active.', stateOf, () => undefined),
    ],
  });
}

export function nextFreeOf(dialect: Dialect, id: number, at: string): Column<Row> {
  return scalar(
    id,
    `${dialect.titles[at] ?? ''}NextFree`,
    within(unsigned32, 0, MAX_SUB_ID),
    'A number that no row has.',
    (sources) => nextFree(new Set(storeOf(dialect, sources).current.of(at).all.map(dialect.idOf))),
  );
}

/** Whether an index has this many parts, and ends in numbers from `least`. */
export const hasIds = (index: Oid, length: number, least = 1): boolean =>
  index.length === length && index.every((it) => it >= least && it <= MAX_SUB_ID);
