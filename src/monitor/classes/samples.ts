// What two readings of the kernel's counters say of each class.
import type { LeafCounters } from '../../kernel/leaf-counters.ts';
import type { Framing, Policy, TrafficClass } from '../../pipeline/model.ts';

export interface Sample extends LeafCounters {
  /** The longest backlog at any reading. */
  readonly highWater: number;
  readonly overLimits: number;
  /** Of its descendants. These never fall, even if one of them is deleted. */
  readonly aggregateBytes: number;
  readonly aggregatePackets: number;
  readonly treeMeasuredRate: number;
  /** It has had a backlog for a while, and less than its guarantee. */
  readonly isUnsatisfied: boolean;
  readonly unsatisfieds: number;
  /** When its counters were last seen to start from zero. */
  readonly beganMs: number;
  /** What the next reading is compared with. */
  readonly counted: LeafCounters;
  readonly below: Readonly<Below>;
  readonly judged: { readonly atMs: number; readonly counters: LeafCounters };
}

interface Below {
  bytes: number;
  packets: number;
  rate: number;
}

/** A rate within this share of another counts as the same. */
export const RATE_TOLERANCE = 0.1;
const JUDGED_OVER_MS = 900;
const USUAL_FRAME_BYTES = 1514;
const CELL = { payload: 48, size: 53 };
const NOTHING_BELOW: Readonly<Below> = { bytes: 0, packets: 0, rate: 0 };

/** What the scheduler charges for these packets, if all are of one size. */
function chargedBytes(bytes: number, packets: number, { overheadBytes, minimumBytes, cells }: Framing): number {
  const size = Math.max(minimumBytes, bytes / Math.max(packets, 1) + overheadBytes);
  return packets * (cells ? Math.ceil(size / CELL.payload) * CELL.size : size);
}

function isStarved(
  { ownRate }: TrafficClass,
  framing: Framing,
  { atMs, counters: was }: Sample['judged'],
  now: LeafCounters,
  nowMs: number,
): boolean {
  if (was.backlogPackets === 0 || now.backlogPackets === 0 || now.bytes < was.bytes) return false;
  // A slow class sends less than a frame between two readings.
  const bytes = chargedBytes(now.bytes - was.bytes, now.packets - was.packets, framing) + USUAL_FRAME_BYTES;
  return Math.max((bytes * 8000) / (nowMs - atMs), now.measuredRate) < ownRate * (1 - RATE_TOLERANCE);
}

/** A queue counts the packets that it drops, but not their bytes. */
function droppedBytesOf(now: LeafCounters, was: Sample | undefined): number {
  const unweighed =
    now.droppedBytes > (was?.counted.droppedBytes ?? 0) ? 0 : now.droppedPackets - (was?.droppedPackets ?? 0);
  const estimated = was ? was.droppedBytes - was.counted.droppedBytes : 0;
  return (
    now.droppedBytes + estimated + unweighed * Math.round(now.packets > 0 ? now.bytes / now.packets : USUAL_FRAME_BYTES)
  );
}

export function sampleClasses(
  { classes, framing }: Policy,
  countersOf: (name: string) => LeafCounters,
  earlier: ReadonlyMap<string, Sample> | undefined,
  nowMs: number,
): Map<string, Sample> {
  const samples = new Map<string, Sample>();
  const sums = new Map<string | undefined, Below>();
  // Children come after their parents, so going backwards sums each subtree before its top.
  for (const it of classes.toReversed()) {
    const [now, known, below] = [countersOf(it.name), earlier?.get(it.name), sums.get(it.name) ?? NOTHING_BELOW];
    const was = known && now.bytes >= known.bytes && now.droppedPackets >= known.droppedPackets ? known : undefined;
    const sum = sums.get(it.parent) ?? { ...NOTHING_BELOW };
    sum.bytes += now.bytes + below.bytes;
    sum.packets += now.packets + below.packets;
    sum.rate += now.measuredRate + below.rate;
    sums.set(it.parent, sum);
    const isDue = was === undefined || nowMs - was.judged.atMs >= JUDGED_OVER_MS;
    const isUnsatisfied =
      was !== undefined && (isDue ? isStarved(it, framing, was.judged, now, nowMs) : was.isUnsatisfied);
    // Each key is spelled out: V8 takes 20 µs to add keys to a spread copy, and this runs for every class.
    samples.set(it.name, {
      packets: now.packets,
      bytes: now.bytes,
      droppedPackets: now.droppedPackets,
      droppedBytes: droppedBytesOf(now, was),
      borrowedPackets: now.borrowedPackets,
      throttles: now.throttles,
      creditUs: now.creditUs,
      backlogPackets: now.backlogPackets,
      backlogBytes: now.backlogBytes,
      measuredRate: now.measuredRate,
      highWater: Math.max(was?.highWater ?? 0, now.backlogPackets),
      overLimits: now.borrowedPackets + now.throttles,
      aggregateBytes: (was?.aggregateBytes ?? 0) + Math.max(0, below.bytes - (was?.below.bytes ?? 0)),
      aggregatePackets: (was?.aggregatePackets ?? 0) + Math.max(0, below.packets - (was?.below.packets ?? 0)),
      treeMeasuredRate: now.measuredRate + below.rate,
      isUnsatisfied,
      unsatisfieds: (was?.unsatisfieds ?? 0) + Number(isUnsatisfied && !was.isUnsatisfied),
      beganMs: was?.beganMs ?? nowMs,
      counted: now,
      below,
      judged: isDue ? { atMs: nowMs, counters: now } : was.judged,
    });
  }
  return samples;
}
