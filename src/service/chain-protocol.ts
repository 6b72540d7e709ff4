// What the service says of DiffServ chains and of meters.
import type { Colour, Direction, Meter } from '../pipeline/model.ts';
import type { PolicyState } from './protocol.ts';

export interface ElementReport {
  readonly kind: 'classifier' | 'meter' | 'action' | 'dropper' | 'queue' | 'scheduler';
  readonly name: string;
  /** For a classifier that is not in the first stage. */
  readonly stage: string | null;
  /** Its keys in the file, but for its name, its stage and what it leads to. */
  readonly settings: Readonly<Record<string, unknown>>;
  /** What it leads to; a meter has each colour's count here too. */
  readonly next: readonly { readonly name: string; readonly colour?: Colour; readonly packets?: number }[];
  /** What has passed it. Null for a dropper, and where the kernel cannot count. */
  readonly packets: number | null;
  readonly bytes: number | null;
  /** Null but for droppers and queues. */
  readonly droppedPackets: number | null;
}

export interface ChainReport {
  readonly interface: string;
  readonly direction: Direction;
  readonly state: PolicyState;
  readonly rate: number | null;
  /** The first element or stage; empty for the stage that has no name. */
  readonly start: string;
  /** Each stage's classifiers are in the order that they are tried. */
  readonly elements: readonly ElementReport[];
}

export interface MeterReport {
  readonly interface: string;
  readonly direction: Direction;
  readonly name: string;
  readonly type: Meter['type'];
  readonly colourAware: boolean;
  readonly rate: number;
  readonly burst: number;
  readonly excessBurst: number | null;
  readonly peakRate: number | null;
  readonly peakBurst: number | null;
  readonly conformingPackets: number;
  readonly conformingBytes: number;
  readonly exceedingPackets: number;
  readonly exceedingBytes: number;
  readonly violatingPackets: number;
  readonly violatingBytes: number;
}
