// Knows what the kernel holds, changes it, and notices when someone else does.
import { setTimeout as sleep } from 'node:timers/promises';
import type { KernelState, Link, Plan } from '../compiler/plan.ts';
import type { Transition } from '../compiler/transition.ts';
import { watch, type Topic } from '../kernel/changes.ts';
import { execute } from '../kernel/execute.ts';
import { readLeafCounters } from '../kernel/leaf-counters.ts';
import { readLinks } from '../kernel/links.ts';
import { readGeneration } from '../kernel/nft-objects.ts';
import { isOurDevice, survey } from '../kernel/survey.ts';

/** A queue that still holds packets after this long is deleted with them. */
const DRAIN = { mostMs: 5000, pollMs: 10 };

const signature = (links: readonly Link[]): string =>
  JSON.stringify(links.map(({ name, index, mtu, vlan, master, bridge }) => [name, index, mtu, vlan, master, bridge]));

/**
 * Whether a plan's tables can still be patched. A port's chains may die with it, a rule knows an IFB by its index, and
 * an interface that joins or leaves a bridge takes its counters to another table.
 */
function tablesHold(
  { ports, ifbs, rulesets }: Plan,
  links: readonly Link[],
  hasIfb: (name: string) => boolean,
): boolean {
  const now = new Map(links.map(({ name, index, bridge }) => [name, bridge && index]));
  return (
    [...ports].every(([name, index]) => now.get(name) === index) &&
    (rulesets.netdev.chains.size === 0 || [...ifbs.keys()].every(hasIfb))
  );
}

export class KernelMirror {
  private known: { links: readonly Link[]; state: KernelState } | undefined;
  /** The plan whose tables Weir last wrote, while nobody else has touched them. */
  private written: Plan | undefined;
  private readonly watchers = new Map<Topic, () => void>();

  /** `disturbed` is called when the kernel may no longer be as Weir left it. */
  constructor(private readonly disturbed: () => void) {
    for (const topic of ['links', 'tc', 'nftables'] as const) this.listen(topic);
  }

  /** The links and Weir's objects, read from the kernel only if they may have changed. */
  look(): { links: readonly Link[]; state: KernelState } {
    if (this.known === undefined) {
      const { links, state } = survey();
      if (this.written && !tablesHold(this.written, links, (name) => state.ifbs.has(name))) this.written = undefined;
      this.known = { links, state: { ...state, rulesets: this.written?.rulesets ?? state.rulesets } };
    }
    return this.known;
  }

  /** Makes the next look read the kernel's interfaces and qdiscs. */
  doubt(): void {
    this.known = undefined;
  }

  /** Runs the first half of a transition, after which packets follow `plan`. */
  async make({ make }: Transition, plan: Plan): Promise<void> {
    const [known, written] = [this.known, this.written];
    try {
      const undisturbed = await this.run(make);
      this.written = undisturbed && this.written === written ? plan : undefined;
      if (known && this.known === known) this.known = undisturbed ? { links: known.links, state: plan } : undefined;
    } catch (error) {
      this.known = this.written = undefined;
      throw error;
    }
  }

  /** Waits until the leaves that a transition gives up are empty. */
  async drain({ draining }: Transition): Promise<void> {
    const deadline = performance.now() + DRAIN.mostMs;
    while (draining.size > 0 && performance.now() < deadline) {
      // A packet that was classified just before the switch may still be on its way.
      await sleep(DRAIN.pollMs);
      const links = readLinks().filter(({ name }) => draining.has(name));
      const counters = readLeafCounters(links.map(({ index }) => index));
      const isBusy = links.some(({ name, index }) =>
        draining.get(name)?.some((minor) => counters.get(index)?.get(minor)?.backlogPackets),
      );
      if (!isBusy) return;
    }
  }

  /** Runs the second half of a transition. */
  async retire({ retire }: Transition): Promise<void> {
    let undisturbed = false;
    try {
      undisturbed = await this.run(retire);
    } finally {
      if (!undisturbed) this.known = this.written = undefined;
    }
  }

  close(): void {
    for (const topic of [...this.watchers.keys()]) this.ignore(topic);
  }

  /** Runs steps without hearing their echo. False if another nftables transaction came between them. */
  private async run(steps: Transition['make']): Promise<boolean> {
    let undisturbed = true;
    for (const step of steps) {
      const topic = step.program === 'nft' ? 'nftables' : 'tc';
      const generation = readGeneration();
      this.ignore(topic);
      try {
        const transactions = await execute(step);
        undisturbed &&= topic !== 'nftables' || readGeneration() === generation + transactions;
      } finally {
        this.listen(topic);
      }
    }
    if (!undisturbed) this.disturbed();
    return undisturbed;
  }

  private listen(topic: Topic): void {
    this.watchers.set(
      topic,
      watch(topic, () => {
        if (topic === 'links' && this.linksAreAsKnown()) return;
        if (topic === 'nftables') this.written = undefined;
        this.known = undefined;
        this.disturbed();
      }),
    );
  }

  private ignore(topic: Topic): void {
    this.watchers.get(topic)?.();
    this.watchers.delete(topic);
  }

  /** Most link events, such as a cable being pulled, change nothing that a plan depends on. */
  private linksAreAsKnown(): boolean {
    if (this.known === undefined) return false;
    const all = readLinks();
    const up = new Set(all.filter((link) => link.up).map(({ name }) => name));
    return (
      signature(all.filter((link) => !isOurDevice(link))) === signature(this.known.links) &&
      [...this.known.state.ifbs.keys()].every((name) => up.has(name))
    );
  }
}
