// Chooses and sizes the queue of each class.
import type { BitsPerSecond } from '../net/rate.ts';
import type { Leaf, LeafKind } from './plan.ts';

/** What the leaves of one tree have in common. */
export interface LeafSetting {
  /** The largest frame that is not a merged packet. */
  readonly frameBytes: number;
  /** Every leaf splits merged packets, however fast it is. */
  readonly alwaysSplit: boolean;
  readonly totalRate: BitsPerSecond;
  readonly leafCount: number;
  readonly memoryBytes: number;
}

export interface LeafRates {
  /** The guarantee, or what stands in for it when there is none. */
  readonly usual: BitsPerSecond;
  readonly ceiling: BitsPerSecond;
  /** How much longer than usual the queue is to be. */
  readonly factor: number;
}

/** Segmentation offload merges packets up to this size, headers counted. */
export const MERGED_BYTES = 68 * 1024;
/** On a slower line, one merged packet holds up all others for more than a millisecond. */
export const SPLIT_BELOW_LINE_RATE: BitsPerSecond = 500e6;
/** In a slower class, one merged packet is more than 50 ms of traffic. */
const SPLIT_BELOW_CLASS_RATE: BitsPerSecond = 10e6;

const MAX_QUEUE_BYTES = 32 * 2 ** 20;
/**
 * Buckets cost 68 bytes each. Small classes get the least, and share this many besides. A splitter takes 2 KB, so a
 * class that has one needs fewer buckets to stay under 16 KB.
 */
const FLOWS = { least: 128, leastIfSplit: 64, most: 1024, shared: 16_384 };

export const bytesIn = (milliseconds: number, rate: BitsPerSecond): number => (rate / 8000) * milliseconds;

const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(value, most));

export function splits(kind: LeafKind, { ceiling }: LeafRates, setting: LeafSetting): boolean {
  // CAKE splits merged packets itself.
  return kind !== 'cake' && (setting.alwaysSplit || ceiling < SPLIT_BELOW_CLASS_RATE);
}

export function sizeLeaf(kind: LeafKind, rates: LeafRates, setting: LeafSetting): Leaf {
  const { usual, ceiling, factor } = rates;
  const { frameBytes } = setting;
  const splitBytes = splits(kind, rates, setting) ? frameBytes : 0;
  const packetBytes = splitBytes > 0 || kind === 'cake' ? frameBytes : MERGED_BYTES;
  const mostBytes = Math.min(MAX_QUEUE_BYTES, setting.memoryBytes / 32);
  const limit = (wanted: number, least: number): number =>
    Math.round(
      clamp(
        clamp(wanted, least, mostBytes) * factor,
        Math.min(least, 2 * packetBytes * (kind === 'fifo' ? 1 : 2)),
        Math.max(least, mostBytes),
      ),
    );

  if (kind === 'fifo') {
    // Enough for TCP at the ceiling, unless that would be a long wait at the guarantee.
    const wanted = Math.min(bytesIn(50, ceiling), bytesIn(250, usual));
    const leastBytes = (packetBytes === frameBytes ? 4 : 2) * packetBytes;
    return { kind, splitBytes, limitBytes: limit(wanted, leastBytes), targetMs: 0, flows: 0 };
  }

  const share = Math.max(usual / setting.totalRate, 1 / setting.leafCount);
  const leastFlows = splitBytes > 0 ? FLOWS.leastIfSplit : FLOWS.least;
  return {
    kind,
    splitBytes,
    // These limits count the memory of packets, which is about twice their length. CoDel keeps the queue far shorter.
    limitBytes: limit(bytesIn(400, ceiling), Math.max(32 * frameBytes, 8 * packetBytes)),
    // A target below the time of a frame and a half would empty a slow queue.
    targetMs: Math.round(clamp(clamp((1.5 * frameBytes) / bytesIn(1, ceiling), 5, 1000) * factor, 1, 1000)),
    flows: clamp(2 ** Math.floor(Math.log2(FLOWS.shared * share)), leastFlows, FLOWS.most),
  };
}
