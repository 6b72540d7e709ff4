// How the draft's rows and a chain stand for each other. An element's index starts with its interface and direction.
import { isUnder, MAX_SUB_ID, type Oid } from '../../../net/oid.ts';
import { Refusal } from '../../../net/refusal.ts';
import { FIRST_STAGE, startOf } from '../../../policy/diffserv/graph.ts';
import { FORWARD, RANDOM_DEFAULTS, type EntryOf } from '../../../policy/diffserv/schema.ts';
import { KEPT, type Assembly } from '../../chains/assembly.ts';
import type { Dialect } from '../../chains/dialect.ts';
import { codepointOf, inOrder, kilobits, matchAt, meterKeys, randomCells, randomKeys } from '../../chains/elements.ts';
import { shareCells, stagesOfMeter, type Stage } from '../../chains/elements.ts';
import { isEnd, type Projection } from '../../chains/projection.ts';
import {
  NOWHERE,
  ONLY_IN_THE_FILE,
  placeAt,
  placeIndex,
  pointsAt,
  targetOf,
  type Cell,
  type ChainRow,
} from '../../chains/rows.ts';
import type { Spelling } from '../../chains/six-tuple.ts';

// prettier-ignore
export const AT = {
  classifier: 'diffServTables.1', filter: 'diffServTables.2', meter: 'diffServTables.3', bucket: 'diffServTables.4',
  action: 'diffServTables.5', mark: 'diffServTables.6', count: 'diffServTables.7', dropper: 'diffServTables.8',
  random: 'diffServTables.9', queue: 'diffServTables.10', scheduler: 'diffServTables.11',
};
export const DROP_ACTION = 'diffServAbsoluteDropAction';
export const [MIN_RATE, MAX_RATE] = [
  ['MinRateAbs', 'MinRateRel'],
  ['MaxRateAbs', 'MaxRateRel'],
] as const;
export const RATE_SCALE = 10_000;

const SPELLING: Spelling = {
  typeKey: (end) => `${end}AddrType`,
  lengthKey: (end) => `${end}AddrMask`,
  anyProtocol: 0,
  hasFlow: false,
};
const TABLE_OF = {
  meters: AT.meter,
  actions: AT.action,
  drop: AT.action,
  droppers: AT.dropper,
  queues: AT.queue,
  schedulers: AT.scheduler,
};
/** The name of the classifier that stands in for the start of a chain that has none there. */
const STAND_IN = '\tstart';

const tcbOf = ({ index }: Pick<ChainRow, 'index'>): number => index[2] ?? 0;

class Reader {
  private readonly start: Oid;
  private readonly tcbs = new Map<number, ChainRow[]>();
  private readonly first: number;
  private readonly stages = new Map<number, string>();

  constructor(private readonly assembly: Assembly) {
    this.start = placeIndex(assembly.place, assembly.sources);
    for (const row of assembly.rows.values()) {
      if (row.table === AT.classifier && row.isActive && this.isHere(row) && !this.tcbs.get(tcbOf(row))?.push(row))
        this.tcbs.set(tcbOf(row), [row]);
    }
    this.first = Math.min(...this.tcbs.keys());
  }

  read(): string | undefined {
    const [only, ...others] = this.tcbs.get(this.first) ?? [];
    if (only?.name !== STAND_IN || others.length > 0 || only.cells.Filter) return this.stage(this.first) || undefined;
    return this.onward(this.assembly.need(only).cells.Next);
  }

  private isHere({ index }: ChainRow): boolean {
    return index[0] === this.start[0] && index[1] === this.start[1];
  }

  private stage(tcb: number): string {
    const known = this.stages.get(tcb);
    if (known !== undefined) return known;
    const members = inOrder(this.tcbs.get(tcb) ?? [], 'Filter');
    const had = members.find(({ cells }) => cells.stage)?.cells.stage as string | undefined;
    const stage =
      had === undefined && tcb === this.first ? FIRST_STAGE : this.assembly.names.give(members, had, `stage-${tcb}`);
    this.stages.set(tcb, stage);
    for (const row of members) {
      this.assembly.define(row, 'classifiers', (name) => ({
        stage: stage || undefined,
        match: matchAt(this.assembly, row.cells.Filter, name, SPELLING),
        next: this.onward(row.cells.Next),
      }));
    }
    return stage;
  }

