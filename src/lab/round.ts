// One round of the lab: a fresh network, the planned traffic through it, and what was measured meanwhile.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress } from '../net/address.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import { Refusal } from '../net/refusal.ts';
import { GatewayService } from './gateway-service.ts';
import { prepareFlow } from './iperf.ts';
import { lineRoute, linkSubnet, type Way } from './layout.ts';
import { flood } from './raw-traffic.ts';
import type { Sandbox } from './sandbox.ts';
import { addAddresses, buildTopology, steer, type Leg, type Topology } from './topology.ts';
import { classKey, fromInside, type Load, type TrafficPlan } from './traffic-plan.ts';
import { call, type VoiceResult } from './voice.ts';

/** TCP needs a few seconds to fill the queues and settle. */
export const ROUND = { warmUpSeconds: 3, seconds: 8 };
/** The loads outlast the measurement, even on a slow machine; closing the network ends them. */
const LOAD_SECONDS = 60;
/** A later reading might come after the loads have ended, and show classes as idle. */
const MOST_READING_SECONDS = 20;
const TCP_BLOCK_BYTES = 65536;
const FLOOD = { leastFrameBytes: 100, mostFrameBytes: 1400, leastPacketsPerSecond: 50 };

/** The built `weir` and the configuration that it is to run. */
export interface Shaper {
  readonly program: string;
  readonly config: unknown;
}

export interface Watcher {
  /** The traffic has started. */
  started(): void;
  /** The call's delay just now, in the worse direction. */
  delay(ms: number): void;
}

/** A class's own traffic during the measurement. */
export interface Usage {
  readonly rate: BitsPerSecond;
  readonly droppedPackets: number;
  /** Whether packets were waiting at both ends of the measurement. */
  readonly saturated: boolean;
}

export interface RoundResult {
  readonly voice: Readonly<Record<Way, VoiceResult>> | undefined;
  /** What the modem passed; none in a direction that it does not limit. */
  readonly line: Readonly<Record<Way, BitsPerSecond | undefined>>;
  /** By `classKey`; empty without Weir. */
  readonly classes: ReadonlyMap<string, Usage>;
}

interface Reading<T> {
  readonly atSeconds: number;
  readonly value: T;
}

async function buildNetwork(sandbox: Sandbox, plan: TrafficPlan, loads: readonly Load[]): Promise<Topology> {
  const { lan, wan, legs, line } = plan.layout;
  const topology = await buildTopology(sandbox, { lan, wan, legs, nat: true, bottleneck: line, subnet: linkSubnet });
  const calls = plan.call ? [{ route: lineRoute(plan.layout, 'up'), packet: plan.call.packet }] : [];
  const conversations = [...calls, ...loads.filter(({ kind }) => kind === 'tcp')];
  const ends = conversations.flatMap(({ route, packet }) => [
    { home: route.input, peer: route.output, address: formatAddress(packet.src) },
    { home: route.output, peer: route.input, address: formatAddress(packet.dst) },
  ]);
  await Promise.all([
    ...[lan, wan, ...legs].map((device) =>
      addAddresses(
        topology.leg(device),
        ends.filter(({ home }) => home === device).map(({ address }) => address),
      ),
    ),
    steer(topology, [
      ...ends.map(({ home, peer, address }) => ({ route: { input: peer, output: home }, dst: address })),
      ...loads.map(({ route, packet }) => ({ route, dst: formatAddress(packet.dst) })),
    ]),
    ...[topology.inside, topology.outside].map(({ host }) => host.agent.call('ping')),
  ]);
  return topology;
}

/** Gets a load ready, and returns the function that sends it. */
async function prepare(topology: Topology, { layout }: TrafficPlan, load: Load): Promise<() => Promise<unknown>> {
  const { route, packet, rate, streams } = load;
  if (load.kind !== 'tcp') {
    const sender = topology.leg(route.input);
    const bytesPerSecond = (rate ?? 0) / 8;
    const fitting = Math.round(bytesPerSecond / FLOOD.leastPacketsPerSecond);
    const frameBytes = Math.min(FLOOD.mostFrameBytes, Math.max(FLOOD.leastFrameBytes, fitting));
    const packetsPerSecond = Math.max(1, bytesPerSecond / frameBytes);
    await sender.host.agent.call('ping');
    return () => flood(sender, [{ ...packet, frameBytes }], { seconds: LOAD_SECONDS, packetsPerSecond });
  }
  const reverse = route.input !== layout.lan;
  const { src, dst, srcPort, dstPort } = fromInside(layout, load);
  const flow = await prepareFlow(topology.inside, topology.leg(reverse ? route.input : route.output), {
    source: formatAddress(src),
    destination: formatAddress(dst),
    sourcePort: srcPort,
    port: dstPort,
    reverse,
    parallel: streams,
    rate: rate === undefined ? undefined : rate / streams,
    blockBytes: TCP_BLOCK_BYTES,
    seconds: LOAD_SECONDS,
  });
  return () => flow.run();
}

