// One SET's changes to a module's rows. A chain is committed when its rows are complete, and until then stays as it was.
import { isDeepStrictEqual } from 'node:util';
import { explain, isRefusal } from '../../net/refusal.ts';
import { grouped, quote } from '../../net/text.ts';
import type { Chain } from '../../policy/diffserv/schema.ts';
import { SetError, withKeys, type Edit } from '../engine/edit.ts';
import { Incomplete } from './assembly.ts';
import type { Dialect } from './dialect.ts';
import { mergeChain, shelve } from './merge.ts';
import { isOwnName } from './names.ts';
import { placeOfKey, rowKey, targetOf, type Cell, type ChainRow, type RowMap, type Shelved } from './rows.ts';
import { assemble, digestsOf, elementRows, Rows, storeOf, type Link, type Outcome } from './store.ts';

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

  private outcome(rows: RowMap, key: string, isBegun: boolean): Outcome {
    const { dialect, edit, before } = this;
    return isBegun ? assemble(dialect, rows, key, edit.sources, before.links.get(key)) : { made: {}, used: new Map() };
  }

  /** A path's rows may be at odds with the configuration through no SET, as when the chain that they wait on is deleted. */
  private bearsOn(key: string, { made, used }: Outcome, written: ReadonlySet<string>): boolean {
    const { all, links } = this.before;
    if ([...used.keys(), ...(links.get(key)?.rows ?? [])].some((it) => written.has(it))) return true;
    if (isDeepStrictEqual(made, links.get(key)?.made)) return false;
    const wasBegun = this.dialect.paths(all, this.edit.sources).includes(key);
    return !isDeepStrictEqual(made, this.outcome(all, key, wasBegun).made);
  }

  /** Gives rows their elements' names, and returns the shelved elements that come back. */
  private takeIn(key: string, used: Outcome['used']): Shelved[] {
    const { dialect, rows, before } = this;
    return [...used].flatMap(([at, name]) => {
      const row = rows.get(at) as ChainRow;
      const isShared = before.usersOf(row).some((it) => it !== key);
      if (
        isShared &&
        row.name !== name &&
        isOwnName(row.name) &&
        isOwnName(name) &&
        dialect.elements.includes(row.table)
      ) {
        const title = `${dialect.titles[row.table] ?? ''}Entry.${row.index.join('.')}`;
        throw new SetError(
          'inconsistentValue',
          `${title} is ${quote(row.name)} in another chain, and this one has that name already`,
          this.at,
        );
      }
      rows.set(at, withKeys(row, { name: isShared ? (row.name ?? name) : (name ?? row.name), shelved: undefined }));
      return row.shelved && row.name === name ? row.shelved : [];
    });
  }

  /** Returns how the path is tied to the configuration afterwards. */
  private settle(key: string, made: Chain, used: Outcome['used']): Omit<Link, 'digest'> {
    const [{ dialect, edit, rows }, link] = [this, this.before.links.get(key)];
    const returning = this.takeIn(key, used);
    if (!isDeepStrictEqual(made, link?.made ?? {})) {
      const { interface: device, direction } = placeOfKey(key);
      const real = edit.config.diffserv?.[device]?.[direction];
      const leaving = elementRows(dialect, rows, link).filter((it) => !used.has(rowKey(it)));
      const shelf = leaving.length > 0 ? shelve(real, link?.made) : undefined;
      for (const row of leaving) rows.set(rowKey(row), withKeys(row, { shelved: shelf?.get(row.name ?? '') }));
      edit.set(['diffserv', device, direction], mergeChain(real, link?.made, made, returning));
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
    const written = new Set([...rows.keys(), ...before.all.keys()].filter((it) => rows.get(it) !== before.all.get(it)));
    for (const key of new Set([...begun, ...links.keys()])) {
      try {
        const outcome = this.outcome(rows, key, begun.has(key));
        if (outcome.made instanceof Incomplete || !this.bearsOn(key, outcome, written)) continue;
        if (outcome.made instanceof Error) throw outcome.made;
        links.set(key, this.settle(key, outcome.made, outcome.used));
      } catch (error) {
        throw isRefusal(error) ? new SetError('inconsistentValue', explain(error), this.at) : error;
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
