// What the agent needs of the service.
import type { Compiled } from '../../compiler/compile.ts';
import type { Accepted } from '../../config/evaluate.ts';
import type { LeafCounters } from '../../kernel/leaf-counters.ts';
import type { BwmFigures } from '../../monitor/bwm/reports.ts';
import type { Tracker } from '../../monitor/connections/tracker.ts';
import type { FragmentCounts } from '../../monitor/fragments.ts';
import type { Pipeline } from '../../pipeline/model.ts';
import type { Log } from '../../service/log.ts';
import type { CommitOptions } from '../../service/protocol.ts';

export type Commit = (next: Accepted, intent: CommitOptions & { readonly onBegin: () => void }) => Promise<unknown>;

export interface Host {
  readonly log: Log;
  /** Where the engine's state is kept. */
  readonly storeDir: string;
  readonly hostname: string;
  readonly running: Accepted & { readonly revision: number };
  /** The same, with its auto classes. */
  readonly grown: Accepted;
  /** What that asks for now. */
  readonly pipeline: Pipeline;
  readonly compiled: Compiled;
  /** False while the kernel cannot be brought in line with the configuration. */
  readonly isInForce: boolean;
  /** One reading of the kernel, by policy key and class. It must be used up at once. */
  counters(): (policy: string, name: string) => LeafCounters;
  readonly tracker: Tracker | undefined;
  fragments(): FragmentCounts;
  readonly bwm: BwmFigures;
  readonly autoClasses: {
    /** By interface, on the clock of `performance.now`. */
    readonly changedAtMs: ReadonlyMap<string, number>;
    readonly ageing: { readonly once: Map<string, number> };
    ageOnce(device: string): void;
  };
  transact(job: (commit: Commit) => Promise<void>): Promise<void>;
}
