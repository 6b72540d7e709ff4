// Writes a chain of the configuration as rows. An element keeps the numbers that its rows had.
import { isDeepStrictEqual } from 'node:util';
import { MAX_SUB_ID, type Oid } from '../../net/oid.ts';
import type { Match } from '../../pipeline/match.ts';
import { elementsFrom, policyKey } from '../../pipeline/model.ts';
import { FIRST_STAGE, linksOf, stagesOf } from '../../policy/diffserv/graph.ts';
import { DROP, FORWARD, LISTS, type Chain, type EntryOf, type List } from '../../policy/diffserv/schema.ts';
import { withKeys } from '../engine/edit.ts';
import type { Sources } from '../state/sources.ts';
import { SECOND } from './elements.ts';
import {
  NOWHERE,
  ONLY_IN_THE_FILE,
  rowKey,
  targetOf,
  type Cell,
  type Cells,
  type ChainRow,
  type Place,
} from './rows.ts';
import { filterOfMatch, type Spelling } from './six-tuple.ts';

/** The least number above all that are in use, or if there is none, the least that is free. */
export function nextFree(taken: ReadonlySet<number>): number {
  let id = 0;
  for (const it of taken) id = Math.max(id, it);
  if (id === MAX_SUB_ID) id = 0;
  while (taken.has(++id));
  return id;
}

export interface Numbering {
  /** The tables whose rows are elements or stages, and not their parameters. */
  readonly elements: readonly string[];
  /** The table of the classifiers. */
  readonly classifiers: string;
  /** A row's own number, among its index. */
  readonly idOf: (row: Pick<ChainRow, 'table' | 'index'>) => number;
  /** The column that a pointer to a table's row names. */
  readonly firstColumn: (table: string) => number;
}

export class Projection {
  readonly rows: ChainRow[] = [];
  readonly stages: Map<string, { readonly entry: EntryOf<'classifiers'> }[]>;
  private readonly lists = new Map<string, List>();
  private readonly matches = new Map<string, Match>();
  private readonly hadPrecedence = new Map<string | undefined, number>();
  private readonly hadPointers = new Map<string | undefined, Oid[]>();
  private readonly hadRows: ReadonlySet<string>;
  private readonly parameters = new Map<string, { readonly cells: Cells; readonly pointer: Oid }>();
  private readonly ids = new Map<string, number>();
  private readonly taken = new Map<string, { readonly ids: Set<number>; next?: number }>();

  /** `others` are the rows that stay, and `earlier` those that the chain had. */
  constructor(
    readonly chain: Chain,
    readonly place: Place,
    readonly sources: Sources,
    private readonly numbering: Numbering,
    readonly others: readonly ChainRow[],
    readonly earlier: readonly ChainRow[],
  ) {
    this.stages = stagesOf((chain.classifiers ?? []).map((entry) => ({ entry })));
    for (const list of LISTS) for (const { name } of chain[list] ?? []) this.lists.set(name, list);
    const policy = sources.host.pipeline.policies.find((it) => policyKey(it) === policyKey(place));
    for (const it of policy ? elementsFrom(policy.entry) : []) {
      if (it.kind === 'classify') for (const { name, match } of it.rules) this.matches.set(name, match);
    }
    for (const row of [...others, ...earlier]) this.takenIn(row.table).ids.add(numbering.idOf(row));
    for (const row of earlier) this.ids.set(`${row.table} ${row.name ?? ''}`, numbering.idOf(row));
    this.hadRows = new Set(earlier.map(rowKey));
    for (const { table, name, cells } of earlier) {
      if (table === numbering.classifiers) this.hadPrecedence.set(name, Number(cells.Precedence ?? 0));
      if (numbering.elements.includes(table))
        this.hadPointers.set(
          name,
          Object.values(cells).filter((it) => typeof it === 'object'),
        );
    }
  }

  /** Of the elements that a pointer can name, in the order that new ones are to be numbered in. */
  get names(): string[] {
    return [...this.lists].flatMap(([name, list]) => (list === 'classifiers' ? [] : name));
  }

  /** What a `next` names. */
  kindOf(name: string): List | 'stage' | 'drop' {
    return this.stages.has(name) ? 'stage' : name.endsWith(SECOND) ? 'meters' : (this.lists.get(name) ?? 'drop');
  }

  /** The queue that a dropper's `next` leads to, past any marks. */
  queueAfter(name: string): string {
    return this.kindOf(name) === 'actions'
      ? this.queueAfter(this.chain.actions?.find((it) => it.name === name)?.next ?? '')
      : name;
  }

