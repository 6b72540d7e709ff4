// One SET's changes to a module's rows. A chain is committed when its rows are complete, and until then stays as it was.
import { isDeepStrictEqual } from 'node:util';
import { explain, isRefusal } from '../../net/refusal.ts';
import { grouped } from '../../net/text.ts';
import { SetError, type Edit } from '../engine/edit.ts';
import { Incomplete } from './assembly.ts';
import type { Dialect } from './dialect.ts';
import { mergeChain } from './merge.ts';
import { placeOfKey, rowKey, targetOf, type Cell, type ChainRow } from './rows.ts';
import { assemble, digestsOf, Rows, storeOf, type Link } from './store.ts';

/** Besides those of the chains in force. */
export const MOST_SPARE_ROWS = 20_000;

const changes = new WeakMap<Edit, Change>();

export class Change {
  readonly rows: Map<string, ChainRow>;
  /** The pointers that are written, with their bindings. */
  readonly pointers: [pointer: Cell, at: number][] = [];
  private readonly before: Rows;
  private readonly at: number;

  private constructor(
    private readonly dialect: Dialect,
    private readonly edit: Edit,
  ) {
    this.before = storeOf(dialect, edit.sources).current;
    this.rows = new Map(this.before.all);
    this.at = edit.at;
    edit.checkLast(() => this.finish());
  }

  static of(dialect: Dialect, edit: Edit): Change {
    const change = changes.get(edit) ?? new Change(dialect, edit);
    changes.set(edit, change);
    if (change.dialect === dialect) return change;
    throw new SetError('inconsistentValue', 'one SET can change only one of the two DiffServ modules');
  }

  private keyAt(pointer: Cell | undefined): string | undefined {
    const target = targetOf(pointer, Object.keys(this.dialect.titles), this.edit.sources);
    return target && rowKey(target);
  }

  private destroyDoomed(): void {
    for (let doomed; (doomed = [...this.rows].filter(([, row]) => row.isDoomed)).length > 0;) {
      const pointers = this.dialect.isStrict
        ? [...this.rows.values()].flatMap(({ cells }) => Object.values(cells))
        : [];
      const wanted = new Set(pointers.map((it) => this.keyAt(it)));
      if (doomed.filter(([key]) => !wanted.has(key) && this.rows.delete(key)).length === 0) return;
    }
  }

  /** Returns how the path is tied to the configuration afterwards. */
  private settle(key: string, isBegun: boolean): Omit<Link, 'digest'> {
    const [{ dialect, edit, rows }, link] = [this, this.before.links.get(key)];
    const { made, used } = isBegun
      ? assemble(dialect, rows, key, edit.sources)
      : { made: {}, used: new Map<string, string>() };
    for (const [row, name] of used) {
      const known = rows.get(row) as ChainRow;
      if (known.name === undefined && name !== undefined) rows.set(row, { ...known, name });
    }
    if (!isDeepStrictEqual(made, link?.made ?? {})) {
      const { interface: device, direction } = placeOfKey(key);
      edit.set(
        ['diffserv', device, direction],
        mergeChain(edit.config.diffserv?.[device]?.[direction], link?.made, made),
      );
    }
    return { made, rows: [...used.keys()] };
  }

  private finish(): void {
    const { dialect, edit, rows, before } = this;
    edit.at = this.at;
    for (const [pointer, at] of dialect.isStrict ? this.pointers : []) {
      const key = this.keyAt(pointer);
      if (key !== undefined && (rows.get(key)?.isDoomed ?? !rows.has(key)))
        throw new SetError('inconsistentValue', 'there is no such row to point at', at);
    }
    this.destroyDoomed();
    const linked = [...before.links.values()].reduce((total, it) => total + it.rows.length, 0);
    if (rows.size > before.all.size && rows.size > linked + MOST_SPARE_ROWS) {
      throw new SetError(
        'resourceUnavailable',
        `${grouped(MOST_SPARE_ROWS)} rows are in no chain; destroy some`,
        this.at,
      );
    }
    const [begun, links] = [
      new Set(dialect.paths(rows, edit.sources)),
      new Map<string, Omit<Link, 'digest'>>(before.links),
    ];
    for (const key of new Set([...begun, ...links.keys()])) {
      try {
        links.set(key, this.settle(key, begun.has(key)));
      } catch (error) {
        if (isRefusal(error)) throw new SetError('inconsistentValue', explain(error), this.at);
        if (!(error instanceof Incomplete)) throw error;
      }
    }
    edit.afterwards(() => {
      const digests = digestsOf(edit.sources.host.running.config);
      const tied = [...digests].flatMap(([key, digest]) =>
        [links.get(key) ?? []].flat().map((it) => [key, { ...it, digest }] as const),
      );
      storeOf(dialect, edit.sources).adopt(new Rows(rows, new Map(tied)));
    });
  }
}
