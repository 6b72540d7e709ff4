// The lab's findings as one value, which is also what `weir lab --json` prints.
import { formatAddress } from '../net/address.ts';
import { ECN_BITS, PROTOCOL } from '../net/header-fields.ts';
import { formatNumber } from '../net/numbers.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import { policyKey, type Direction, type Pipeline, type Policy } from '../pipeline/model.ts';
import type { Trace } from '../pipeline/trace.ts';
import { lineRoute, policiesOn, WAYS, type Way } from './layout.ts';
import { longestQueueMs } from './modem.ts';
import { notesOn } from './notes.ts';
import { ROUND, type RoundResult } from './round.ts';
import { classKey, type Load, type Skip, type TrafficPlan } from './traffic-plan.ts';
import type { VoiceResult } from './voice.ts';

export interface Traffic {
  readonly kind: Load['kind'] | 'voice';
  readonly protocol: string;
  /** Null for traffic that sets its own pace. */
  readonly offeredRate: BitsPerSecond | null;
}

export interface ClassResult {
  readonly interface: string;
  readonly direction: Direction;
  readonly name: string;
  readonly parent: string | null;
  readonly rate: BitsPerSecond;
  /** The most that it may reach; zero for a filter. */
  readonly ceiling: BitsPerSecond;
  /** With its descendants, as `rate` is. */
  readonly measuredRate: BitsPerSecond;
  readonly droppedPackets: number;
  /** What the lab aimed at the class itself. */
  readonly traffic: readonly Traffic[];
  readonly skipped: Skip | null;
}

export interface WayReport {
  /** The modem's rate; null where no policy shapes. */
  readonly lineRate: BitsPerSecond | null;
  readonly throughput: { readonly plain: BitsPerSecond; readonly weir: BitsPerSecond } | null;
  readonly voice: {
    readonly classes: Trace['classes'];
    readonly plain: VoiceResult;
    readonly weir: VoiceResult;
  } | null;
}

export interface LabReport extends Readonly<Record<Way, WayReport>> {
  readonly wan: string;
  readonly lan: string;
  readonly modemQueueMs: number;
  /** How long each round was measured. */
  readonly seconds: number;
  /** The call as it leaves the phone. */
  readonly call: {
    src: string;
    srcPort: number | undefined;
    dst: string;
    dstPort: number | undefined;
    dscp: number;
  } | null;
  readonly classes: readonly ClassResult[];
  /** What the figures do not show, as sentences. */
  readonly notes: readonly string[];
}

function trafficByClass({ call, loads }: TrafficPlan): Map<string, Traffic[]> {
  const found = new Map<string, Traffic[]>();
  const add = (classes: Trace['classes'], traffic: Traffic): void => {
    for (const key of classes.map((it) => classKey(it, it.name))) found.set(key, [...(found.get(key) ?? []), traffic]);
  };
  for (const way of WAYS) add(call?.classes[way] ?? [], { kind: 'voice', protocol: 'udp', offeredRate: null });
  for (const { classes, kind, packet, rate } of loads) {
    add(classes, { kind, protocol: formatNumber(PROTOCOL, packet.protocol), offeredRate: rate ?? null });
  }
  return found;
}

/** The names of a port's and a policy group's own classes start with a tab. */
const shown = (name: string): string => (name.startsWith('\t') ? `(${name.slice(1).replace('\t', ' ')})` : name);

function classResults(policy: Policy, plan: TrafficPlan, weir: RoundResult): ClassResult[] {
  const traffic = trafficByClass(plan);
  const fromChildren = new Map<string | undefined, number>();
  // Backwards, so that every class comes after its descendants.
  const reports = policy.classes.toReversed().map(({ name, parent, rate, ceiling }): ClassResult => {
    const key = classKey(policy, name);
    const usage = weir.classes.get(key);
    // A filter may count the bytes that it drops.
    const measuredRate = (ceiling === 0 ? 0 : (usage?.rate ?? 0)) + (fromChildren.get(name) ?? 0);
    fromChildren.set(parent, (fromChildren.get(parent) ?? 0) + measuredRate);
    return {
      interface: policy.interface,
      direction: policy.direction,
      name: shown(name),
      parent: parent === undefined ? null : shown(parent),
      rate,
      ceiling,
      measuredRate,
      droppedPackets: usage?.droppedPackets ?? 0,
      traffic: traffic.get(key) ?? [],
      skipped: traffic.has(key) ? null : (plan.skipped.get(key) ?? null),
    };
  });
  return reports.reverse();
}

export function buildReport(
  pipeline: Pipeline,
  plan: TrafficPlan,
  plain: RoundResult,
  weir: RoundResult,
  policyNotes: readonly string[] = [],
): LabReport {
  const { layout, call } = plan;
  const classes = pipeline.policies.flatMap((policy) => classResults(policy, plan, weir));
  const wayReport = (way: Way): WayReport => {
    // The modem also carries the part of a download that Weir then drops, so the slower of the two is what arrives.
    const throughPolicies = policiesOn(pipeline, lineRoute(layout, way)).map((policy) =>
      classes
        .filter((it) => it.parent === null && policyKey(it) === policyKey(policy))
        .reduce((total, it) => total + it.measuredRate, 0),
    );
    const [before, after] = [plain.line[way], weir.line[way]];
    return {
      lineRate: layout.line[way] ?? null,
      throughput:
        before === undefined || after === undefined
          ? null
          : { plain: before, weir: Math.min(after, ...throughPolicies) },
      voice:
        call && plain.voice && weir.voice
          ? { classes: call.classes[way], plain: plain.voice[way], weir: weir.voice[way] }
          : null,
    };
  };
  const packet = call?.packet;
  return {
    wan: layout.wan,
    lan: layout.lan,
    modemQueueMs: longestQueueMs(layout.line),
    seconds: ROUND.seconds,
    call: packet
      ? {
          src: formatAddress(packet.src),
          srcPort: packet.srcPort,
          dst: formatAddress(packet.dst),
          dstPort: packet.dstPort,
          dscp: packet.tos >> ECN_BITS,
        }
      : null,
    up: wayReport('up'),
    down: wayReport('down'),
    classes,
    notes: [...policyNotes, ...notesOn(pipeline, plan, weir, classes)],
  };
}