  /** Whether anything leads to the built-in drop, which then needs a row. */
  private get usesDrop(): boolean {
    const { chain } = this;
    const leadsThere = (list: List): boolean =>
      (chain[list] ?? []).some((entry) => linksOf({ list, entry }).some(([, it]) => it === DROP));
    return chain.start === DROP || LISTS.some(leadsThere);
  }

  /** With a stand-in for the built-in drop. */
  get actions(): EntryOf<'actions'>[] {
    return [...(this.chain.actions ?? []), ...(this.usesDrop ? [{ name: DROP, drop: true }] : [])];
  }

  id(table: string, name: string): number {
    const [key, taken] = [`${table} ${name}`, this.takenIn(table)];
    if (!this.ids.has(key)) {
      const id =
        taken.next !== undefined && taken.next <= MAX_SUB_ID && !taken.ids.has(taken.next)
          ? taken.next
          : nextFree(taken.ids);
      taken.next = id + 1;
      taken.ids.add(id);
      this.ids.set(key, id);
    }
    return this.ids.get(key) as number;
  }

  pointer(table: string, index: Oid): Oid {
    return [...this.sources.oidOf(table), 1, this.numbering.firstColumn(table), ...index];
  }

  /** Returns a pointer to it. */
  add(table: string, index: Oid, name: string | undefined, cells: Cells): Oid {
    this.rows.push({ table, index, isActive: true, name, cells: withKeys<Cells>({}, cells) });
    return this.pointer(table, index);
  }

  /** For a table that is indexed by its own number alone. */
  addNumbered(table: string, name: string, cells: Cells): Oid {
    return this.add(table, [this.id(table, name)], name, cells);
  }

  /** Elements that shared a row of parameters still do, while they agree. `level` ends the index. */
  addParameters(table: string, name: string, cells: Cells, level: Oid = []): Oid {
    const had = (this.hadPointers.get(name) ?? []).map((it) => targetOf(it, [table], this.sources)).find(Boolean);
    const key = had && rowKey(had);
    const known = key === undefined ? undefined : this.parameters.get(key);
    if (known && isDeepStrictEqual(known.cells, cells)) return known.pointer;
    const isFirst = had !== undefined && known === undefined && this.hadRows.has(rowKey(had));
    // With a tab, the name is not that of any earlier row.
    const pointer = this.add(table, isFirst ? had.index : [this.id(table, `\t${name}`), ...level], name, cells);
    if (key !== undefined && known === undefined) this.parameters.set(key, { cells, pointer });
    return pointer;
  }

  /** Those that a stage's rows had, raised where the order needs it. */
  precedences(members: readonly { readonly entry: EntryOf<'classifiers'> }[]): number[] {
    const ids = members.map(({ entry }) => this.id(this.numbering.classifiers, entry.name));
    const values = members.map(({ entry }) => this.hadPrecedence.get(entry.name));
    for (let at = members.length - 1; at >= 0; at--) {
      const [had, below] = [values[at], values[at + 1]];
      const isAboveRest = at === members.length - 2 && members.at(-1)?.entry.match === undefined;
      const least = below === undefined || isAboveRest ? 0 : below + (Number(ids[at]) < Number(ids[at + 1]) ? 0 : 1);
      if (had === undefined || had < least) values[at] = (below ?? 0) + 1;
    }
    return values.some((it = 0) => it > MAX_SUB_ID)
      ? members.map((_, at) => members.length - at)
      : (values as number[]);
  }

  filter(table: string, { name, stage = FIRST_STAGE, match }: EntryOf<'classifiers'>, spelling: Spelling): Oid {
    // A row without a filter is tried last, so any other has a filter that takes everything.
    if (match === undefined)
      return this.stages.get(stage)?.at(-1)?.entry.name === name ? NOWHERE : this.addParameters(table, name, {});
    const cells = filterOfMatch(this.matches.get(name) as Match, spelling);
    return cells ? this.addParameters(table, name, cells) : this.sources.oidOf(ONLY_IN_THE_FILE);
  }

  private takenIn(table: string): { readonly ids: Set<number>; next?: number } {
    if (!this.taken.has(table)) this.taken.set(table, { ids: new Set() });
    return this.taken.get(table) as { ids: Set<number> };
  }
}

export const isEnd = (name: Cell | undefined): name is undefined => name === undefined || name === FORWARD;
