// How a MIB module is declared. The agent's handlers, the exported text and the page of objects all come from this.
import { parseOid, type Oid } from '../../net/oid.ts';
import type { Assignment, Edit } from '../engine/edit.ts';
import type { Sources } from '../state/sources.ts';
import { SortedRows, type Row, type Rows } from './rows.ts';
import type { Reading, Syntax } from './syntax.ts';

/** Why an object of a module is not served. */
export const ABSENCES = {
  hardware: 'describes hardware that a Linux gateway lacks',
  product: 'belongs to another product of its vendor',
} as const;

export type Absence = keyof typeof ABSENCES;
/** A reason may go on to say which hardware or product: `product: server farms`. */
export type Absent = Partial<Readonly<Record<Absence | `${Absence}: ${string}`, readonly string[]>>>;

export interface Notes {
  readonly status?: 'deprecated' | 'obsolete';
  readonly units?: string;
}

/** A table's column, or a scalar. `R` is what it reads, and `W` what a SET changes. */
export interface Column<R, W = R> extends Notes {
  readonly id: number;
  readonly name: string;
  readonly syntax: Syntax;
  readonly about: string;
  /** None for a part of the index. Returns nothing where the row has no such instance. */
  readonly read?: ((row: R, sources: Sources) => Reading | undefined) | undefined;
  /** A `Refusal` means a wrong value. */
  readonly write?: ((row: W, value: unknown, edit: Edit) => void) | undefined;
}

export type ColumnMaker<R, W = R> = <Written>(
  id: number,
  name: string,
  syntax: Syntax<Written>,
  about: string,
  read?: Column<R, W>['read'],
  write?: (row: W, value: Written, edit: Edit) => void,
) => Column<R, W>;

/** Makes the columns of a table, with their types inferred. */
export function columnsOf<R, W = R>(prefix: string): ColumnMaker<R, W> {
  return (id, name, syntax, about, read, write) => ({
    id,
    name: prefix + name,
    syntax,
    about,
    read,
    write: write as Column<R, W>['write'],
  });
}

export const noted = <R, W>(notes: Notes, ...columns: Column<R, W>[]): Column<R, W>[] =>
  columns.map((it) => ({ ...it, ...notes }));

/** For a table whose rows a SET can make. */
export interface Creation<W> {
  /** Whether a row could ever have this index. */
  readonly allows: (index: Oid, sources: Sources) => boolean;
  /** Makes all of a request's changes to one row. `assign` runs the columns' `write` on what it is given. */
  readonly change: (index: Oid, assignments: readonly Assignment[], edit: Edit, assign: (row: W) => void) => void;
}

interface Objects<R extends Row, W> {
  /** The name of the node above, and the numbers below it: `mib-2.2.2`. */
  readonly at: string;
  readonly columns: readonly Column<R, W>[];
}

export interface Table<R extends Row = Row, W = R> extends Objects<R, W>, Notes {
  /** Without "Table" or "Entry". */
  readonly name: string;
  /** The name of a row, if it is not the table's with "Entry". */
  readonly entry?: string | undefined;
  readonly about: string;
  /** The objects of the index, or the entry that the table augments. */
  readonly index: readonly string[] | { readonly augments: string };
  readonly rows: (sources: Sources) => Rows<R>;
  readonly creation?: Creation<W> | undefined;
}

/** Scalars are the columns of a single row with the index 0. */
export type Scalars = Objects<Row, Row> & Pick<Table, 'rows'>;
export type Group = Table | Scalars;

export const isTable = (group: Group): group is Table => 'name' in group;

/** Only the table's own functions ever see its rows, so their type can be forgotten. */
export const table = <R extends Row, W = R>(declared: Table<R, W>): Table => declared as unknown as Table;

const ONLY_ROW = new SortedRows([{ index: [0] }]);
export const scalars = (at: string, columns: Scalars['columns']): Scalars => ({ at, columns, rows: () => ONLY_ROW });

export function scalar<Written>(
  id: number,
  name: string,
  syntax: Syntax<Written>,
  about: string,
  read: (sources: Sources) => Reading | undefined,
  write?: (value: Written, edit: Edit) => void,
): Column<Row> {
  const set = write && ((_: Row, value: Written, edit: Edit): void => write(value, edit));
  return columnsOf<Row>('')(id, name, syntax, about, (_, sources) => read(sources), set);
}

export interface Notification {
  readonly name: string;
  readonly at: string;
  readonly objects: readonly string[];
  readonly about: string;
}

export interface Module {
  readonly name: string;
  readonly about: string;
  /** The node that is its MODULE-IDENTITY. */
  readonly identity?: string;
  /** Names for places in the tree, each after the one that it is under. */
  readonly nodes?: Readonly<Record<string, string>>;
  readonly conventions?: readonly Syntax[];
  readonly groups?: readonly Group[];
  readonly notifications?: readonly Notification[];
  /** For a module whose compliance statement and groups are to be written. */
  readonly conformance?: {
    readonly compliancesAt: string;
    readonly compliance: string;
    readonly groupsAt: string;
    readonly groups: readonly [current: string, obsolete: string, notifications: string];
  };
  readonly absent?: Absent;
  /** Set if Weir claims only a part of the module: which. */
  readonly part?: string;
}

/** Splits `mib-2.2.2` into a name and numbers. */
export function splitPlace(at: string): [parent: string, below: Oid] {
  const [parent = '', ...numbers] = at.split('.');
  return [parent, numbers.length > 0 ? parseOid(numbers.join('.')) : []];
}
