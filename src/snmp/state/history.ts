// The rings of past statistics, for the classes that ask for one.
import type { Config } from '../../config/schema.ts';
import type { Sample } from '../../monitor/classes/samples.ts';
import { parseMicroseconds } from '../../net/duration.ts';
import { MAX_SUB_ID, type Oid } from '../../net/oid.ts';
import { HISTORY } from '../../policy/cbq/watching.ts';
import { SortedRows, type Row, type Rows } from '../smi/rows.ts';
import { keyOf, type ClassRow } from './classes.ts';
import type { Meter, Metered } from './meter.ts';

// prettier-ignore
export const KEPT_FIELDS = [
  'highWater', 'creditUs', 'backlogPackets', 'bytes', 'packets', 'overLimits', 'borrowedPackets', 'droppedBytes',
  'droppedPackets', 'throttles', 'unsatisfieds', 'aggregateBytes', 'aggregatePackets',
] as const satisfies readonly (keyof Sample)[];
export type KeptField = (typeof KEPT_FIELDS)[number];

export interface Pace {
  readonly milliseconds: number;
  readonly depth: number;
}

export function paceOf({ cbq }: Config, device: string): Pace {
  const { 'history-interval': interval, 'history-depth': depth = HISTORY.depth.usual } = cbq?.[device] ?? {};
  return {
    milliseconds: interval === undefined ? HISTORY.milliseconds.usual : parseMicroseconds(interval) / 1000,
    depth,
  };
}

export interface PastSample extends Row {
  readonly value: (field: KeptField) => number;
}

class Ring implements Row {
  readonly index: Oid;
  /** The number of the newest sample, from 1. */
  private newest = 0;
  /** The low 32 bits of each value. */
  private readonly values: Int32Array;

  constructor(
    public owner: ClassRow,
    readonly pace: Pace,
  ) {
    this.index = owner.index;
    this.values = new Int32Array(pace.depth * KEPT_FIELDS.length);
  }

  add(sample: Sample): void {
    this.newest = (this.newest % MAX_SUB_ID) + 1;
    this.values.set(
      KEPT_FIELDS.map((field) => sample[field]),
      this.placeOf(this.newest),
    );
  }

  /** The first sample whose number is at least this. */
  from(least: number): PastSample | undefined {
    const number = Math.max(least, this.newest - this.pace.depth + 1, 1);
    if (number > this.newest) return undefined;
    return {
      index: [...this.index, number],
      value: (field) => this.values[this.placeOf(number) + KEPT_FIELDS.indexOf(field)] as number,
    };
  }

  private placeOf(number: number): number {
    return (number % this.pace.depth) * KEPT_FIELDS.length;
  }
}

export class History implements Rows<PastSample> {
  private rings = new SortedRows<Ring>([]);
  /** By their period. */
  private readonly timers = new Map<number, NodeJS.Timeout>();

  constructor(
    private readonly meter: Meter,
    private readonly guarded: (job: () => void) => void,
  ) {}

  /** A ring starts again when its pace changes. */
  follow(config: Config, classes: readonly ClassRow[]): void {
    const earlier = new Map(this.rings.all.map((it) => [keyOf(it.owner.device, it.owner.name), it]));
    const rings = classes
      .filter(({ entry, live }) => entry.history && live)
      .map((owner) => {
        const [ring, pace] = [earlier.get(keyOf(owner.device, owner.name)), paceOf(config, owner.device)];
        return ring?.pace.depth === pace.depth && ring.pace.milliseconds === pace.milliseconds
          ? Object.assign(ring, { owner })
          : new Ring(owner, pace);
      });
    this.rings = new SortedRows(rings);
    const periods = new Set(rings.map(({ pace }) => pace.milliseconds));
    for (const [period, timer] of this.timers)
      if (!periods.has(period) && this.timers.delete(period)) clearInterval(timer);
    for (const period of periods) if (!this.timers.has(period)) this.timers.set(period, this.sampleEvery(period));
  }

  find(index: Oid): PastSample | undefined {
    const sample = this.rings.find(index.slice(0, -1))?.from(index.at(-1) ?? 0);
    return sample?.index.at(-1) === index.at(-1) ? sample : undefined;
  }

  after(index: Oid): PastSample | undefined {
    const length = 2 + (index[1] ?? 0);
    const here = this.rings.find(index.slice(0, length))?.from((index[length] ?? 0) + 1);
    if (here) return here;
    for (let place = this.rings.placeAfter(index), ring; (ring = this.rings.all[place]); place++) {
      const first = ring.from(1);
      if (first) return first;
    }
    return undefined;
  }

  private sampleEvery(period: number): NodeJS.Timeout {
    let last: Metered | undefined;
    const sample = (): void => {
      const metered = this.meter.get(Math.min(period, HISTORY.milliseconds.usual) / 2);
      // So many classes take so long to read that this turn is left out.
      if (metered === last) return;
      last = metered;
      for (const ring of this.rings.all) {
        const found =
          ring.pace.milliseconds === period && metered.samples.get(ring.owner.policy ?? '')?.get(ring.owner.name);
        if (found) ring.add(found);
      }
    };
    return setInterval(() => this.guarded(sample), period).unref();
  }
}
