// The counts of fragment control.
import { FRAGMENT_NAMES as NAMES } from '../compiler/plan.ts';
import { countElements, readNftCounters } from '../kernel/nft-objects.ts';
import type { FragmentControl } from '../pipeline/state.ts';
import { Repeater } from './repeater.ts';

export interface FragmentCounts {
  readonly interfaces: readonly {
    readonly interface: string;
    readonly action: string;
    readonly maxSize: number;
    readonly packets: number;
    readonly bytes: number;
    readonly filteredPackets: number;
    readonly filteredBytes: number;
  }[];
  /** These are of the datagrams on interfaces that classify. */
  readonly outstanding: number;
  readonly mostOutstanding: number;
  readonly refused: number;
  readonly agedInactive: number;
  readonly agedAfterLast: number;
}

const POLL_MS = 1000;

export class FragmentWatch {
  private control: FragmentControl | undefined;
  private readonly polling: Repeater;
  private readonly highest = { mostOutstanding: 0, agedInactive: 0, agedAfterLast: 0 };

  constructor(failed: (error: unknown) => void) {
    this.polling = new Repeater(() => this.notePeak(countElements(NAMES.open)), failed);
  }

  follow(control: FragmentControl | undefined): void {
    this.control = control;
    this.polling.repeat(this.classifies ? POLL_MS : undefined);
  }

  read(): FragmentCounts {
    const counters = this.control && readNftCounters();
    const packetsIn = (name: string): number => counters?.get(name)?.packets ?? 0;
    const [open = 0, done = 0] = this.classifies ? [NAMES.open, NAMES.done].map(countElements) : [];
    const { highest } = this;
    this.notePeak(open);
    // The kernel does not count what times out, so that is what came and is neither there nor finished.
    highest.agedInactive = Math.max(highest.agedInactive, packetsIn(NAMES.begun) - this.endedSince() - open);
    highest.agedAfterLast = Math.max(highest.agedAfterLast, packetsIn(NAMES.ended) - done);
    const interfaces = (this.control?.rules ?? []).map(({ interface: device, action, mostBytes }) => {
      const [seen, filtered] = (['seen', 'filtered'] as const).map((it) => counters?.get(NAMES.counter(it, device)));
      return {
        ...{ interface: device, action, maxSize: mostBytes, packets: seen?.packets ?? 0, bytes: seen?.bytes ?? 0 },
        ...{ filteredPackets: filtered?.packets ?? 0, filteredBytes: filtered?.bytes ?? 0 },
      };
    });
    return { interfaces, outstanding: open, refused: packetsIn(NAMES.refused), ...highest };
  }

  /** Read after the sets, so that a datagram that ends meanwhile is not taken for one that timed out. */
  private endedSince(): number {
    return this.classifies ? (readNftCounters().get(NAMES.ended)?.packets ?? 0) : 0;
  }

  private get classifies(): boolean {
    return this.control?.rules.some(({ action }) => action === 'classify') ?? false;
  }

  private notePeak(open: number): void {
    this.highest.mostOutstanding = Math.max(this.highest.mostOutstanding, open);
  }
}
