// Keeps a module's rows, and brings them up to date when a chain has been changed in any other way.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import type { Config } from '../../config/schema.ts';
import { stage } from '../../kernel/files.ts';
import { derived } from '../../net/derived.ts';
import { errorCode, explain, isRefusal } from '../../net/refusal.ts';
import { DIRECTIONS, policyKey } from '../../pipeline/model.ts';
import { LISTS, type Chain } from '../../policy/diffserv/schema.ts';
import type { WaitingChain } from '../reports.ts';
import { SortedRows } from '../smi/rows.ts';
import type { Sources } from '../state/sources.ts';
import { Assembly, Incomplete } from './assembly.ts';
import type { Dialect } from './dialect.ts';
import { Projection } from './projection.ts';
import { placeOfKey, rowKey, type ChainRow, type RowMap } from './rows.ts';

const FORMAT = 1;

/** Ties rows to a chain of the configuration. */
export interface Link {
  /** Of that chain, as it was when the rows last agreed with it. */
  readonly digest: string;
  /** What the rows made then. */
  readonly made: Chain;
  readonly rows: readonly string[];
}

const oid = z.array(z.int());
const entry = z.looseObject({ name: z.string() });
const storedSchema = z.object({
  format: z.literal(FORMAT),
  rows: z.array(
    z.object({
      ...{
        table: z.string(),
        index: oid,
        isActive: z.boolean(),
        name: z.string().optional(),
        isDoomed: z.boolean().optional(),
        shelved: z.object({ list: z.enum(LISTS), real: entry, made: entry }).optional(),
      },
      cells: z.record(z.string(), z.union([z.number(), z.string(), oid])),
    }),
  ),
  links: z.array(
    z.tuple([z.string(), z.object({ digest: z.string(), made: z.looseObject({}), rows: z.array(z.string()) })]),
  ),
});

/** By policy key. Filters show what the networks hold, so those count too. */
export const digestsOf = derived(({ diffserv = {}, networks, dhcp }: Config) => {
  const common =
    Object.keys(diffserv).length > 0 ? createHash('sha256').update(JSON.stringify([networks, dhcp])) : undefined;
  const digestOf = (chain: Chain): string => common?.copy().update(JSON.stringify(chain)).digest('base64') ?? '';
  return new Map(
    Object.entries(diffserv).flatMap(([name, chains]) =>
      DIRECTIONS.flatMap((direction) =>
        chains[direction] ? [[policyKey({ interface: name, direction }), digestOf(chains[direction])] as const] : [],
      ),
    ),
  );
});

/** Those of a chain's rows that are its elements and stages. */
export const elementRows = ({ elements }: Dialect, rows: RowMap, link: Link | undefined): ChainRow[] =>
  (link?.rows ?? []).flatMap((it) => rows.get(it) ?? []).filter(({ table }) => elements.includes(table));

export interface Outcome {
  /** Or why the rows make none: `Incomplete`, or a `Refusal`. */
  readonly made: Chain | Error;
  readonly used: Assembly['used'];
}

export function assemble(dialect: Dialect, rows: RowMap, key: string, sources: Sources, link?: Link): Outcome {
  const assembly = new Assembly(rows, placeOfKey(key), sources, dialect.titles, elementRows(dialect, rows, link));
  try {
    return { made: assembly.chain(dialect.assemble(assembly)), used: assembly.used };
  } catch (error) {
    if (error instanceof Incomplete || isRefusal(error)) return { made: error, used: assembly.used };
    throw error;
  }
}

/** One state of a module. */
export class Rows {
  private readonly sorted = new Map<string, SortedRows<ChainRow>>();
  private users: Map<string, string[]> | undefined;

  constructor(
    readonly all: RowMap,
    /** By policy key. */
    readonly links: ReadonlyMap<string, Link>,
  ) {}

  of(table: string): SortedRows<ChainRow> {
    if (!this.sorted.has(table))
      this.sorted.set(table, new SortedRows([...this.all.values()].filter((it) => it.table === table)));
    return this.sorted.get(table) as SortedRows<ChainRow>;
  }

