// Decides what to send so that each class of a pipeline has traffic. A pure function; round.ts carries it out.
import { parseAddress, type Address } from '../net/address.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { range, union, type Ranges } from '../net/ranges.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import { exchanged, type Box, type Packet } from '../pipeline/match.ts';
import { policyKey, type Pipeline, type Policy, type TrafficClass } from '../pipeline/model.ts';
import { trace, type Route, type Trace } from '../pipeline/trace.ts';
import { isNamedForVoice, planCall, type CallPlan } from './call-plan.ts';
import { layoutOf, lineRoute, LOOPBACK, rootRate, routeThrough, WAYS, type Layout } from './layout.ts';
import { findPacket, protocolBox, type Search, type Wishes } from './packet-search.ts';

/** Each TCP load is two processes, and the result should fit a screen or two. */
export const MOST_LOADS = 24;
/** The most that the lab sends through one policy. */
export const MOST_RATE: Readonly<Record<'tcp' | 'flood', BitsPerSecond>> = { tcp: 1e9, flood: 100e6 };
/** A flood does not slow down, so what Weir drops of a download has already filled the line. It must fit the margin. */
const FLOOD_EXCESS = { pastModem: 1.05, otherwise: 1.25 };
const LEAST_FLOOD_RATE: BitsPerSecond = 16e3;
/** Below this, two connections would only take turns timing out. */
const LEAST_RATE_FOR_TWO_STREAMS: BitsPerSecond = 1e6;
/** A connection whose acknowledgements wait behind uploads takes many seconds to grow much faster than `rateEach`. */
const STREAMS = { rateEach: 5e6, most: 16 };
/** iperf3's control connection comes from any port in this range. */
const EPHEMERAL_PORTS = [32768, 46000, 60999];
const LAST_PORT = 65535;
const FIRST = {
  inside: ['192.168.1.10', 'fd00:1::10'].map(parseAddress),
  far: ['203.0.113.10', '2001:db8::10'].map(parseAddress),
  insidePort: 30000,
  farPort: 5201,
};
const { tcp, udp, icmp, icmpv6, gre, esp } = IP_PROTOCOL;
const PLAIN_TCP: Box = { ...protocolBox('tcp'), tos: [range(0)] };

export interface Load {
  /** A flood is crafted packets, for a class that TCP cannot reach; a probe is a few of them, for a filter. */
  readonly kind: 'tcp' | 'flood' | 'probe';
  readonly route: Route;
  /** A packet in the direction of the data. */
  readonly packet: Packet;
  readonly classes: Trace['classes'];
  readonly streams: number;
  /** What is offered; none for TCP that may go as fast as it can. */
  readonly rate: BitsPerSecond | undefined;
}

export type Skip = 'unreachable' | 'too-many';

export interface TrafficPlan {
  readonly layout: Layout;
  /** None if the policy lets no call through. */
  readonly call: CallPlan | undefined;
  readonly loads: readonly Load[];
  /** Why a class has no traffic, by `classKey`. A parent that is only its children's sum is not listed. */
  readonly skipped: ReadonlyMap<string, Skip>;
}

export function classKey(policy: Pick<Policy, 'interface' | 'direction'>, name: string): string {
  return `${policyKey(policy)} ${name}`;
}

/** A load's packet as it leaves the inside host, which opens every connection. */
export function fromInside({ lan }: Layout, { route, packet }: Pick<Load, 'route' | 'packet'>): Packet {
  return route.input === lan ? packet : exchanged(packet);
}

const keysOf = (classes: Trace['classes']): string[] => classes.map((it) => classKey(it, it.name));
const reversed = ({ input, output }: Route): Route => ({ input: output, output: input });

