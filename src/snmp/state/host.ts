// What the agent needs of the service.
import type { Compiled } from '../../compiler/compile.ts';
import type { Accepted } from '../../config/evaluate.ts';
import type { LeafCounters } from '../../kernel/leaf-counters.ts';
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
  /** What the running configuration asks for now. */
  readonly pipeline: Pipeline;
  readonly compiled: Compiled;
  /** False while the kernel cannot be brought in line with the configuration. */
  readonly isInForce: boolean;
  /** One reading of the kernel, by policy key and class. It must be used up at once. */
  counters(): (policy: string, name: string) => LeafCounters;
  transact(job: (commit: Commit) => Promise<void>): Promise<void>;
}
