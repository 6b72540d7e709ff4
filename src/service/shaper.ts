// Makes the kernel follow a pipeline: one repeatable "make it so". Its caller runs one call at a time.
import { totalmem } from 'node:os';
import { compile, type Compiled } from '../compiler/compile.ts';
import { locate } from '../compiler/identifiers.ts';
import { EMPTY_PLAN, type Feature, type Machine } from '../compiler/plan.ts';
import { findRenames } from '../compiler/renames.ts';
import { transition, type Transition } from '../compiler/transition.ts';
import type { LeafCounters } from '../kernel/leaf-counters.ts';
import { Ledger } from '../monitor/classes/ledger.ts';
import { explain } from '../net/refusal.ts';
import { policyKey, type Pipeline } from '../pipeline/model.ts';
import { NO_ROUTER } from '../pipeline/router.ts';
import type { KernelMirror } from './kernel-mirror.ts';
import { readKernelNotes, writeKernelNotes } from './kernel-notes.ts';
import type { Log } from './log.ts';
import type { Rename } from './protocol.ts';

/** A change that has been worked out, and has touched nothing yet. */
export interface Prepared {
  readonly pipeline: Pipeline;
  readonly compiled: Compiled;
  readonly transition: Transition;
  /** The kernel was read afresh, and may have lost objects. */
  readonly surveyed: boolean;
  /** By policy key, old names to new ones. */
  readonly renames: ReadonlyMap<string, ReadonlyMap<string, string>>;
}

export const renamesOf = ({ pipeline, renames }: Prepared): Rename[] =>
  pipeline.policies.flatMap((policy) =>
    Array.from(renames.get(policyKey(policy)) ?? [], ([from, to]) => ({ interface: policy.interface, from, to })),
  );

function renamed<Tree extends { readonly classes: ReadonlyMap<string, unknown> }>(
  trees: ReadonlyMap<string, Tree>,
  renames: Prepared['renames'],
): Map<string, Tree> {
  const result = new Map(trees);
  for (const [key, names] of renames) {
    const tree = trees.get(key);
    const classes = new Map([...(tree?.classes ?? [])].map(([name, it]) => [names.get(name) ?? name, it]));
    if (tree) result.set(key, { ...tree, classes });
  }
  return result;
}

export class Shaper {
  private pipeline: Pipeline = { policies: [], router: NO_ROUTER };
  private current: Compiled;
  private readonly ledger: Ledger;
  /** Where classes were before a change, until their counts there are carried over. */
  private draining: Compiled['counted'] | undefined;

  constructor(
    private readonly mirror: KernelMirror,
    readonly features: ReadonlySet<Feature>,
    private readonly stateDir: string,
    private readonly log: Log,
  ) {
    const { identifiers, accounts } = readKernelNotes(stateDir);
    const counted = new Map([...identifiers].map(([key, numbers]) => [key, locate(key, numbers)]));
    this.current = { plan: EMPTY_PLAN, identifiers, counted, written: new Map(), notices: new Map(), warnings: [] };
    this.ledger = new Ledger(accounts);
  }

  get compiled(): Compiled {
    return this.current;
  }

  /** Throws a `Refusal` if this kernel cannot do what the pipeline asks. */
  prepare(pipeline: Pipeline, addresses: Machine['addresses'], told: readonly Rename[] = []): Prepared {
    const { links, state } = this.mirror.look();
    const renames = new Map<string, Map<string, string>>();
    for (const policy of pipeline.policies) {
      const before = this.pipeline.policies.find((it) => policyKey(it) === policyKey(policy));
      const here = told.filter((it) => it.interface === policy.interface).map(({ from, to }) => [from, to] as const);
      const found = before && findRenames(before, policy, new Map(here));
      if (found?.size) renames.set(policyKey(policy), found);
    }
    const machine = { links, features: this.features, memoryBytes: totalmem(), addresses };
    const last = { ...this.current, identifiers: renamed(this.current.identifiers, renames) };
    const planned = compile(pipeline, machine, last);
    const takeovers = links
      .filter(({ name, foreignRoot }) => foreignRoot && planned.plan.trees.has(name) && !state.trees.has(name))
      .map(({ name, foreignRoot = '' }) => `the classes of ${name} replace another program's ${foreignRoot} qdisc`);
    const compiled = { ...planned, warnings: [...planned.warnings, ...takeovers] };
    return {
      pipeline,
      compiled,
      transition: transition(state, compiled.plan),
      surveyed: state !== this.current.plan,
      renames,
    };
  }

  /** Taking everything out of the kernel, while the classes keep their numbers and counters. */
  prepareRemoval(): Prepared {
    const compiled = { ...this.current, plan: EMPTY_PLAN, counted: new Map(), warnings: [] };
    const change = transition(this.mirror.look().state, EMPTY_PLAN);
    return { pipeline: this.pipeline, compiled, transition: change, surveyed: false, renames: new Map() };
  }

  /**
   * Switches packets to the prepared plan, calls `switched`, takes the plan for its own, calls `adopted`, and then
   * deletes what is left of the old plan. If it throws, nothing of the old plan is gone yet.
   */
  async apply(prepared: Prepared, switched: () => Promise<void>, adopted: () => void): Promise<void> {
    const { pipeline, compiled, transition: change, surveyed, renames } = prepared;
    if (surveyed && change.make.length > 0 && this.ledger.noteLosses(this.current.counted)) this.saveNotes();
    await this.mirror.make(change, compiled.plan);
    await switched();
    const before = this.current;
    [this.pipeline, this.current] = [pipeline, compiled];
    for (const [key, names] of renames) this.ledger.rename(key, names);
    const retires = change.retire.length > 0;
    const old = (this.draining = renamed(before.counted, renames));
    try {
      // It may read counters, which are in their old places until they are carried over.
      adopted();
      await this.mirror.drain(change);
    } finally {
      this.draining = undefined;
    }
    if (retires) this.ledger.carryOver(old, compiled.counted);
    this.ledger.keepOnly((policy, name) => compiled.identifiers.get(policy)?.classes.has(name) ?? false);
    // After a crash before this, the old notes lead to the same numbers again, and to the counts to carry over.
    if (retires || !sameNumbers(before, compiled)) this.saveNotes();
    // Leftovers get no packets, and the next look at the kernel removes them.
    await this.mirror.retire(change).catch((error: unknown) => this.log.warning(`cleaning up: ${explain(error)}`));
  }

  /** Of one class, or without a name of all in these policies. */
  zeroCounters(policies: readonly string[], name?: string): void {
    const { identifiers, counted } = this.current;
    const classes = policies.flatMap((key) =>
      [...(identifiers.get(key)?.classes.keys() ?? [])].map((it) => [key, it] as const),
    );
    this.ledger.zero(
      counted,
      classes.filter(([, it]) => name === undefined || it === name),
    );
    this.saveNotes();
  }

  /** One reading of the kernel's counters. */
  counters(): (policy: string, name: string) => LeafCounters {
    return this.ledger.read(this.draining ?? this.current.counted);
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
