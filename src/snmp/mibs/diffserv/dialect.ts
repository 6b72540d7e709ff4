// How the rows of RFC 3289 and a chain stand for each other. A data path's row says where a chain starts, and
// parameters are in rows of their own, which elements may share.
import type { Oid } from '../../../net/oid.ts';
import { Refusal } from '../../../net/refusal.ts';
import { FIRST_STAGE, startOf } from '../../../policy/diffserv/graph.ts';
import { FORWARD, RANDOM_DEFAULTS, type EntryOf } from '../../../policy/diffserv/schema.ts';
import { Incomplete, KEPT, type Assembly } from '../../chains/assembly.ts';
import type { Dialect } from '../../chains/dialect.ts';
import { codepointOf, inOrder, kilobits, matchAt, meterKeys, randomCells, randomKeys } from '../../chains/elements.ts';
import { shareCells, stagesOfMeter, type Stage } from '../../chains/elements.ts';
import { isEnd, type Projection } from '../../chains/projection.ts';
import { NOWHERE, ONLY_IN_THE_FILE, placeAt, placeIndex, pointsAt, targetOf } from '../../chains/rows.ts';
import type { Cell, Cells, ChainRow } from '../../chains/rows.ts';
import type { Spelling } from '../../chains/six-tuple.ts';

// prettier-ignore
export const AT = {
  path: 'diffServDataPath.1', stage: 'diffServClassifier.2', classifier: 'diffServClassifier.4',
  filter: 'diffServClassifier.6', meter: 'diffServMeter.2', bucket: 'diffServTBParam.2', action: 'diffServAction.2',
  mark: 'diffServAction.3', count: 'diffServAction.5', dropper: 'diffServAlgDrop.2', random: 'diffServAlgDrop.4',
  queue: 'diffServQueue.2', scheduler: 'diffServScheduler.2', least: 'diffServScheduler.4', most: 'diffServScheduler.6',
};

/** Of two that are the same meter here, the first is shown. */
export const METER_KINDS = {
  diffServTBParamSimpleTokenBucket: { type: 'token-bucket', isAware: false },
  diffServTBParamAvgRate: { type: 'token-bucket', isAware: false },
  diffServTBParamSrTCMBlind: { type: 'srtcm', isAware: false },
  diffServTBParamSrTCMAware: { type: 'srtcm', isAware: true },
  diffServTBParamTrTCMBlind: { type: 'trtcm', isAware: false },
  diffServTBParamTrTCMAware: { type: 'trtcm', isAware: true },
} as const;
export const METHODS = {
  diffServSchedulerPriority: 'priority',
  diffServSchedulerWRR: 'wrr',
  diffServSchedulerWFQ: 'wfq',
} as const;
export const RATE = ['Absolute', 'Relative'] as const;
export const [RATE_SCALE, WEIGHT_SCALE] = [1000, 65_536];

const SPELLING: Spelling = {
  typeKey: () => 'AddrType',
  lengthKey: (end) => `${end}PrefixLength`,
  anyProtocol: 255,
  hasFlow: true,
};
const TABLE_OF = {
  stage: AT.stage,
  meters: AT.meter,
  actions: AT.action,
  drop: AT.dropper,
  droppers: AT.dropper,
  queues: AT.queue,
  schedulers: AT.scheduler,
};

/** The bytes that the rate sends in the interval. */
export const burstOf = ({ BurstSize, Rate, Interval }: Cells): number =>
  Number(BurstSize ?? Math.round((Number(Rate) * Number(Interval)) / 8000));

class Reader {
  private readonly stages = new Map<ChainRow, string>();
  private readonly members = new Map<number | undefined, ChainRow[]>();
  private readonly path: ChainRow;

