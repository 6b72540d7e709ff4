import { FIRST_MAJOR } from '../compiler/plan.ts';
import type { Slice } from './netlink.ts';
import { listTc, majorOf, minorOf, TICK_SECONDS } from './tc-objects.ts';

const STATS = { basic: 1, rate: 2, queue: 3, own: 4, rate64: 5, packets64: 8 } as const;
/** struct gnet_stats_basic, gnet_stats_queue and tc_htb_xstats */
const BASIC = { bytes: 0, packets: 8 } as const;
const QUEUE = { packets: 0, bytes: 4, drops: 8, overLimits: 16 } as const;
const HTB = { borrows: 4, tokens: 12 } as const;

export interface LeafCounters {
  readonly packets: number;
  readonly bytes: number;
  readonly droppedPackets: number;
  /** Only a filter counts these. */
  readonly droppedBytes: number;
  /** How often it had to stop at its ceiling. */
  readonly throttles: number;
  /** How much of its guarantee it has saved up, or if negative has spent ahead. */
  readonly creditUs: number;
  /** Packets that were sent on borrowed bandwidth. */
  readonly borrowedPackets: number;
  readonly backlogPackets: number;
  readonly backlogBytes: number;
  /** Bits per second, averaged over about the last second. */
  readonly measuredRate: number;
}

const queueValue = (stats: Slice | undefined, at: number): number => stats?.attribute(STATS.queue)?.u32(at) ?? 0;

/** The drops of every qdisc, by device and parent. HTB's own count misses what CoDel drops on the way out. */
function readDrops(): Map<number, Map<number, number>> {
  const devices = new Map<number, Map<number, number>>();
  listTc('qdiscs', {}, ({ index, parent, stats }) => {
    const drops = devices.get(index) ?? new Map<number, number>();
    devices.set(index, drops.set(parent, queueValue(stats, QUEUE.drops)));
  });
  return devices;
}

/** The counters of the HTB classes on each of some devices, by index and minor number. */
export function readLeafCounters(indexes: readonly number[]): Map<number, Map<number, LeafCounters>> {
  const allDrops = indexes.length > 0 ? readDrops() : undefined;
  const readDevice = (index: number): Map<number, LeafCounters> => {
    const drops = allDrops?.get(index);
    const counters = new Map<number, LeafCounters>();
    listTc('classes', { index }, ({ kind, handle, stats }) => {
      if (kind !== 'htb') return;
      const minor = minorOf(handle);
      const basic = stats?.attribute(STATS.basic);
      const bytesPerSecond = stats?.attribute(STATS.rate64)?.u64() ?? stats?.attribute(STATS.rate)?.u32() ?? 0;
      // A splitter's handle is the class's minor number, and the queue hangs under its class 1.
      const underSplitter = minor < majorOf(handle) ? drops?.get(minor * 2 ** 16 + 1) : undefined;
      counters.set(minor, {
        packets: stats?.attribute(STATS.packets64)?.u64() ?? basic?.u32(BASIC.packets) ?? 0,
        bytes: basic?.u64(BASIC.bytes) ?? 0,
        droppedPackets: underSplitter ?? drops?.get(handle) ?? 0,
        droppedBytes: 0,
        throttles: queueValue(stats, QUEUE.overLimits),
        creditUs: ((stats?.attribute(STATS.own)?.u32(HTB.tokens) ?? 0) | 0) * TICK_SECONDS * 1e6,
        borrowedPackets: stats?.attribute(STATS.own)?.u32(HTB.borrows) ?? 0,
        backlogPackets: queueValue(stats, QUEUE.packets),
        backlogBytes: queueValue(stats, QUEUE.bytes),
        measuredRate: bytesPerSecond * 8,
      });
    });
    return counters;
  };
  return new Map(indexes.map((index) => [index, readDevice(index)]));
}

/** struct tc_gred_qopt, of which GRED lists one for each virtual queue */
const GRED = { parameters: 1, size: 52, forced: 24, early: 28, atLimit: 36 } as const;

/** The drops of GRED's virtual queues, by the number of their leaf and their own. `throttles` has the random ones. */
export function readDroppers(index: number): (leaf: number, queue: number) => Partial<LeafCounters> | undefined {
  const found = listTc('qdiscs', {}, ({ index: device, kind, parent, options }) => {
    const table = device === index && kind === 'gred' ? options?.attribute(GRED.parameters) : undefined;
    const queues = Array.from({ length: (table?.length ?? 0) / GRED.size }, (_, queue) => {
      const read = (at: number): number => table?.u32(queue * GRED.size + at) ?? 0;
      const random = read(GRED.forced) + read(GRED.early);
      return { droppedPackets: random + read(GRED.atLimit), throttles: random };
    });
    return table && ([majorOf(parent), queues] as const);
  });
  const byLeaf = new Map(found);
  return (leaf, queue) => byLeaf.get(leaf)?.[queue];
}

/** struct tc_fq_codel_xstats */
const FQ_CODEL = { atLimit: 8 } as const;

/** The packets that CoDel has dropped for their age, by device and the number of the leaf. */
export function readAgedDrops(): (index: number, leaf: number) => number {
  const found = listTc('qdiscs', {}, ({ index, kind, parent, stats }) => {
    const atLimit = kind === 'fq_codel' ? stats?.attribute(STATS.own)?.u32(FQ_CODEL.atLimit) : undefined;
    // Under a splitter, the leaf's number is the parent's major.
    const leaf = majorOf(parent) < FIRST_MAJOR ? majorOf(parent) : minorOf(parent);
    return atLimit === undefined
      ? undefined
      : ([index * 2 ** 16 + leaf, queueValue(stats, QUEUE.drops) - atLimit] as const);
  });
  const aged = new Map(found);
  return (index, leaf) => aged.get(index * 2 ** 16 + leaf) ?? 0;
}
