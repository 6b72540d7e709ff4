// `timed-sender.ts DEVICE FRAMES.json` runs on a host of a private network. For each count on its input it sends that
// many frames and prints the nanoseconds that one took. Over veth that includes forwarding, shaping and receiving it.
import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { FrameSender } from '../../src/kernel/packet-socket.ts';
import { median } from './rounds.ts';

/** Far shorter than a time slice, so that the median batch is one that no other process interrupted. */
const BATCH = 100;

const [device = '', file = ''] = process.argv.slice(2);
const frames = (JSON.parse(readFileSync(file, 'utf8')) as string[]).map((frame) => Buffer.from(frame, 'base64'));
const sender = new FrameSender(device, frames);

for await (const line of createInterface({ input: process.stdin })) {
  const costs: number[] = [];
  for (let left = Number(line); left > 0;) {
    const began = performance.now();
    const sent = sender.send(Math.min(BATCH, left));
    if (sent === 0) throw new Error(`${device} takes no more frames`);
    costs.push(((performance.now() - began) * 1e6) / sent);
    left -= sent;
  }
  console.log(median(costs));
}
