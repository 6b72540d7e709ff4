// The classes' statistics, from one reading of the kernel at a time.
import { UNMATCHED } from '../../compiler/scheduler.ts';
import { sampleClasses, type Sample } from '../../monitor/classes/samples.ts';
import { policyKey } from '../../pipeline/model.ts';
import { Snapshot } from './snapshot.ts';
import type { Engine } from './engine.ts';
import type { Host } from './host.ts';

export interface Metered {
  /** By policy key and class. */
  readonly samples: ReadonlyMap<string, ReadonlyMap<string, Sample>>;
  /** By interface, the packets that matched no root or ended in a filter. */
  readonly filtered: ReadonlyMap<string, { readonly now: number; readonly ever: number }>;
}

export class Meter extends Snapshot<Metered> {
  readings = 0;

  constructor(host: Host, engine: Engine, onUnsatisfied: (device: string, name: string) => void) {
    super((earlier) => {
      this.readings++;
      const [countersOf, nowMs] = [host.counters(), engine.ticks * 10];
      const [samples, filtered] = [
        new Map<string, Map<string, Sample>>(),
        new Map<string, { now: number; ever: number }>(),
      ];
      for (const policy of host.pipeline.policies) {
        const key = policyKey(policy);
        const before = earlier?.samples.get(key);
        const taken = sampleClasses(policy, (name) => countersOf(key, name), before, nowMs);
        samples.set(key, taken);
        let now = (filtered.get(policy.interface)?.now ?? 0) + countersOf(key, UNMATCHED).droppedPackets;
        for (const { name, ceiling } of policy.classes) {
          const sample = taken.get(name) as Sample;
          if (ceiling === 0) now += sample.droppedPackets;
          if (sample.isUnsatisfied && !before?.get(name)?.isUnsatisfied) onUnsatisfied(policy.interface, name);
        }
        const was = earlier?.filtered.get(policy.interface) ?? { now: 0, ever: 0 };
        filtered.set(policy.interface, { now, ever: was.ever + Math.max(0, now - was.now) });
      }
      return { samples, filtered };
    });
  }

  /** None for a class that is out of its tree, or newer than the reading. */
  sampleOf({ policy, name }: { readonly policy: string | undefined; readonly name: string }): Sample | undefined {
    return policy === undefined ? undefined : this.get().samples.get(policy)?.get(name);
  }
}
