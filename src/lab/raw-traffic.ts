// Crafted packets into the network, and a record of what comes out.
import { parseAddressRange } from '../net/address.ts';
import { contains, union } from '../net/ranges.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import type { Pace, Sent } from './agent.ts';
import { craft, type Crafted } from './craft.ts';
import { decode, type Decoded } from './decode.ts';
import { ETHERNET, ICMP, IPV6 } from '../kernel/headers.ts';
import type { Port } from './link.ts';
import type { Leg } from './topology.ts';
import { PATIENCE_SECONDS, until } from './until.ts';

/** Slow enough that a capture's socket keeps up. */
const GENTLE_PACKETS_PER_SECOND = 5000;
const MOST_CAPTURED_FRAMES = 100_000;
const LINK_SCOPE = union(['fe80::/10', 'ff02::/16', '224.0.0.0/24'].map(parseAddressRange));
const NEIGHBOUR_DISCOVERY = { firstType: 133, lastType: 137 };

/** A buffer is a finished frame, and goes out as it is. */
export type Sendable = Crafted | Buffer;

/** The frames that carry packets from a leg's host towards the gateway. */
export function framesFrom(leg: Leg, packets: readonly Sendable[]): Buffer[] {
  const hop = { from: leg.mac, to: leg.nextHop.mac };
  return packets.flatMap((packet) => (Buffer.isBuffer(packet) ? [packet] : craft(packet, hop)));
}

/** Sends `packets` round and round until the count of frames or the time is reached. */
export async function flood(leg: Leg, packets: readonly Sendable[], pace: Pace): Promise<Sent> {
  const frames = framesFrom(leg, packets).map((frame) => frame.toString('base64'));
  if (frames.length === 0) return { packets: 0, seconds: 0, nsPerPacket: 0 };
  return await leg.host.agent.call('send', leg.device, frames, pace);
}

/** Sends each packet once, in order. */
export async function send(
  leg: Leg,
  packets: readonly Sendable[],
  packetsPerSecond = GENTLE_PACKETS_PER_SECOND,
): Promise<void> {
  const frames = framesFrom(leg, packets);
  const seconds = frames.length / packetsPerSecond + PATIENCE_SECONDS;
  const sent = await flood(leg, frames, { count: frames.length, seconds, packetsPerSecond });
  if (sent.packets < frames.length) throw new Error(`only ${sent.packets} of ${frames.length} frames could be sent`);
}

export interface Capture {
  /** Every frame so far, ARP included. */
  frames(): Promise<Buffer[]>;
  /** The IP packets so far, without the link's own housekeeping. */
  packets(): Promise<Decoded[]>;
  /** Waits until `count` packets pass `wanted`, and returns all that do. */
  waitFor(count: number, wanted?: (packet: Decoded) => boolean, seconds?: number): Promise<Decoded[]>;
  /** Ends the capture and returns its packets. */
  stop(): Promise<Decoded[]>;
}

function isHousekeeping({ src, dst, protocol }: Decoded, frame: Buffer): boolean {
  if (contains(LINK_SCOPE, src) || contains(LINK_SCOPE, dst)) return true;
  const type = protocol === IP_PROTOCOL.icmpv6 ? (frame[ETHERNET.size + IPV6.size + ICMP.type] ?? 0) : 0;
  return type >= NEIGHBOUR_DISCOVERY.firstType && type <= NEIGHBOUR_DISCOVERY.lastType;
}

/** Records what arrives at a port, from the moment that this resolves. */
export async function capture({ host, device }: Port, mostFrames = MOST_CAPTURED_FRAMES): Promise<Capture> {
  const handle = await host.agent.call('startCapture', device, mostFrames);
  const frames: Buffer[] = [];
  const packets: Decoded[] = [];
  const read = async (last = false): Promise<Decoded[]> => {
    for (const text of await host.agent.call('readCapture', handle, last)) {
      const frame = Buffer.from(text, 'base64');
      const packet = decode(frame);
      frames.push(frame);
      if (packet !== undefined && !isHousekeeping(packet, frame)) packets.push(packet);
    }
    return [...packets];
  };
  return {
    frames: () => read().then(() => [...frames]),
    packets: () => read(),
    stop: () => read(true),
    waitFor(count, wanted = () => true, seconds) {
      const enough = async (): Promise<Decoded[] | false> => {
        const found = (await read()).filter(wanted);
        return found.length >= count && found;
      };
      return until(enough, `${count} captured packets`, seconds);
    },
  };
}