class Planner {
  readonly loads: Load[] = [];
  readonly skipped = new Map<string, Skip>();
  /** The interface behind which each address lives. */
  private readonly homes = new Map<Address, string>();
  /** The classes that the call has to itself. */
  private readonly reserved = new Set<string>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly layout: Layout,
    call: CallPlan | undefined,
  ) {
    if (call === undefined) return;
    this.settle(lineRoute(layout, 'up'), call.packet);
    for (const way of WAYS) {
      // A class that would take any TCP or any UDP of the phone is a general one, and gets bulk traffic too.
      const general = [tcp, udp].flatMap((protocol) => {
        const other = { ...call.packet, protocol, tos: 0, srcPort: FIRST.insidePort, dstPort: FIRST.farPort };
        return keysOf(trace(pipeline, lineRoute(layout, way), way === 'up' ? other : exchanged(other)).classes);
      });
      const own = call.classes[way].filter(
        (it) => isNamedForVoice(it.name) || !general.includes(classKey(it, it.name)),
      );
      for (const key of keysOf(own)) this.reserved.add(key);
    }
  }

  private settle(route: Route, { src, dst }: Packet): void {
    this.homes.set(src, route.input).set(dst, route.output);
  }

  private livingElsewhere(device: string): Ranges {
    return union([...this.homes].filter(([, home]) => home !== device).map(([address]) => range(address)));
  }

  /** Every load prefers addresses and ports of its own. */
  private wishes(route: Route): Wishes {
    const number = this.loads.length;
    const [inside, far] = [FIRST.inside, FIRST.far].map((first) => first.map((address) => address + BigInt(number)));
    const [insidePort, farPort] = [[FIRST.insidePort + STREAMS.most * number], [FIRST.farPort + number]];
    const ends =
      route.input === this.layout.lan
        ? { src: inside, dst: far, srcPort: insidePort, dstPort: farPort }
        : { src: far, dst: inside, srcPort: farPort, dstPort: insidePort };
    return { ...ends, tos: [0], protocol: [udp, tcp, icmp, icmpv6, gre, esp] };
  }

  /** Whether iperf3 can make this connection: its ports are free, and both it and its control connection pass. */
  private canConnect(route: Route, packet: Packet): boolean {
    const { layout, pipeline } = this;
    const outward = route.input === layout.lan ? route : reversed(route);
    const data = fromInside(layout, { route, packet });
    const clashes = this.loads.some((load) => {
      const other = fromInside(layout, load);
      const offset = (data.srcPort ?? 0) - (other.srcPort ?? 0);
      const sameClient = other.src === data.src && offset >= 0 && offset < load.streams;
      return load.kind === 'tcp' && (sameClient || (other.dst === data.dst && other.dstPort === data.dstPort));
    });
    const passes = (it: Packet): boolean =>
      trace(pipeline, outward, it).verdict === 'forward' &&
      trace(pipeline, reversed(outward), exchanged(it)).verdict === 'forward';
    return !clashes && [data, ...EPHEMERAL_PORTS.map((srcPort) => ({ ...data, srcPort }))].every(passes);
  }

  /** iperf3 gives each further stream the next port on the inside, which must lead to the same classes. */
  private streamsFor(
    { route, packet, classes }: Pick<Load, 'route' | 'packet' | 'classes'>,
    target: TrafficClass,
  ): number {
    if (target.ceiling < LEAST_RATE_FOR_TWO_STREAMS) return 1;
    const wanted = Math.min(STREAMS.most, Math.max(2, Math.ceil(target.ownRate / STREAMS.rateEach)));
    const field = route.input === this.layout.lan ? 'srcPort' : 'dstPort';
    const allows = (port: number): boolean => {
      const next = { ...packet, [field]: port };
      const alike = keysOf(trace(this.pipeline, route, next).classes).join() === keysOf(classes).join();
      return port <= LAST_PORT && alike && this.canConnect(route, next);
    };
    let streams = 1;
    while (streams < wanted && allows((packet[field] ?? 0) + streams)) streams++;
    return streams;
  }

  private floodRate(route: Route, policy: Policy, { ownRate, ceiling, weight }: TrafficClass): BitsPerSecond {
    if (route.input === this.layout.wan) return Math.max(LEAST_FLOOD_RATE, ownRate * FLOOD_EXCESS.pastModem);
    const weights = policy.classes.reduce((total, it) => total + (it.ceiling > 0 ? it.weight : 0), 0);
    const share = Math.min(ceiling, Math.max(ownRate, (rootRate(policy) * weight) / (weights || 1)));
    return Math.max(LEAST_FLOOD_RATE, share * FLOOD_EXCESS.otherwise);
  }

  private loadFor(policy: Policy, target: TrafficClass): Load | undefined {
    const { pipeline } = this;
    const route = routeThrough(this.layout, policy);
    const classesOf = (packet: Packet): Trace['classes'] => trace(pipeline, route, packet).classes;
    const sparesCall = (packet: Packet): boolean => !keysOf(classesOf(packet)).some((key) => this.reserved.has(key));
    const taken = { src: this.livingElsewhere(route.input), dst: this.livingElsewhere(route.output) };
    const search: Search = {
      pipeline,
      route,
      policy,
      name: target.name,
      within: [{}],
      wishes: this.wishes(route),
      taken,
      accept: sparesCall,
    };
    const isFilter = target.ceiling === 0;
    const accept = (packet: Packet): boolean => sparesCall(packet) && this.canConnect(route, packet);
    const connection = isFilter ? undefined : findPacket({ ...search, within: [PLAIN_TCP], accept });
    const packet = connection ?? findPacket(search);
    if (packet === undefined) return undefined;
    const classes = classesOf(packet);
    const load = { route, packet, classes, streams: 1 };
    if (isFilter) return { ...load, kind: 'probe', rate: LEAST_FLOOD_RATE };
    if (connection === undefined) return { ...load, kind: 'flood', rate: this.floodRate(route, policy, target) };
    return { ...load, kind: 'tcp', streams: this.streamsFor(load, target), rate: undefined };
  }

  /** Gives traffic to the first `allowance` classes that need it and can be reached. */
  cover(policy: Policy, allowance: number): void {
    const parents = new Set(policy.classes.map(({ parent }) => parent));
    const covered = new Set([...this.reserved, ...this.loads.flatMap(({ classes }) => keysOf(classes))]);
    let searches = 2 * allowance;
    for (const target of policy.classes) {
      const key = classKey(policy, target.name);
      const isParent = parents.has(target.name);
      if (covered.has(key) || (isParent && target.ownRate === 0)) continue;
      const tried = allowance > 0 && searches-- > 0;
      const load = tried ? this.loadFor(policy, target) : undefined;
      if (load !== undefined) {
        allowance--;
        this.loads.push(load);
        this.settle(load.route, load.packet);
      } else if (!isParent) {
        this.skipped.set(key, tried || policy.interface === LOOPBACK ? 'unreachable' : 'too-many');
      }
    }
  }
}

