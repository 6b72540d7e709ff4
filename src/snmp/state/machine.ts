// The processors, the memory and the storage.
import { readFileSync, statfsSync } from 'node:fs';
import { cpus } from 'node:os';
import { Snapshot } from './snapshot.ts';

const LOAD_OVER_MS = 60_000;
/** The columns of /proc/stat. Those after the first eight are counted twice. */
const TIMES = { idle: 3, waiting: 4, count: 8 };

export interface Processor {
  readonly model: string;
  /** In percent. */
  readonly load: number;
}

export interface Store {
  readonly kind: 'ram' | 'disk';
  readonly name: string;
  readonly bytes: number;
  readonly usedBytes: number;
}

interface Times {
  readonly at: number;
  readonly processors: readonly { readonly all: number; readonly idle: number }[];
}

export class Machine {
  readonly processors = new Snapshot(() => this.readProcessors());
  readonly stores = new Snapshot(() => this.readStores());
  private readonly past: Times[] = [];

  constructor(private readonly storeDir: string) {}

  /** Nothing is read while nobody asks, so the load is since the last reading that is a minute old, or the oldest. */
  private readProcessors(): Processor[] {
    const [at, found] = [performance.now(), cpus()];
    // Node's own times leave out soft interrupts, which is where packets are shaped.
    const processors = (readFileSync('/proc/stat', 'utf8').match(/^cpu\d.*/gm) ?? []).map((line) => {
      const times = line
        .split(/ +/)
        .slice(1, 1 + TIMES.count)
        .map(Number);
      return {
        all: times.reduce((sum, it) => sum + it, 0),
        idle: (times[TIMES.idle] ?? 0) + (times[TIMES.waiting] ?? 0),
      };
    });
    while (at - (this.past[1]?.at ?? at) >= LOAD_OVER_MS) this.past.shift();
    const [base] = this.past;
    this.past.push({ at, processors });
    return processors.map(({ all, idle }, number) => {
      const was = base?.processors[number] ?? { all: 0, idle: 0 };
      return { model: found[number]?.model ?? '', load: 100 * (1 - (idle - was.idle) / Math.max(all - was.all, 1)) };
    });
  }

  private readStores(): Store[] {
    const info = readFileSync('/proc/meminfo', 'utf8');
    const memory = (key: string): number => Number(new RegExp(`^${key}: *(\\d+)`, 'm').exec(info)?.[1] ?? 0) * 1024;
    const { bsize, blocks, bfree } = statfsSync(this.storeDir);
    return [
      {
        kind: 'ram',
        name: 'Physical memory',
        bytes: memory('MemTotal'),
        usedBytes: memory('MemTotal') - memory('MemAvailable'),
      },
      { kind: 'disk', name: this.storeDir, bytes: blocks * bsize, usedBytes: (blocks - bfree) * bsize },
    ];
  }
}
