// The rate of the frames that reach the outside host, by its own counters.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Leg } from '../../src/lab/topology.ts';
import type { BitsPerSecond } from '../../src/net/rate.ts';
import { median } from './rounds.ts';

const SETTLE_MS = 1500;
const WINDOW_MS = 500;
const WINDOWS = 7;
/** How long traffic must last for `wireRate`. At a low rate, each window also waits for a frame. */
export const TRAFFIC_SECONDS = 7;

/** Ethernet, IPv4, and TCP with timestamps. */
const SEGMENT_HEADER_BYTES = 66;
/** The only counters that count each segment of a merged packet. */
const SEGMENT_COUNTERS = ['InNoECTPkts', 'InECT0Pkts', 'InECT1Pkts', 'InCEPkts'];

function segmentsReceived({ host }: Leg): number {
  const [names = [], values = []] = readFileSync(`/proc/${host.pid}/net/netstat`, 'utf8')
    .split('\n')
    .filter((line) => line.startsWith('IpExt:'))
    .map((line) => line.split(' '));
  return SEGMENT_COUNTERS.reduce((sum, name) => sum + Number(values[names.indexOf(name)]), 0);
}

/** Reads the counters just after a frame arrives, so that a window holds a whole number of frames' time. */
async function atNextFrame(leg: Leg): Promise<{ bytes: number; atMs: number }> {
  const deadline = performance.now() + WINDOW_MS;
  const first = leg.host.received(leg.device).packets;
  for (;;) {
    const { bytes, packets } = leg.host.received(leg.device);
    const atMs = performance.now();
    if (packets > first || atMs > deadline) {
      // The interface counts a merged packet's headers once, where a wire would carry them in every frame.
      return { bytes: bytes + SEGMENT_HEADER_BYTES * (segmentsReceived(leg) - packets), atMs };
    }
    await sleep(1);
  }
}

/** The median of several windows, for IPv4 traffic that has just begun. */
export async function wireRate(leg: Leg): Promise<BitsPerSecond> {
  await sleep(SETTLE_MS);
  const rates: BitsPerSecond[] = [];
  let from = await atNextFrame(leg);
  while (rates.length < WINDOWS) {
    await sleep(WINDOW_MS);
    const to = await atNextFrame(leg);
    rates.push((8000 * (to.bytes - from.bytes)) / (to.atMs - from.atMs));
    from = to;
  }
  return median(rates);
}