  constructor(private readonly assembly: Assembly) {
    this.path = assembly.need({ table: AT.path, index: placeIndex(assembly.place, assembly.sources) });
    for (const row of assembly.rows.values()) {
      if (row.table === AT.classifier && row.isActive && !this.members.get(row.index[0])?.push(row))
        this.members.set(row.index[0], [row]);
    }
  }

  read(): string | undefined {
    const first = this.assembly.follow(this.path.cells.Start);
    return first?.table === AT.stage ? this.stage(first, true) || undefined : this.onward(this.path.cells.Start);
  }

  private named<T>(kinds: Readonly<Record<string, T>>, pointer: Cell | undefined): T {
    const found = Object.entries(kinds).find(([name]) => pointsAt(pointer, name, this.assembly.sources));
    if (found === undefined) throw new Refusal('a type or a method is zeroDotZero');
    return found[1];
  }

  private stage(row: ChainRow, isFirst = false): string {
    const { assembly } = this;
    const known = this.stages.get(row);
    if (known === FIRST_STAGE) throw new Refusal(`the chain leads back to ${assembly.titleOf(row)}, in a loop`);
    if (known !== undefined) return known;
    const stage =
      isFirst && !row.name ? FIRST_STAGE : assembly.names.give([row], row.name, `stage-${row.index.join()}`);
    this.stages.set(assembly.need(row, stage), stage);
    const members = this.members.get(row.index[0]) ?? [];
    if (members.length === 0 && !isFirst) throw new Incomplete(`${assembly.titleOf(row)} has no active element`);
    for (const member of inOrder(members, 'Specific')) {
      const make = (name: string): Record<string, unknown> => ({
        stage: stage || undefined,
        match: matchAt(assembly, member.cells.Specific, name, SPELLING),
        next: this.onward(member.cells.Next),
      });
      assembly.define(member, 'classifiers', make, member.index.join('-'));
    }
    return members.length > 0 ? stage : FIRST_STAGE;
  }

  private readonly onward = (pointer: Cell | undefined): string | undefined => {
    const { assembly } = this;
    const row = assembly.follow(pointer);
    if (row === undefined) return undefined;
    if (row.table === AT.stage) return this.stage(row);
    if (row.table === AT.meter)
      return assembly.define(row, 'meters', (name) => meterKeys(assembly, row, name, this.stageOf, this.onward));
    if (row.table === AT.action) return assembly.define(row, 'actions', (name) => this.action(row, name));
    if (row.cells.Type === 'alwaysDrop') return assembly.defineDrop(row, `drop-${row.index.join()}`);
    if (row.table === AT.dropper) return assembly.define(row, 'droppers', (name) => this.dropper(row, name));
    if (row.table === AT.queue) return assembly.define(row, 'queues', (name) => this.served(row, name));
    return assembly.define(row, 'schedulers', (name) => ({
      method: this.named(METHODS, row.cells.Method),
      ...this.served(row, name),
    }));
  };

  private readonly stageOf = (row: ChainRow, name: string): Stage => {
    const bucket = this.assembly.follow(row.cells.Specific, name)?.cells;
    if (bucket === undefined) throw new Incomplete(`${this.assembly.titleOf(row)} has no parameters`);
    const { SucceedNext: succeed, FailNext: fail } = row.cells;
    const { type, isAware } = this.named(METER_KINDS, bucket.Type);
    return {
      type: row.cells.alone && isAware ? 'token-bucket' : type,
      isAware,
      rate: Number(bucket.Rate) * 1000,
      burst: burstOf(bucket),
      succeed,
      fail,
    };
  };

  private action(row: ChainRow, name: string): Record<string, unknown> {
    const [{ cells }, { assembly }] = [row, this];
    if (cells.Interface && cells.Interface !== this.path.index[0])
      throw new Refusal(`${assembly.titleOf(row)} is for another interface`);
    const isKept = pointsAt(cells.Specific, ONLY_IN_THE_FILE, assembly.sources);
    const mark = isKept ? KEPT : targetOf(cells.Specific, [AT.mark], assembly.sources)?.index[0];
    return { mark, count: assembly.follow(cells.Specific, name) && true, next: this.onward(cells.Next) };
  }