  private readonly onward = (pointer: Cell | undefined): string | undefined => {
    const { assembly } = this;
    const row = assembly.follow(pointer);
    if (row === undefined) return undefined;
    if (!this.isHere(row)) throw new Refusal(`${assembly.titleOf(row)} is of another interface or direction`);
    const { cells } = row;
    if (row.table === AT.classifier && tcbOf(row) === this.first)
      throw new Refusal(`the chain leads back to ${assembly.titleOf(row)}, in a loop`);
    if (row.table === AT.classifier) return this.stage(tcbOf(row));
    if (row.table === AT.meter)
      return assembly.define(row, 'meters', (name) => meterKeys(assembly, row, name, this.stageOf, this.onward));
    if (row.table === AT.action && pointsAt(cells.Specific, DROP_ACTION, assembly.sources))
      return assembly.defineDrop(row);
    if (row.table === AT.action) return assembly.define(row, 'actions', (name) => this.action(row, name));
    if (row.table === AT.dropper) return assembly.define(row, 'droppers', (name) => this.dropper(row, name));
    if (row.table === AT.scheduler) {
      return assembly.define(row, 'schedulers', () => ({
        method: cells.Method === 'wrr' ? 'wrr' : 'priority',
        next: this.onward(cells.Next),
      }));
    }
    return assembly.define(row, 'queues', () => ({
      priority: cells.Priority || undefined,
      'min-rate': assembly.share(cells.MinRateAbs, cells.MinRateRel, RATE_SCALE),
      'max-rate': assembly.share(cells.MaxRateAbs, cells.MaxRateRel, RATE_SCALE),
      next: this.onward(cells.Next),
    }));
  };

  private readonly stageOf = ({ index, cells }: ChainRow, name: string): Stage => {
    const { Rate, BurstSize } = this.assembly.need({ table: AT.bucket, index }, name).cells;
    const type = (cells.type ?? 'token-bucket') as Stage['type'];
    return {
      type,
      isAware: false,
      rate: Number(Rate) * 1000,
      burst: Number(BurstSize),
      succeed: cells.SucceedNext,
      fail: cells.FailNext,
    };
  };

  private action({ index, cells }: ChainRow, name: string): Record<string, unknown> {
    const { assembly } = this;
    const is = (place: string): boolean => pointsAt(cells.Specific, place, assembly.sources);
    if (is(AT.count)) assembly.need({ table: AT.count, index }, name);
    const mark = is(ONLY_IN_THE_FILE) ? KEPT : targetOf(cells.Specific, [AT.mark], assembly.sources)?.index[0];
    return { mark, count: is(AT.count) || undefined, next: this.onward(cells.Next) };
  }

  private dropper(row: ChainRow, name: string): Record<string, unknown> {
    const [{ index, cells }, { assembly }] = [row, this];
    const random = cells.Type === 'randomDrop' ? assembly.need({ table: AT.random, index }, name).cells : undefined;
    const next = this.onward(cells.Next) ?? FORWARD;
    assembly.checkMeasured(row, next, this.onward(cells.QMeasure));
    const own = random && randomKeys(random, random.InvWeight as number | undefined);
    return { type: String(cells.Type).replace('Drop', ''), limit: cells.QThreshold, ...own, next };
  }
}

class Writer {
  private readonly start: Oid;
  private readonly tcbs = new Map<string, number>();

  constructor(private readonly to: Projection) {
    this.start = placeIndex(to.place, to.sources);
    const had = new Map(to.earlier.filter(({ table }) => table === AT.classifier).map((it) => [it.name, tcbOf(it)]));
    const first = startOf(to.chain);
    const stages = [...new Set([to.stages.has(first) ? first : STAND_IN, ...to.stages.keys()])];
    const kept = stages.map((stage) =>
      (to.stages.get(stage)?.map(({ entry }) => entry.name) ?? [STAND_IN])
        .map((it) => had.get(it))
        .find((it) => it !== undefined),
    );
    // A new stage stays clear of a manager's spare classifiers, which would join it.
    const spare = to.others.filter((it) => it.table === AT.classifier && isUnder(it.index, this.start)).map(tcbOf);
    const lowest =
      kept[0] !== undefined && kept[0] + stages.length + had.size + spare.length <= MAX_SUB_ID ? kept[0] : 1;
    const [taken, given] = [new Set([lowest, ...spare, ...had.values()]), new Set([lowest])];
    let fresh = lowest;
    stages.forEach((stage, at) => {
      let tcb = at === 0 ? lowest : kept[at];
      if (tcb === undefined || (at > 0 && (tcb < lowest || given.has(tcb)))) {
        while (taken.has(++fresh));
        tcb = fresh;
      }
      given.add(tcb);
      this.tcbs.set(stage, tcb);
    });
  }