/** Holds the loads of each route to what one machine can send. */
function withinReach(pipeline: Pipeline, loads: readonly Load[]): Load[] {
  return loads.map((load) => {
    const { kind, route, rate } = load;
    const peers = loads.filter(
      (it) => it.kind === kind && it.route.input === route.input && it.route.output === route.output,
    );
    if (kind === 'flood') {
      const total = peers.reduce((sum, it) => sum + (it.rate ?? 0), 0);
      return { ...load, rate: Math.round((rate ?? 0) * Math.min(1, MOST_RATE.flood / total)) };
    }
    const passed = new Set(load.classes.map(policyKey));
    const tooFast = pipeline.policies.every(
      (policy) => !passed.has(policyKey(policy)) || rootRate(policy) > MOST_RATE.tcp,
    );
    return kind === 'tcp' && tooFast ? { ...load, rate: Math.round(MOST_RATE.tcp / peers.length) } : load;
  });
}

export function planTraffic(pipeline: Pipeline): TrafficPlan {
  const layout = layoutOf(pipeline);
  const call = planCall(pipeline, layout);
  const planner = new Planner(pipeline, layout, call);
  const built = new Set([layout.wan, layout.lan, ...layout.legs]);
  let waiting = pipeline.policies.filter((policy) => built.has(policy.interface)).length;
  // Small policies go first, and leave what they do not need to the large ones.
  for (const policy of pipeline.policies.toSorted((a, b) => a.classes.length - b.classes.length)) {
    const left = MOST_LOADS - planner.loads.length;
    planner.cover(policy, built.has(policy.interface) ? Math.floor(left / waiting--) : 0);
  }
  return { layout, call, loads: withinReach(pipeline, planner.loads), skipped: planner.skipped };
}
