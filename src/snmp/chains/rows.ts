// The rows of a DiffServ module. They are a second spelling of the chains in the configuration, and hold what a manager
// has made that is not yet part of one.
import { isUnder, type Oid } from '../../net/oid.ts';
import { DIRECTIONS, policyKey, type Direction } from '../../pipeline/model.ts';
import type { List } from '../../policy/diffserv/schema.ts';
import type { Row } from '../smi/rows.ts';
import type { Sources } from '../state/sources.ts';

/** A number, a label or octets in hex, or an OID. */
export type Cell = number | string | Oid;
export type Cells = Readonly<Partial<Record<string, Cell>>>;

/** An element in the form of the file. */
export type Entry = Readonly<Record<string, unknown>> & { readonly name: string };

/** An element that a SET took out of its chain: what the file had for it, and what its rows made. */
export interface Shelved {
  readonly list: List;
  readonly real: Entry;
  readonly made: Entry;
}

export interface ChainRow extends Row {
  /** The place of its table. */
  readonly table: string;
  readonly isActive: boolean;
  /** By the endings of the columns' names. Keys in small letters are notes that no manager sees. */
  readonly cells: Cells;
  /** That of the element that it is, or is a part of, once it has been in a chain. */
  readonly name?: string | undefined;
  /** So that what the columns cannot hold comes back with the row. */
  readonly shelved?: Shelved | undefined;
  /** It was destroyed while another row pointed at it. */
  readonly isDoomed?: boolean | undefined;
}

export type RowMap = ReadonlyMap<string, ChainRow>;
export const rowKey = ({ table, index }: Pick<ChainRow, 'table' | 'index'>): string => `${table} ${index.join('.')}`;

export interface Place {
  readonly interface: string;
  readonly direction: Direction;
}

export function placeOfKey(key: string): Place {
  const [name = '', direction] = key.split(' ');
  return { interface: name, direction: direction as Direction };
}

/** The start of an index that names an interface and a direction. */
export const placeIndex = (place: Place, { engine }: Sources): Oid => [
  engine.ifIndex(place.interface),
  DIRECTIONS.indexOf(place.direction) + 1,
];

/** The policy key for such a start, if a chain could be there. */
export function placeAt([ifIndex = 0, number = 0]: Oid, { engine }: Sources): string | undefined {
  const [name, direction] = [engine.nameOf(ifIndex), DIRECTIONS[number - 1]];
  return name === undefined || name === 'lo' || direction === undefined
    ? undefined
    : policyKey({ interface: name, direction });
}

export const NOWHERE: Oid = [0, 0];
export const isNowhere = (pointer: Cell | undefined): boolean =>
  pointer === undefined || String(pointer) === String(NOWHERE);

/** For a filter or a mark that the module has no columns for. */
export const ONLY_IN_THE_FILE = 'weirOnlyInTheFile';
export const pointsAt = (pointer: Cell | undefined, place: string, sources: Sources): boolean =>
  typeof pointer === 'object' && isUnder(pointer, sources.oidOf(place));

/** A pointer names any column of a row. */
export function targetOf(
  pointer: Cell | undefined,
  tables: readonly string[],
  sources: Sources,
): Pick<ChainRow, 'table' | 'index'> | undefined {
  const table = tables.find((it) => pointsAt(pointer, `${it}.1`, sources));
  return table === undefined ? undefined : { table, index: (pointer as Oid).slice(sources.oidOf(table).length + 2) };
}