  write(): void {
    const { to } = this;
    for (const name of to.names) this.pointer(name);
    const { chain } = to;
    const first = startOf(chain);
    if (first !== FORWARD && !to.stages.has(first))
      to.add(AT.classifier, this.classifierIndex(STAND_IN, STAND_IN), STAND_IN, { Next: this.pointer(first) });
    for (const [stage, members] of to.stages) {
      const precedences = to.precedences(members);
      members.forEach(({ entry }, at) => {
        const cells = {
          Filter: to.filter(AT.filter, entry, SPELLING),
          Next: this.pointer(entry.next),
          Precedence: precedences[at],
        };
        to.add(AT.classifier, this.classifierIndex(stage, entry.name), entry.name, {
          ...cells,
          stage: stage || undefined,
        });
      });
    }
    for (const [name, { type, rate, burst, succeed, fail }] of (chain.meters ?? []).flatMap(stagesOfMeter)) {
      to.add(AT.meter, this.index(name), name, {
        SucceedNext: this.pointer(succeed),
        FailNext: this.pointer(fail),
        type,
      });
      to.add(AT.bucket, this.index(name), name, { Rate: kilobits(rate), BurstSize: burst });
    }
    for (const action of to.actions) this.action(action);
    for (const dropper of chain.droppers ?? []) this.dropper(dropper);
    for (const { name, priority, next, ...rates } of chain.queues ?? []) {
      const shares = {
        ...shareCells(rates['min-rate'], MIN_RATE, RATE_SCALE),
        ...shareCells(rates['max-rate'], MAX_RATE, RATE_SCALE),
      };
      to.add(AT.queue, this.index(name), name, { Next: this.pointer(next), Priority: priority, ...shares });
    }
    for (const { name, method, next } of chain.schedulers ?? []) {
      to.add(AT.scheduler, this.index(name), name, {
        Method: method === 'priority' ? 'priorityq' : 'wrr',
        Next: this.pointer(next),
      });
    }
  }

  private classifierIndex(stage: string, name: string): Oid {
    return [...this.start, this.tcbs.get(stage) ?? 0, this.to.id(AT.classifier, name)];
  }

  private tableOf(name: string): string {
    return TABLE_OF[this.to.kindOf(name) as keyof typeof TABLE_OF];
  }

  private index(name: string): Oid {
    return [...this.start, this.to.id(this.tableOf(name), name)];
  }

  private pointer(target: Cell | undefined): Oid {
    if (isEnd(target)) return NOWHERE;
    const name = String(target);
    const [member] = this.to.stages.get(name) ?? [];
    return member
      ? this.to.pointer(AT.classifier, this.classifierIndex(name, member.entry.name))
      : this.to.pointer(this.tableOf(name), this.index(name));
  }

  private action({ name, mark, drop, next }: EntryOf<'actions'>): void {
    const [{ to }, index, codepoint] = [this, this.index(name), mark === undefined ? undefined : codepointOf(mark)];
    const other = (): Oid =>
      drop || mark !== undefined
        ? to.sources.oidOf(drop ? DROP_ACTION : ONLY_IN_THE_FILE)
        : to.add(AT.count, index, name, {});
    to.add(AT.action, index, name, {
      Next: this.pointer(next),
      Specific: codepoint === undefined ? other() : to.pointer(AT.mark, [codepoint]),
    });
  }

  private dropper(entry: EntryOf<'droppers'>): void {
    const { name, type = 'tail', limit, next, weight = RANDOM_DEFAULTS.weight } = entry;
    const cells = {
      Type: `${type}Drop`,
      Next: this.pointer(next),
      QMeasure: this.pointer(this.to.queueAfter(next)),
      QThreshold: limit,
    };
    this.to.add(AT.dropper, this.index(name), name, cells);
    if (type === 'random') this.to.add(AT.random, this.index(name), name, { ...randomCells(entry), InvWeight: weight });
  }
}

export const DRAFT: Dialect = {
  module: 'DIFF-SERV-MIB',
  // prettier-ignore
  titles: {
    [AT.classifier]: 'diffServClassifier', [AT.filter]: 'diffServSixTupleClfr', [AT.meter]: 'diffServMeter',
    [AT.bucket]: 'diffServTBMeter', [AT.action]: 'diffServAction', [AT.count]: 'diffServCountAct',
    [AT.dropper]: 'diffServAlgDrop', [AT.random]: 'diffServRandomDrop', [AT.queue]: 'diffServQ',
    [AT.scheduler]: 'diffServScheduler',
  },
  classifiers: AT.classifier,
  elements: [AT.classifier, AT.meter, AT.action, AT.dropper, AT.queue, AT.scheduler],
  isStrict: false,
  idOf: ({ index }) => index.at(-1) ?? 0,
  firstColumn: (table) => ({ [AT.classifier]: 4, [AT.filter]: 2, [AT.mark]: 1, [AT.count]: 1 })[table] ?? 3,
  paths: (rows, sources) => [
    ...new Set(
      [...rows.values()].flatMap((it) =>
        it.table === AT.classifier && it.isActive ? (placeAt(it.index, sources) ?? []) : [],
      ),
    ),
  ],
  assemble: (assembly) => new Reader(assembly).read(),
  project: (projection) => new Writer(projection).write(),
};
