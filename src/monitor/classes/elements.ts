// The counters of the elements of a chain, from one reading of the kernel.
import { countOf, dropperOf, type Count } from '../../compiler/plan.ts';
import type { LeafCounters } from '../../kernel/leaf-counters.ts';
import { needsRed, type Colour, type TrafficClass } from '../../pipeline/model.ts';

/** Of one policy, by name. */
export type CountersOf = (name: string) => LeafCounters;

export interface Drops {
  readonly packets: number;
  /** Those of them that RED chose. */
  readonly randomPackets: number;
}

export function passedBy(countersOf: CountersOf, name: string, colour?: Colour): Count {
  const { packets, bytes } = countersOf(countOf(name, colour));
  return { packets, bytes };
}

export function droppedBy(countersOf: CountersOf, queue: TrafficClass, name: string): Drops {
  if (!needsRed(queue.droppers)) return { packets: countersOf(queue.name).droppedPackets, randomPackets: 0 };
  const { droppedPackets, throttles } = countersOf(dropperOf(name));
  return { packets: droppedPackets, randomPackets: throttles };
}

/** By the names of their droppers. */
export const watchedQueues = (classes: readonly TrafficClass[]): Map<string, TrafficClass> =>
  new Map(classes.flatMap((queue) => queue.droppers?.map(({ name }) => [name, queue] as const) ?? []));