  private dropper(row: ChainRow, name: string): Record<string, unknown> {
    const [{ cells }, { assembly }] = [row, this];
    const random = cells.Type === 'randomDrop' ? assembly.follow(cells.Specific, name)?.cells : undefined;
    const next = this.onward(cells.Next);
    if (next === undefined || cells.QThreshold === undefined || (cells.Type === 'randomDrop' && !random)) {
      throw new Incomplete(`${assembly.titleOf(row)} lacks its queue, its threshold or its parameters`);
    }
    assembly.checkMeasured(row, next, this.onward(cells.QMeasure));
    const own =
      random && randomKeys(random, random.Weight === undefined ? undefined : WEIGHT_SCALE / Number(random.Weight));
    return { type: String(cells.Type).replace('Drop', ''), limit: cells.QThreshold, ...own, next };
  }

  private served({ cells }: ChainRow, name: string): Record<string, unknown> {
    const [least, most] = [cells.MinRate, cells.MaxRate].map((it) => this.assembly.follow(it, name)?.cells);
    const share = (rate: Cells | undefined): unknown => this.assembly.share(rate?.Absolute, rate?.Relative, RATE_SCALE);
    return {
      priority: least?.Priority,
      'min-rate': share(least),
      'max-rate': share(most),
      next: this.onward(cells.Next),
    };
  }
}

class Writer {
  /** The actions that this module has as droppers. */
  private readonly drops: ReadonlySet<string>;

  constructor(private readonly to: Projection) {
    this.drops = new Set(to.actions.flatMap(({ name, drop }) => (drop ? name : [])));
  }

  write(): void {
    const { to } = this;
    for (const name of to.names) this.pointer(name);
    const { chain, sources } = to;
    if (startOf(chain) !== FORWARD)
      to.add(AT.path, placeIndex(to.place, sources), undefined, { Start: this.pointer(startOf(chain)) });
    for (const [stage, members] of to.stages) {
      to.addNumbered(AT.stage, stage, {});
      const precedences = to.precedences(members);
      members.forEach(({ entry }, at) => {
        const cells = {
          Precedence: precedences[at],
          Next: this.pointer(entry.next),
          Specific: to.filter(AT.filter, entry, SPELLING),
        };
        to.add(AT.classifier, [to.id(AT.stage, stage), to.id(AT.classifier, entry.name)], entry.name, cells);
      });
    }
    for (const [name, stage] of (chain.meters ?? []).flatMap(stagesOfMeter)) this.meter(name, stage);
    for (const action of to.actions) this.action(action);
    for (const dropper of chain.droppers ?? []) this.dropper(dropper);
    for (const queue of chain.queues ?? []) to.addNumbered(AT.queue, queue.name, this.served(queue));
    for (const scheduler of chain.schedulers ?? []) {
      const [method = ''] = Object.entries(METHODS).find(([, it]) => it === scheduler.method) ?? [];
      to.addNumbered(AT.scheduler, scheduler.name, { Method: sources.oidOf(method), ...this.served(scheduler) });
    }
  }

  private pointer(target: Cell | undefined): Oid {
    if (isEnd(target)) return NOWHERE;
    const [{ to }, name] = [this, String(target)];
    const isDrop = this.drops.has(name);
    const table = TABLE_OF[isDrop ? 'drop' : (to.kindOf(name) as keyof typeof TABLE_OF)];
    return to.pointer(table, [to.id(table, name)]);
  }

