// The counters of the actions and droppers of DiffServ chains, from one reading of the kernel at a time.
import { droppedBy, passedBy, watchedQueues, type CountersOf } from '../../monitor/classes/elements.ts';
import { policyKey, type TrafficClass } from '../../pipeline/model.ts';
import { DROP } from '../../policy/diffserv/schema.ts';
import type { Engine } from './engine.ts';
import type { Host } from './host.ts';
import { Snapshot } from './snapshot.ts';

const USUAL_FRAME_BYTES = 1514;

/** What an action has passed or dropped, or what a dropper has dropped at its limit and by chance. */
export interface Tally {
  readonly packets: number;
  readonly bytes: number;
  readonly randomPackets: number;
  readonly randomBytes: number;
  /** When it was last found cleared, in the engine's ticks. */
  readonly beganAt: number;
}

type Counts = Omit<Tally, 'beganAt'>;
const NONE: Counts = { packets: 0, bytes: 0, randomPackets: 0, randomBytes: 0 };

/** A queue does not count the bytes that it drops, so each new drop is taken to be of the size of what it sends. */
function dropsAfter(known: Counts, countersOf: CountersOf, queue: TrafficClass, name: string): Counts {
  const [{ packets: all, randomPackets }, sent] = [droppedBy(countersOf, queue, name), countersOf(queue.name)];
  const [packets, size] = [
    all - randomPackets,
    sent.packets > 0 ? Math.round(sent.bytes / sent.packets) : USUAL_FRAME_BYTES,
  ];
  const was = packets < known.packets || randomPackets < known.randomPackets ? NONE : known;
  const [bytes, randomBytes] = [
    was.bytes + (packets - was.packets) * size,
    was.randomBytes + (randomPackets - was.randomPackets) * size,
  ];
  return { packets, bytes, randomPackets, randomBytes };
}

export class ChainCounts extends Snapshot<ReadonlyMap<string, Tally>> {
  constructor(host: Host, engine: Engine) {
    super((earlier) => {
      const [counters, tallies] = [host.counters(), new Map<string, Tally>()];
      for (const policy of host.pipeline.policies) {
        const countersOf: CountersOf = (name) => counters(policyKey(policy), name);
        const note = (name: string, count: (known: Counts) => Counts): void => {
          const key = `${policyKey(policy)} ${name}`;
          const known = earlier?.get(key) ?? { ...NONE, beganAt: 0 };
          const now = count(known);
          tallies.set(key, { ...now, beganAt: now.packets < known.packets ? engine.ticks : known.beganAt });
        };
        const { actions = [] } = host.running.config.diffserv?.[policy.interface]?.[policy.direction] ?? {};
        for (const { name } of [...actions, { name: DROP }])
          note(name, () => ({ ...NONE, ...passedBy(countersOf, name) }));
        for (const [name, queue] of watchedQueues(policy.classes))
          note(name, (known) => dropsAfter(known, countersOf, queue, name));
      }
      return tallies;
    });
  }

  of(policy: string, name: string | undefined): Tally | undefined {
    return this.get().get(`${policy} ${name ?? ''}`);
  }
}