  /** The policy keys of the chains that a row is in. */
  usersOf(row: ChainRow): readonly string[] {
    if (this.users === undefined) {
      this.users = new Map();
      for (const [policy, { rows }] of this.links)
        for (const key of rows) this.users.set(key, [...(this.users.get(key) ?? []), policy]);
    }
    return this.users.get(rowKey(row)) ?? [];
  }
}

export class Store {
  private rows: Rows;
  private seen: Config | undefined;
  private readonly path: string;

  constructor(
    private readonly dialect: Dialect,
    private readonly sources: Sources,
  ) {
    this.path = join(sources.host.storeDir, `${dialect.module.toLowerCase()}.json`);
    this.rows = this.read();
  }

  get current(): Rows {
    const { config } = this.sources.host.running;
    if (config !== this.seen) {
      const digests = digestsOf(config);
      const stale = [...new Set([...digests.keys(), ...this.rows.links.keys()])].filter(
        (key) => digests.get(key) !== this.rows.links.get(key)?.digest,
      );
      if (stale.length > 0) this.adopt(stale.reduce((rows, key) => this.projected(rows, key, config), this.rows));
      this.seen = config;
    }
    return this.rows;
  }

  /** Why data paths that a manager has begun or changed are not in force. */
  get waiting(): WaitingChain[] {
    const [{ dialect, sources }, { all, links }] = [this, this.current];
    return dialect.paths(all, sources).flatMap((key) => {
      const { made } = assemble(dialect, all, key, sources, links.get(key));
      return made instanceof Error ? { module: dialect.module, ...placeOfKey(key), reason: explain(made) } : [];
    });
  }

  adopt(rows: Rows): void {
    [this.rows, this.seen] = [rows, undefined];
    try {
      stage(
        this.path,
        `${JSON.stringify({ format: FORMAT, rows: [...rows.all.values()], links: [...rows.links] })}\n`,
      ).publish();
    } catch (error) {
      this.sources.host.log.warning(
        `SNMP: the rows of ${this.dialect.module} may have other numbers after a restart: ${explain(error)}`,
      );
    }
  }

  private projected(before: Rows, key: string, config: Config): Rows {
    const [all, links, place] = [new Map(before.all), new Map(before.links), placeOfKey(key)];
    const earlier = (links.get(key)?.rows ?? [])
      .flatMap((it) => all.get(it) ?? [])
      .filter((it) => before.usersOf(it).length === 1);
    for (const row of earlier) all.delete(rowKey(row));
    links.delete(key);
    const chain = config.diffserv?.[place.interface]?.[place.direction];
    if (chain === undefined) return new Rows(all, links);
    const projection = new Projection(chain, place, this.sources, this.dialect, [...all.values()], earlier);
    this.dialect.project(projection);
    const own = new Map(projection.rows.map((it) => [rowKey(it), it]));
    const made = own.size > 0 ? assemble(this.dialect, own, key, this.sources).made : {};
    if (made instanceof Error) {
      this.sources.host.log.warning(`SNMP: ${this.dialect.module} cannot show the chain of ${key}: ${explain(made)}`);
      return new Rows(all, links);
    }
    links.set(key, { digest: digestsOf(config).get(key) ?? '', made, rows: [...own.keys()] });
    return new Rows(new Map([...all, ...own]), links);
  }

  private read(): Rows {
    try {
      const { rows, links } = storedSchema.parse(JSON.parse(readFileSync(this.path, 'utf8')));
      return new Rows(new Map(rows.map((it) => [rowKey(it), it])), new Map(links));
    } catch (error) {
      if (errorCode(error) !== 'ENOENT')
        this.sources.host.log.warning(`${this.path} is damaged, so its rows are numbered anew`);
      return new Rows(new Map(), new Map());
    }
  }
}

const storesIn = derived((sources: Sources) => derived((dialect: Dialect) => new Store(dialect, sources)));
export const storeOf = (dialect: Dialect, sources: Sources): Store => storesIn(sources)(dialect);
