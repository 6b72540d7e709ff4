// Reads the rows that can be reached from the start of a data path as a chain in the form of the file.
import { Refusal } from '../../net/refusal.ts';
import { DROP, KINDS, type Chain, type List } from '../../policy/diffserv/schema.ts';
import { spellPercent, type Share } from '../../policy/diffserv/values.ts';
import { withKeys } from '../engine/edit.ts';
import { speedOf } from '../state/interfaces.ts';
import type { Sources } from '../state/sources.ts';
import { Names } from './names.ts';
import { placeIndex, rowKey, targetOf, type Cell, type ChainRow, type Place, type RowMap } from './rows.ts';

/** A row that the chain needs is not there yet. */
export class Incomplete extends Error {}

/** Stands for a value that the rows cannot show, and that the configuration must have already. */
export const KEPT = '\tkept';
const MOST_DEPTH = 200;

type Keys = Readonly<Record<string, unknown>>;

/** What relative rates are a part of: the chain's rate, or else the interface's speed. */
export function baseRateOf(place: Place, sources: Sources): { rate: number; isChains: boolean } {
  const own = sources.host.running.config.diffserv?.[place.interface]?.[place.direction]?.rate;
  const link = sources.interfaces.rows.find(placeIndex(place, sources).slice(0, 1));
  return { rate: own ?? (link ? speedOf(link) : 0), isChains: own !== undefined };
}

export class Assembly {
  /** The keys of the rows in use, with the names of their elements. */
  readonly used = new Map<string, string | undefined>();
  private readonly lists: Partial<Record<List, Keys[]>> = {};
  private readonly defined = new Map<string, Keys>();
  private readonly elements = new Map<string, string>();
  private depth = 0;
  readonly names: Names;

  /** `titles` has the names of the tables, by their places, and `present` the elements' rows in the chain in force. */
  constructor(
    readonly rows: RowMap,
    readonly place: Place,
    readonly sources: Sources,
    private readonly titles: Readonly<Record<string, string>>,
    present: readonly ChainRow[],
  ) {
    this.names = new Names(present);
  }

  titleOf({ table, index }: Pick<ChainRow, 'table' | 'index'>): string {
    return `${this.titles[table] ?? ''}Entry.${index.join('.')}`;
  }

  /** An active row, as a part of the element `name`. */
  need(target: Pick<ChainRow, 'table' | 'index'>, name?: string): ChainRow {
    const row = this.rows.get(rowKey(target));
    if (!row?.isActive) throw new Incomplete(`${this.titleOf(target)} is ${row ? 'not active' : 'missing'}`);
    this.used.set(rowKey(row), this.used.get(rowKey(row)) ?? name);
    return row;
  }

  /** None for zeroDotZero. */
  follow(pointer: Cell | undefined, name?: string): ChainRow | undefined {
    const target = targetOf(pointer, Object.keys(this.titles), this.sources);
    return target && this.need(target, name);
  }

  /** Lists a row's element once, and returns its name. `make` may follow pointers, even in a loop. */
  define(row: ChainRow, list: List, make: (name: string) => Keys, id = String(row.index.at(-1))): string {
    const known = this.elements.get(rowKey(row));
    if (known !== undefined) return known;
    const name = this.names.give([row], row.name, `${KINDS[list]}-${id}`);
    const entry = { name };
    this.elements.set(rowKey(row), name);
    this.used.set(rowKey(row), name);
    if (++this.depth > MOST_DEPTH) throw new Refusal(`the chain is longer than ${MOST_DEPTH} rows`);
    this.defined.set(name, entry);
    const keys = withKeys<Keys>({}, make(name));
    this.depth--;
    (this.lists[list] ??= []).push(Object.assign(entry, keys));
    return name;
  }

  /** An action that drops, unless the row only stands for the built-in drop. */
  defineDrop(row: ChainRow, id?: string): string {
    return row.name === DROP ? DROP : this.define(row, 'actions', () => ({ drop: true }), id);
  }

  /** Kilobits a second, or parts in `scale`. */
  share(absolute: Cell | undefined, relative: Cell | undefined, scale: number): Share | undefined {
    if (absolute) return Number(absolute) * 1000;
    if (!relative) return undefined;
    const { rate, isChains } = baseRateOf(this.place, this.sources);
    if (isChains) return spellPercent(Number(relative) / scale);
    if (rate > 0) return Math.round((rate * Number(relative)) / scale);
    throw new Refusal(
      `${this.place.interface} has no speed for a relative rate to be a part of`,
      'set an absolute rate',
    );
  }

  /** The kernel's dropper can watch only the queue that it leads to. */
  checkMeasured(row: ChainRow, next: string | undefined, measured: string | undefined): void {
    let end = next;
    for (let steps = 0; steps < MOST_DEPTH && 'mark' in (this.defined.get(end ?? '') ?? {}); steps++)
      end = this.defined.get(end ?? '')?.next as string;
    if (measured !== undefined && measured !== end)
      throw new Refusal(`${this.titleOf(row)} must measure the queue that it leads to`);
  }

  chain(start: string | undefined): Chain {
    return withKeys<Chain>(this.lists as Chain, { start });
  }
}