function tooBusy(): never {
  throw new Refusal(
    'this machine is too slow or too busy to read the counters in time',
    'stop other work, or try lower rates with --config',
  );
}

/** Takes a reading at the start of the measurement and one at its end. */
async function overMeasurement<T>(read: () => Promise<T>, signal: AbortSignal): Promise<[Reading<T>, Reading<T>]> {
  const readAfter = async (seconds: number): Promise<Reading<T>> => {
    await sleep(seconds * 1000, undefined, { signal });
    const value = await Promise.race([read(), sleep(MOST_READING_SECONDS * 1000, undefined, { signal }).then(tooBusy)]);
    // A program reads its counters just before it ends; the time that it takes to start varies far more.
    return { value, atSeconds: performance.now() / 1000 };
  };
  const [first, last] = await Promise.all([
    readAfter(ROUND.warmUpSeconds),
    readAfter(ROUND.warmUpSeconds + ROUND.seconds),
  ]);
  return last.atSeconds - first.atSeconds < ROUND.seconds / 4 ? tooBusy() : [first, last];
}

async function lineRates({ nextHop, gatewayNextHop }: Leg, signal: AbortSignal): Promise<RoundResult['line']> {
  const read = async (): Promise<{ kind: string; dev: string; bytes: number }[]> =>
    JSON.parse(await nextHop.host.run('tc', ['-s', '-j', 'qdisc', 'show'])) as Awaited<ReturnType<typeof read>>;
  const [first, last] = await overMeasurement(read, signal);
  const rate = (device: string): BitsPerSecond | undefined => {
    const [from, to] = [first, last].map(({ value }) =>
      value.find(({ kind, dev }) => kind === 'tbf' && dev === device),
    );
    return from && to && Math.round((8 * (to.bytes - from.bytes)) / (last.atSeconds - first.atSeconds));
  };
  return { up: rate(nextHop.device), down: rate(gatewayNextHop.device) };
}

async function classUsage(service: GatewayService, signal: AbortSignal): Promise<Map<string, Usage>> {
  const [first, last] = await overMeasurement(() => service.classes(), signal);
  const before = new Map(first.value.map((row) => [classKey(row, row.name), row]));
  const [usage, owners] = [new Map<string, Usage>(), new Map<string, string>()];
  for (const row of last.value) {
    // An auto class counts for the class that it grew under.
    const own = classKey(row, row.name);
    const key = row.auto ? (owners.get(classKey(row, row.parent)) as string) : own;
    owners.set(own, key);
    const { bytes, droppedPackets, backlogPackets } = before.get(own) ?? row;
    const sum = usage.get(key) ?? { rate: 0, droppedPackets: 0, saturated: false };
    usage.set(key, {
      rate: sum.rate + Math.round((8 * (row.bytes - bytes)) / (last.atSeconds - first.atSeconds)),
      droppedPackets: sum.droppedPackets + row.droppedPackets - droppedPackets,
      saturated: sum.saturated || (backlogPackets > 0 && row.backlogPackets > 0),
    });
  }
  return usage;
}

async function startWeir(
  sandbox: Sandbox,
  { gateway }: Topology,
  { program, config }: Shaper,
): Promise<GatewayService> {
  const file = join(sandbox.directory, 'policy.json');
  writeFileSync(file, JSON.stringify(config));
  const service = new GatewayService(gateway, program, join(sandbox.directory, 'state'));
  await service.start('--config', file);
  return service;
}

/** Runs the plan through Weir, or without `shaper` through the modem alone. The caller closes the sandbox. */
export async function playRound(
  sandbox: Sandbox,
  plan: TrafficPlan,
  shaper: Shaper | undefined,
  watcher: Watcher,
): Promise<RoundResult> {
  // Without Weir nothing would limit the traffic of the other interfaces.
  const { wan } = plan.layout;
  const loads = plan.loads.filter(({ route }) => shaper !== undefined || route.input === wan || route.output === wan);
  const topology = await buildNetwork(sandbox, plan, loads);
  const [service, ...senders] = await Promise.all([
    shaper && startWeir(sandbox, topology, shaper),
    ...loads.map((load) => prepare(topology, plan, load)),
  ]);
  watcher.started();
  const sending = Promise.all(senders.map((send) => send()));
  const packet = plan.call?.packet;
  const measuring = Promise.all([
    packet &&
      call(topology.inside, topology.outside, {
        source: formatAddress(packet.src),
        destination: formatAddress(packet.dst),
        sourcePort: packet.srcPort,
        port: packet.dstPort,
        tos: packet.tos,
        omitSeconds: ROUND.warmUpSeconds,
        seconds: ROUND.seconds,
        onDelay: (ms) => watcher.delay(ms),
      }),
    lineRates(topology.outside, sandbox.closed),
    service ? classUsage(service, sandbox.closed) : new Map<string, Usage>(),
  ]);
  // A load that fails ends the round at once, since the figures would flatter.
  const [voice, line, classes] = await Promise.race([measuring, sending.then(() => measuring)]);
  return { voice, line, classes };
}
