// A telephone call: 50 small packets a second, timed one way.
import type { Family } from '../net/address.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import { familyOfText, type Port } from './link.ts';
import { until } from './until.ts';

const PACKETS_PER_SECOND = 50;
/** G.711 in RTP, UDP, IPv4 and Ethernet. */
const FRAME_BYTES = 214;
export const CALL_RATE: BitsPerSecond = 8 * FRAME_BYTES * PACKETS_PER_SECOND;
/** A packet that is later than this counts as lost. */
const GRACE_MS = 2000;
const WATCH_MS = 250;

export interface VoiceOptions {
  /** How long to measure, after `omitSeconds` that are sent but not counted. */
  readonly seconds: number;
  readonly omitSeconds?: number;
  /** The callee's port, 5060 unless given, and the caller's. */
  readonly port?: number | undefined;
  readonly sourcePort?: number | undefined;
  /** The caller's and the callee's address; the hosts' own in `family` unless given. */
  readonly source?: string;
  readonly destination?: string;
  readonly family?: Family;
  readonly tos?: number;
  /** Hears a few times a second the delay of the latest packet, in the worse direction. */
  readonly onDelay?: (ms: number) => void;
}

export interface VoiceResult {
  readonly sent: number;
  readonly received: number;
  /** From 0 to 1. */
  readonly loss: number;
  /** One-way delay of the packets that arrived; infinite if none did. */
  readonly medianMs: number;
  readonly p99Ms: number;
  readonly maxMs: number;
}

/** Sums up the delays of the packets that arrived, out of `sent`. */
export function summarise(sent: number, delaysMs: readonly number[]): VoiceResult {
  const sorted = delaysMs.toSorted((a, b) => a - b);
  const percentile = (share: number): number => sorted[Math.ceil(share * sorted.length) - 1] ?? Infinity;
  const loss = sent === 0 ? 1 : 1 - sorted.length / sent;
  return {
    sent,
    received: sorted.length,
    loss,
    medianMs: percentile(0.5),
    p99Ms: percentile(0.99),
    maxMs: percentile(1),
  };
}

interface Phone {
  readonly port: Port;
  readonly handle: number;
}

async function listen({ port, handle }: Phone, talking: Promise<number[]>, omitSeconds: number): Promise<VoiceResult> {
  const counted = new Set((await talking).filter((sequence) => sequence >= omitSeconds * PACKETS_PER_SECOND));
  const deadline = performance.now() + GRACE_MS;
  const delays = await until(async () => {
    const heard = (await port.host.agent.call('heard', handle)).filter(([sequence]) => counted.has(sequence));
    return (heard.length === counted.size || performance.now() > deadline) && heard.map(([, delayMs]) => delayMs);
  });
  return summarise(counted.size, delays);
}

/** Reports delays until the returned function is called. */
function watch(phones: readonly Phone[], onDelay: (ms: number) => void): () => void {
  const look = async (): Promise<void> => {
    const heard = await Promise.all(phones.map(({ port, handle }) => port.host.agent.call('heard', handle)));
    const latest = heard.flatMap((packets) => packets.at(-1)?.[1] ?? []);
    if (latest.length > 0) onDelay(Math.max(...latest));
  };
  // If an agent has failed, the call itself says so.
  const timer = setInterval(() => void look().catch(() => undefined), WATCH_MS);
  return () => clearInterval(timer);
}

async function converse(
  caller: Port,
  callee: Port,
  options: VoiceOptions,
  answered: boolean,
): Promise<[VoiceResult, VoiceResult]> {
  const { seconds, omitSeconds = 0, port = 5060, sourcePort = 0, tos = 0 } = options;
  const family = options.family ?? familyOfText(options.source ?? options.destination ?? caller.address[4]);
  const { source = caller.address[family], destination = callee.address[family] } = options;
  const [near, far] = await Promise.all([
    caller.host.agent.call('openPhone', source, sourcePort, tos),
    callee.host.agent.call('openPhone', destination, port, tos),
  ]);
  const duration = omitSeconds + seconds;
  const speech = caller.host.agent.call('talk', near, duration, { address: destination, port });
  const answer = callee.host.agent.call('talk', far, answered ? duration : 0, null);
  const [callerPhone, calleePhone] = [
    { port: caller, handle: near },
    { port: callee, handle: far },
  ];
  const stopWatching = options.onDelay && watch([callerPhone, calleePhone], options.onDelay);
  const results = await Promise.all([
    listen(calleePhone, speech, omitSeconds),
    listen(callerPhone, answer, omitSeconds),
  ]).finally(stopWatching);
  await Promise.all([caller.host.agent.call('hangUp', near), callee.host.agent.call('hangUp', far)]);
  return results;
}

/** A stream in one direction. */
export async function voice(caller: Port, callee: Port, options: VoiceOptions): Promise<VoiceResult> {
  return (await converse(caller, callee, options, false))[0];
}

/** A stream each way. The callee answers to wherever the call comes from, so this works through NAT. */
export async function call(
  caller: Port,
  callee: Port,
  options: VoiceOptions,
): Promise<{ up: VoiceResult; down: VoiceResult }> {
  const [up, down] = await converse(caller, callee, options, true);
  return { up, down };
}
