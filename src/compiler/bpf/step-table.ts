// Writes outcomes as the table that the filter follows.
import { createHash } from 'node:crypto';
import { formatRate } from '../../net/rate.ts';
import { contains } from '../../net/ranges.ts';
import { COLOURS, type Enqueue } from '../../pipeline/model.ts';
import type { Outcome } from '../../pipeline/outcomes.ts';
import { hex } from '../nft-fields.ts';
import { bucketOf, counterAt, type Paths } from '../paths.ts';
import { SORTS, STEP_BYTES, type Program } from '../plan.ts';
import { filterCode, type FilterSetting } from './filter-code.ts';
import { OPERATION, STEP, TOKENS_A_BYTE } from './layout.ts';

export interface Numbering {
  readonly numberOf: (name: string) => number;
  /** The virtual queue that a packet joins. */
  readonly dropperOf: (enqueue: Enqueue) => number;
}

const digestOf = (...parts: (string | Buffer)[]): Buffer =>
  parts.reduce((hash, it) => hash.update(it), createHash('sha256')).digest();

class Table {
  readonly steps = new Map<number, Buffer>();
  private readonly numbers = new Map<Outcome, number>();

  /** The steps that begin no path are numbered from `free`. */
  constructor(
    private readonly numbering: Numbering,
    public free: number,
  ) {}

  /** A count, a remark and what follows them share a step. */
  write(first: Outcome): Buffer {
    const { numberOf, dropperOf } = this.numbering;
    const step = Buffer.alloc(STEP_BYTES);
    let [outcome, counter, tos, kept] = [first, undefined as string | undefined, 0, 0xff];
    for (; outcome.kind === 'remark' || (outcome.kind === 'count' && counter === undefined); outcome = outcome.next) {
      if (outcome.kind === 'count') counter = counterAt(outcome);
      else [tos, kept] = [(tos & ~outcome.mask) | outcome.tos, kept & ~outcome.mask];
    }
    const finish = (operation: number, ...next: number[]): Buffer => {
      step.set([operation], STEP.operation);
      step.set([tos, kept], STEP.tos);
      step.writeUInt32LE(counter === undefined ? 0 : numberOf(counter), STEP.counter);
      next.forEach((it, at) => step.writeUInt32LE(it, STEP.next[at]));
      return step;
    };
    if (outcome.kind === 'enqueue') return finish(OPERATION.enqueue, numberOf(outcome.class), dropperOf(outcome));
    if (outcome.kind === 'count' || (outcome.kind === 'drop' && counter !== undefined))
      return finish(OPERATION.pass, this.placeOf(outcome));
    if (outcome.kind === 'drop') {
      counter = counterAt(outcome);
      return finish(OPERATION.drop);
    }
    if (outcome.kind === 'tos') {
      for (let octet = 0; octet <= 0xff; octet++) {
        const at = STEP.octets + (octet >> 3);
        if (contains(outcome.octets, BigInt(octet))) step.writeUInt8(step.readUInt8(at) | (1 << (octet & 7)), at);
      }
      return finish(OPERATION.test, this.placeOf(outcome.yes), this.placeOf(outcome.no));
    }
    const { type, isColourAware, committed, second, branches } = outcome;
    step[STEP.isColourAware] = Number(isColourAware);
    step.writeUInt32LE(numberOf(bucketOf(outcome)), STEP.bucket);
    [committed, second].forEach(({ rate, burstBytes }, at) => {
      step.writeBigUInt64LE(BigInt(Math.round(rate)), STEP.rates[at]);
      step.writeBigUInt64LE(BigInt(burstBytes) * TOKENS_A_BYTE, STEP.bursts[at]);
    });
    return finish(
      type === 'trtcm' ? OPERATION.twoRates : OPERATION.singleRate,
      ...COLOURS.map((it) => this.placeOf(branches[it])),
    );
  }

  private placeOf(outcome: Outcome): number {
    const known = this.numbers.get(outcome);
    if (known !== undefined) return known;
    const number = this.free++;
    this.numbers.set(outcome, number);
    this.steps.set(number, this.write(outcome));
    return number;
  }
}

function describe(number: number, step: Buffer): string {
  const [first = 0, second = 0, third = 0] = STEP.next.map((at) => step.readUInt32LE(at));
  const [counter, tos, kept] = [step.readUInt32LE(STEP.counter), step.readUInt8(STEP.tos), step.readUInt8(STEP.kept)];
  const bucket = (at: 0 | 1): string =>
    `${formatRate(Number(step.readBigUInt64LE(STEP.rates[at])))} and ${step.readBigUInt64LE(STEP.bursts[at]) / TOKENS_A_BYTE} bytes`;
  const meter = (name: string): string =>
    `${name} of ${bucket(0)}, ${bucket(1)}, then step ${first}, ${second} or ${third}`;
  const operations: Readonly<Record<number, () => string>> = {
    [OPERATION.pass]: () => `step ${first}`,
    [OPERATION.enqueue]: () => `leaf ${hex(first)}`,
    [OPERATION.drop]: () => 'drop',
    [OPERATION.test]: () => `by the ToS octet, step ${first} or ${second}`,
    [OPERATION.singleRate]: () => meter('srTCM'),
    [OPERATION.twoRates]: () => meter('trTCM'),
  };
  const before = [
    ...(counter > 0 ? [`count in cell ${counter}`] : []),
    ...(kept < 0xff ? [`ToS & ${hex(kept)} | ${hex(tos)}`] : []),
  ];
  return `step ${number}: ${[...before, operations[step.readUInt8(STEP.operation)]?.()].join('; ')}`;
}

/** With its handle, which differs whenever the program does. */
export function writeProgram(
  { outcomes, numbered }: Paths,
  numbering: Numbering,
  setting: Omit<FilterSetting, 'paths'>,
): [number, Program] {
  const { numberOf } = numbering;
  const paths = [...outcomes.keys()].reduce((most, name) => Math.max(most, numberOf(name)), 0) + 1;
  const table = new Table(numbering, paths);
  for (const [name, outcome] of outcomes) table.steps.set(numberOf(name), table.write(outcome));
  const steps = Buffer.alloc(table.free * STEP_BYTES);
  for (const [number, step] of table.steps) step.copy(steps, number * STEP_BYTES);
  const cells = [...numbered].flatMap(([name, sort]) => (sort === SORTS.path ? [] : name));
  const owners = new Map(cells.map((name) => [numberOf(name), digestOf(name).readBigUInt64LE()]));
  const { code, mapsAt } = filterCode({ ...setting, paths });
  const listing = (): string[] =>
    [...table.steps].sort(([a], [b]) => a - b).map(([number, step]) => describe(number, step));
  // The handle 1 is an earlier release's filter for frames.
  const handle = 2 + (digestOf(code, steps, [...owners].join()).readUInt32LE() >>> 1);
  return [handle, { code, mapsAt, steps, owners, listing }];
}
