// A socket belongs to the namespace of the process that opens it, so each host runs this program to send and listen.
// It reads one JSON request a line, answers each by its id, and ends when its input closes.
import type { RemoteInfo, Socket } from 'node:dgram';
import { createInterface } from 'node:readline';
import { setImmediate as breathe, setTimeout as sleep } from 'node:timers/promises';
import { FrameSender, receiveFrames } from '../kernel/packet-socket.ts';
import { openUdp } from '../kernel/udp-socket.ts';
import { parseAddress } from '../net/address.ts';
import { explain } from '../net/refusal.ts';

/** A voice packet is as long as 20 ms of G.711 under an RTP header. */
const VOICE = { size: 172, sequence: 0, sentAt: 8, intervalMs: 20 };

/** When a flood ends, whichever comes first, and its pace: as fast as possible unless given. */
export interface Pace {
  readonly count?: number | undefined;
  readonly seconds: number;
  readonly packetsPerSecond?: number | undefined;
}

export interface Sent {
  readonly packets: number;
  readonly seconds: number;
  /** Time inside the system call. On veth links that includes forwarding, up to the first queue that holds the packet. */
  readonly nsPerPacket: number;
}

interface Peer {
  readonly address: string;
  readonly port: number;
}

interface Phone {
  readonly socket: Socket;
  readonly delaysMs: Map<number, number>;
  /** Where the last packet came from, which behind NAT is the only way back. */
  peer?: Peer;
}

const captures: { frames: string[]; stop: (() => void) | undefined }[] = [];
const phones: Phone[] = [];

function known<T>(list: readonly T[], handle: number): T {
  const found = list[handle];
  if (found === undefined) throw new Error(`unknown handle ${handle}`);
  return found;
}

async function flood(sender: FrameSender, { count = Infinity, seconds, packetsPerSecond }: Pace): Promise<Sent> {
  const began = performance.now();
  let [packets, busyMs, elapsed] = [0, 0, 0];
  while (packets < count && elapsed < seconds) {
    const due = Math.min(count, packetsPerSecond ? Math.floor(elapsed * packetsPerSecond) + 1 : Infinity);
    const before = performance.now();
    if (due > packets) packets += sender.send(due - packets);
    busyMs += performance.now() - before;
    if (packets < due) await breathe();
    else if (packets < count) await sleep(1);
    elapsed = (performance.now() - began) / 1000;
  }
  return { packets, seconds: elapsed, nsPerPacket: (busyMs * 1e6) / Math.max(packets, 1) };
}

const methods = {
  ping: (): boolean => true,

  /** Frames are in base64. */
  async send(device: string, frames: readonly string[], pace: Pace): Promise<Sent> {
    const bytes = frames.map((frame) => Buffer.from(frame, 'base64'));
    const sender = new FrameSender(device, bytes);
    try {
      return await flood(sender, pace);
    } finally {
      sender.close();
    }
  },

  startCapture(device: string, mostFrames: number): number {
    const frames: string[] = [];
    let seen = 0;
    const stop = receiveFrames(device, (frame) => {
      if (seen++ < mostFrames) frames.push(frame.toString('base64'));
    });
    return captures.push({ frames, stop }) - 1;
  },

  /** The frames since the last call. */
  readCapture(handle: number, last: boolean): string[] {
    const capture = known(captures, handle);
    if (last) {
      capture.stop?.();
      capture.stop = undefined;
    }
    return capture.frames.splice(0);
  },

  async openPhone(address: string, port: number, tos: number): Promise<number> {
    const phone: Phone = { socket: await openUdp(parseAddress(address), port, tos), delaysMs: new Map() };
    phone.socket.on('message', (message: Buffer, from: RemoteInfo) => {
      // Every namespace reads the same monotonic clock.
      const now = process.hrtime.bigint();
      if (message.length !== VOICE.size) return;
      const delayMs = Number(now - message.readBigUInt64BE(VOICE.sentAt)) / 1e6;
      phone.delaysMs.set(message.readUInt32BE(VOICE.sequence), delayMs);
      phone.peer = from;
    });
    return phones.push(phone) - 1;
  },

  /** Speaks to `peer`, or else to whoever was last heard. Returns the numbers of the packets that were sent. */
  async talk(handle: number, seconds: number, peer: Peer | null): Promise<number[]> {
    const phone = known(phones, handle);
    const began = performance.now();
    const sent: number[] = [];
    for (let sequence = 0; sequence * VOICE.intervalMs < seconds * 1000; sequence++) {
      await sleep(Math.max(0, began + sequence * VOICE.intervalMs - performance.now()));
      const to = peer ?? phone.peer;
      if (to === undefined) continue;
      const message = Buffer.alloc(VOICE.size);
      message.writeUInt32BE(sequence, VOICE.sequence);
      message.writeBigUInt64BE(process.hrtime.bigint(), VOICE.sentAt);
      // A packet that cannot be sent counts as lost.
      phone.socket.send(message, to.port, to.address, () => undefined);
      sent.push(sequence);
    }
    return sent;
  },

  /** The number and the delay in milliseconds of each packet that arrived. */
  heard: (handle: number): [number, number][] => [...known(phones, handle).delaysMs],

  hangUp: (handle: number): Promise<void> => new Promise((resolve) => known(phones, handle).socket.close(resolve)),
};

export type Methods = typeof methods;

export interface Request {
  readonly id: number;
  readonly method: keyof Methods;
  readonly args: readonly unknown[];
}

export interface Reply {
  readonly id: number;
  readonly result?: unknown;
  readonly error?: string;
}

async function answer({ id, method, args }: Request): Promise<Reply> {
  try {
    return { id, result: await (methods[method] as (...args: readonly unknown[]) => unknown)(...args) };
  } catch (error) {
    return { id, error: explain(error) };
  }
}

/** The path of this bundle, which is what a host must load. */
export function bundlePath(): string {
  return __filename;
}

export function serve(): void {
  createInterface({ input: process.stdin })
    .on('line', (line) => {
      void answer(JSON.parse(line) as Request).then((reply) => process.stdout.write(`${JSON.stringify(reply)}\n`));
    })
    .on('close', () => process.exit());
}
