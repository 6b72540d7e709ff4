// A plain bottleneck, as most access lines are: a fixed rate behind one long queue.
import type { BitsPerSecond } from '../net/rate.ts';
import { FULL_FRAME_BYTES } from '../kernel/headers.ts';
import { inBothFamilies, via, type Port } from './link.ts';

const MODEM_QUEUE_MS = 300;
const BURST_MS = 4;
const LEAST_QUEUE_BYTES = 8 * FULL_FRAME_BYTES;
const MOST_QUEUE_BYTES = 64 << 20;

/** A direction with no rate is not limited. */
export interface Bottleneck {
  readonly up?: BitsPerSecond | undefined;
  readonly down?: BitsPerSecond | undefined;
  /** How long a full queue takes to drain; 300 unless given. */
  readonly queueMs?: number;
}

/** One of the modem's two ports, and the neighbour on it. */
export interface Face {
  readonly port: Port;
  readonly neighbour: Port;
}

function bytesIn(rate: BitsPerSecond, ms: number, least: number): number {
  return Math.round(Math.min(MOST_QUEUE_BYTES, Math.max(least, (rate / 8000) * ms)));
}

/** How long the longer queue really is: a slow line still holds a few frames, and a fast one only so many bytes. */
export function longestQueueMs({ up, down, queueMs = MODEM_QUEUE_MS }: Bottleneck): number {
  const drainMs = (rate: BitsPerSecond): number => (8000 * bytesIn(rate, queueMs, LEAST_QUEUE_BYTES)) / rate;
  return Math.round(Math.max(0, ...[up, down].flatMap((rate) => (rate === undefined ? [] : drainMs(rate)))));
}

function limit({ device }: Port, rate: BitsPerSecond | undefined, queueMs: number): string[][] {
  if (rate === undefined) return [];
  const burst = bytesIn(rate, BURST_MS, 2 * FULL_FRAME_BYTES);
  const sizes = ['burst', String(burst), 'limit', String(bytesIn(rate, queueMs, LEAST_QUEUE_BYTES))];
  return [['qdisc', 'add', 'dev', device, 'root', 'tbf', 'rate', `${Math.round(rate)}bit`, ...sizes]];
}

/**
 * Makes a host pass whatever arrives on one face to the other. It routes, because a bridged packet would stay charged
 * to its sender's socket, and TCP would then hold back instead of filling the queue.
 */
export async function makeModem(
  inner: Face,
  outer: Face,
  { up, down, queueMs = MODEM_QUEUE_MS }: Bottleneck,
): Promise<void> {
  const { host } = inner.port;
  const pass = (from: Face, to: Face): Promise<void> =>
    inBothFamilies(host, (family) => [
      ['route', 'add', 'default', ...via(to.port, to.neighbour, family), 'table', String(1000 + to.port.index)],
      ['rule', 'add', 'iif', from.port.device, 'lookup', String(1000 + to.port.index)],
    ]);
  await Promise.all([
    pass(inner, outer),
    pass(outer, inner),
    host.batch('tc', [...limit(outer.port, up, queueMs), ...limit(inner.port, down, queueMs)]),
  ]);
}