  private meter(name: string, { type, isAware, rate, burst, succeed, fail }: Stage): void {
    const { to } = this;
    // An srTCM of one row is a token bucket that can be colour-aware.
    const wanted = type === 'token-bucket' && isAware ? 'srtcm' : type;
    const [kind = ''] =
      Object.entries(METER_KINDS).find(([, it]) => it.type === wanted && it.isAware === isAware) ?? [];
    const Specific = to.addParameters(AT.bucket, name, {
      Type: to.sources.oidOf(kind),
      Rate: kilobits(rate),
      BurstSize: burst,
    });
    to.addNumbered(AT.meter, name, {
      SucceedNext: this.pointer(succeed),
      FailNext: this.pointer(fail),
      Specific,
      alone: type === 'token-bucket' ? 1 : undefined,
    });
  }

  private action({ name, mark, drop, next }: EntryOf<'actions'>): void {
    const [{ to }, codepoint] = [this, mark === undefined ? undefined : codepointOf(mark)];
    const other = (): Oid =>
      mark === undefined ? to.addNumbered(AT.count, name, {}) : to.sources.oidOf(ONLY_IN_THE_FILE);
    if (drop) to.addNumbered(AT.dropper, name, { Type: 'alwaysDrop' });
    else
      to.addNumbered(AT.action, name, {
        Next: this.pointer(next),
        Specific: codepoint === undefined ? other() : to.pointer(AT.mark, [codepoint]),
      });
  }

  private dropper(entry: EntryOf<'droppers'>): void {
    const [{ to }, { name, type = 'tail', limit, next, weight = RANDOM_DEFAULTS.weight }] = [this, entry];
    const Specific =
      type === 'random'
        ? to.addParameters(AT.random, name, { ...randomCells(entry), Weight: WEIGHT_SCALE / weight })
        : NOWHERE;
    to.addNumbered(AT.dropper, name, {
      Type: `${type}Drop`,
      Next: this.pointer(next),
      QMeasure: this.pointer(to.queueAfter(next)),
      QThreshold: limit,
      Specific,
    });
  }

  private served({
    name,
    priority,
    next,
    'min-rate': least,
    'max-rate': most,
  }: EntryOf<'queues' | 'schedulers'>): Cells {
    const { to } = this;
    return {
      Next: this.pointer(next),
      MinRate:
        priority || least
          ? to.addParameters(AT.least, name, {
              Priority: priority || undefined,
              ...shareCells(least, RATE, RATE_SCALE),
            })
          : NOWHERE,
      MaxRate: most ? to.addParameters(AT.most, name, shareCells(most, RATE, RATE_SCALE), [1]) : NOWHERE,
    };
  }
}

export const STANDARD: Dialect = {
  module: 'DIFFSERV-MIB',
  // prettier-ignore
  titles: {
    [AT.path]: 'diffServDataPath', [AT.stage]: 'diffServClfr', [AT.classifier]: 'diffServClfrElement',
    [AT.filter]: 'diffServMultiFieldClfr', [AT.meter]: 'diffServMeter', [AT.bucket]: 'diffServTBParam',
    [AT.action]: 'diffServAction', [AT.count]: 'diffServCountAct', [AT.dropper]: 'diffServAlgDrop',
    [AT.random]: 'diffServRandomDrop', [AT.queue]: 'diffServQ', [AT.scheduler]: 'diffServScheduler',
    [AT.least]: 'diffServMinRate', [AT.most]: 'diffServMaxRate',
  },
  classifiers: AT.classifier,
  elements: [AT.stage, AT.classifier, AT.meter, AT.action, AT.dropper, AT.queue, AT.scheduler],
  isStrict: true,
  idOf: ({ table, index }) => (table === AT.most ? index[0] : index.at(-1)) ?? 0,
  firstColumn: (table) => ({ [AT.mark]: 1, [AT.most]: 3 })[table] ?? 2,
  paths: (rows, sources) =>
    [...rows.values()].flatMap((it) => (it.table === AT.path && it.isActive ? (placeAt(it.index, sources) ?? []) : [])),
  assemble: (assembly) => new Reader(assembly).read(),
  project: (projection) => new Writer(projection).write(),
};
