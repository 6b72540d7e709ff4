// The leaf of a queue that has droppers. GRED gives each a virtual queue, and all of those share one length.
import { createHash } from 'node:crypto';
import { needsRed, type Dropper, type RandomDrop, type TrafficClass } from '../pipeline/model.ts';
import { HEAD_DROP_PACKET_BYTES, type Leaf, type LeafKind } from './plan.ts';

/** What RED takes a packet to be when it lets the average fall in an idle time. */
const USUAL_PACKET_BYTES = 1000;
/** GRED's own limit is above every dropper's, so its low bits are free to hold a digest. */
const DIGEST_BITS = 30;

export function kindFor(droppers: TrafficClass['droppers']): LeafKind | undefined {
  if (droppers === undefined) return undefined;
  return needsRed(droppers) ? 'red' : droppers[0]?.type === 'head' ? 'head-drop' : 'fifo';
}

/** The virtual queue 0 is for packets that have passed no dropper. */
export const virtualQueueOf = ({ droppers = [] }: TrafficClass, name: string | undefined): number =>
  droppers[0]?.seesAll ? 0 : droppers.findIndex((it) => it.name === name) + 1;

/** tc takes no weight, and works one out from a burst of packets. Returns the least burst that gives this weight. */
function burstFor(minBytes: number, weight: number): number {
  const [before, step] = [minBytes / USUAL_PACKET_BYTES, 2 / weight];
  // tc settles on the first weight at which the average stays below the threshold. That must not be half of this one.
  const isEnough = (burst: number): boolean => weight === 2 || burst + 1 - before > (1 - (1 - step) ** burst) / step;
  let [low, high] = [Math.ceil(before), Math.ceil(before) + weight];
  while (low < high) {
    const middle = (low + high) >> 1;
    [low, high] = isEnough(middle) ? [low, middle] : [middle + 1, high];
  }
  return low;
}

function virtualQueue(
  { limitBytes, random }: Pick<Dropper, 'limitBytes' | 'random'>,
  weight: number,
  rate: number,
): string {
  // The average never passes the limit, so these thresholds leave a plain tail drop.
  const never: RandomDrop = {
    minBytes: limitBytes,
    maxBytes: limitBytes + USUAL_PACKET_BYTES,
    probability: 0.001,
    weight,
    marksEcn: false,
  };
  const { minBytes, maxBytes, probability, marksEcn } = random ?? never;
  const thresholds = `limit ${limitBytes} min ${minBytes} max ${maxBytes} probability ${probability}`;
  return `${thresholds} avpkt ${USUAL_PACKET_BYTES} burst ${burstFor(minBytes, weight)} bandwidth ${rate}bit${marksEcn ? ' ecn' : ''}`;
}

/** Merged packets are always split, since a limit may be smaller than one. */
export function dropperLeaf({ droppers = [], ceiling }: TrafficClass, kind: LeafKind, frameBytes: number): Leaf {
  const limitBytes = Math.max(...droppers.map((it) => it.limitBytes));
  const leaf = { kind, limitBytes, splitBytes: frameBytes, targetMs: 0, flows: 0 };
  if (kind === 'head-drop')
    return {
      ...leaf,
      limitBytes: Math.max(1, Math.floor(limitBytes / HEAD_DROP_PACKET_BYTES)) * HEAD_DROP_PACKET_BYTES,
    };
  if (kind !== 'red') return leaf;
  const weight = droppers.find(({ random }) => random)?.random?.weight ?? 2;
  // tc takes the rate in 32 bits.
  const virtualQueues = (droppers[0]?.seesAll ? droppers : [{ limitBytes }, ...droppers]).map((it) =>
    virtualQueue(it, weight, Math.min(ceiling, 10e9)),
  );
  const digest = createHash('sha256').update(virtualQueues.join()).digest().readUInt32LE() >>> (32 - DIGEST_BITS);
  return { ...leaf, limitBytes: 2 ** DIGEST_BITS + digest, virtualQueues };
}
