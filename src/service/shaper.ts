// Makes the kernel follow a pipeline: one repeatable "make it so". Its caller runs one call at a time.
import { totalmem } from 'node:os';
import { compile, type Compiled } from '../compiler/compile.ts';
import { EMPTY_PLAN, type Feature } from '../compiler/plan.ts';
import { transition, type Transition } from '../compiler/transition.ts';
import type { LeafCounters } from '../kernel/leaf-counters.ts';
import { Ledger } from '../monitor/classes/ledger.ts';
import { explain } from '../net/refusal.ts';
import type { Pipeline } from '../pipeline/model.ts';
import type { KernelMirror } from './kernel-mirror.ts';
import { readKernelNotes, writeKernelNotes } from './kernel-notes.ts';
import type { Log } from './log.ts';

/** A change that has been worked out, and has touched nothing yet. */
export interface Prepared {
  readonly compiled: Compiled;
  readonly transition: Transition;
}

export const stepCount = ({ make, retire }: Transition): number => make.length + retire.length;

export class Shaper {
  private current: Compiled;
  private readonly ledger: Ledger;

  constructor(
    private readonly mirror: KernelMirror,
    readonly features: ReadonlySet<Feature>,
    private readonly stateDir: string,
    private readonly log: Log,
  ) {
    const { identifiers, accounts } = readKernelNotes(stateDir);
    this.current = { plan: EMPTY_PLAN, identifiers, counted: new Map(), warnings: [] };
    this.ledger = new Ledger(accounts);
  }

  get compiled(): Compiled {
    return this.current;
  }

  /** Throws a `Refusal` if this kernel cannot do what the pipeline asks. */
  prepare(pipeline: Pipeline): Prepared {
    const { links } = this.mirror.look();
    const machine = { links, features: this.features, memoryBytes: totalmem() };
    return this.towards(compile(pipeline, machine, this.current.identifiers));
  }

  /** Taking everything out of the kernel, while the classes keep their numbers and counters. */
  prepareRemoval(): Prepared {
    return this.towards({ ...this.current, plan: EMPTY_PLAN, counted: new Map(), warnings: [] });
  }

  /**
   * Switches packets to the prepared plan, calls `switched`, and then deletes what is left of the old plan. If it
   * throws, nothing of the old plan is gone yet.
   */
  async apply({ compiled, transition: change }: Prepared, switched?: () => void): Promise<void> {
    await this.mirror.make(change, compiled.plan);
    switched?.();
    const before = this.current;
    this.current = compiled;
    const renumbered = !sameNumbers(before, compiled);
    if (renumbered) this.saveNotes();
    await this.mirror.drain(change);
    if (change.retire.length > 0) this.ledger.carryOver(before.counted, compiled.counted);
    this.ledger.keepOnly((policy, name) => compiled.identifiers.get(policy)?.classes.has(name) ?? false);
    if (change.retire.length === 0) return;
    this.saveNotes();
    // Leftovers get no packets, and the next look at the kernel removes them.
    await this.mirror.retire(change).catch((error: unknown) => this.log.warning(`cleaning up: ${explain(error)}`));
  }

  /** One reading of the kernel's counters. */
  counters(): (policy: string, name: string) => LeafCounters {
    return this.ledger.read(this.current.counted);
  }

  private towards(compiled: Compiled): Prepared {
    return { compiled, transition: transition(this.mirror.look().state, compiled.plan) };
  }

  private saveNotes(): void {
    try {
      writeKernelNotes(this.stateDir, { identifiers: this.current.identifiers, accounts: this.ledger.save() });
    } catch (error) {
      this.log.warning(`a restart will rebuild the class trees, as their numbers were not saved: ${explain(error)}`);
    }
  }
}

function sameNumbers({ identifiers: a }: Compiled, { identifiers: b }: Compiled): boolean {
  if (a.size !== b.size) return false;
  for (const [key, { slot, classes }] of a) {
    const other = b.get(key);
    if (other?.slot !== slot || other.classes.size !== classes.size) return false;
    for (const [name, placement] of classes) if (other.classes.get(name) !== placement) return false;
  }
  return true;
}
