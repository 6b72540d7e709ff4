// Each rule's figures for the last second and the last period, from one reading of the kernel a second.
import { limitedOf, openedName, type Counted } from '../../compiler/plan.ts';
import { readAgedDrops, type LeafCounters } from '../../kernel/leaf-counters.ts';
import { readLinks } from '../../kernel/links.ts';
import { readNftCounters } from '../../kernel/nft-objects.ts';
import { policyKey, type Policy, type TrafficClass } from '../../pipeline/model.ts';
import type { Sampling } from '../../pipeline/state.ts';
import { RATE_TOLERANCE } from '../classes/samples.ts';
import type { RuleFigures, RuleStatistics, Traffic } from './reports.ts';

export interface Sources {
  readonly policies: readonly Policy[];
  readonly counted: ReadonlyMap<string, Counted>;
  readonly countersOf: (policy: string, name: string) => LeafCounters;
  readonly sampling: Sampling;
  readonly countsUdp: boolean;
  readonly hasCodel: boolean;
}

/** What is stopped was blocked, or was over the limit of its flow. */
type Totals = Readonly<
  Record<'packets' | 'bytes' | 'queueDrops' | 'aged' | `stopped${'Packets' | 'Bytes'}` | `new${'Tcp' | 'Udp'}`, number>
>;
type Open<T> = { -readonly [Key in keyof T]: T[Key] extends object ? Open<T[Key]> : T[Key] };

const USUAL_FRAME_BYTES = 1514;
/** The share of each new reading in the average backlog. */
const SMOOTHING = 0.25;

const noTraffic = (): Open<Traffic> => ({ packets: 0, bytes: 0, matchedPackets: 0, matchedBytes: 0 });

function blank(seconds: number): Open<RuleFigures> {
  // Each key is spelled out: V8 takes 20 µs to add keys to a spread copy, and this runs for every rule.
  // prettier-ignore
  return {
    seconds, packets: 0, bytes: 0, matchedPackets: 0, matchedBytes: 0, fullQueueBytes: 0, agedBytes: 0, queuedBytes: 0,
    peakRate: 0, guaranteedReached: 0, maxReached: 0, newTcp: 0, newUdp: null, outbound: noTraffic(), inbound: noTraffic(),
  };
}

function addTraffic(sum: Open<Traffic>, more: Traffic): void {
  sum.packets += more.packets;
  sum.bytes += more.bytes;
  sum.matchedPackets += more.matchedPackets;
  sum.matchedBytes += more.matchedBytes;
}

function addSecond(period: Open<RuleFigures>, second: RuleFigures): void {
  addTraffic(period, second);
  addTraffic(period.inbound, second.inbound);
  addTraffic(period.outbound, second.outbound);
  for (const key of [
    'seconds',
    'fullQueueBytes',
    'agedBytes',
    'queuedBytes',
    'guaranteedReached',
    'maxReached',
    'newTcp',
  ] as const)
    period[key] += second[key];
  if (second.newUdp !== null) period.newUdp = (period.newUdp ?? 0) + second.newUdp;
  period.peakRate = Math.max(period.peakRate, second.peakRate);
}

/** Adds what a class of one port has done between two readings. */
function addPort(
  figures: Open<RuleFigures>,
  it: TrafficClass,
  was: Totals,
  now: Totals,
  side: 'inbound' | 'outbound',
): void {
  // A counter that has fallen was cleared, or is that of a new queue.
  const more = (key: keyof Totals): number => (now[key] >= was[key] ? now[key] - was[key] : now[key]);
  const [packets, bytes, drops] = [more('packets'), more('bytes'), more('queueDrops')];
  const [size, aged] = [packets > 0 ? bytes / packets : USUAL_FRAME_BYTES, Math.min(more('aged'), drops)];
  const matchedPackets = packets + drops + more('stoppedPackets');
  const traffic = {
    packets,
    bytes,
    matchedPackets,
    matchedBytes: Math.round(bytes + drops * size) + more('stoppedBytes'),
  };
  addTraffic(figures, traffic);
  addTraffic(figures[side], traffic);
  figures.fullQueueBytes += Math.round((drops - aged) * size);
  figures.agedBytes += Math.round(aged * size);
  figures.newTcp += more('newTcp');
  if (figures.newUdp !== null) figures.newUdp += more('newUdp');
  const reaches = (rate: number): boolean => rate > 0 && (bytes * 8) / figures.seconds >= rate * (1 - RATE_TOLERANCE);
  if (reaches(it.rate)) figures.guaranteedReached = 1;
  if (reaches(it.ceiling)) figures.maxReached = 1;
}

export class Statistics {
  readonly byRule = new Map<string, RuleStatistics>();
  averageBacklogPackets = 0;
  private last: { readonly atMs: number; readonly totals: ReadonlyMap<string, Totals> } | undefined;
  private readonly periods = new Map<string, Open<RuleFigures>>();
  private periodSeconds = 0;

  sample({ policies, counted, countersOf, sampling, countsUdp, hasCodel }: Sources): void {
    const [atMs, totals, seconds] = [
      performance.now(),
      new Map<string, Totals>(),
      new Map<string, Open<RuleFigures>>(),
    ];
    const [opened, agedOf, links] = [readNftCounters(), hasCodel ? readAgedDrops() : undefined, readLinks()];
    const spanSeconds = (atMs - (this.last?.atMs ?? atMs)) / 1000;
    let backlog = 0;
    for (const policy of policies) {
      const [key, index] = [policyKey(policy), links.find(({ name }) => name === policy.interface)?.index ?? 0];
      const [tree, side] = [
        counted.get(key),
        sampling.outside.includes(policy.interface) ? 'outbound' : 'inbound',
      ] as const;
      for (const it of policy.classes) {
        if (it.isScheduler) continue;
        const [own, leaf] = [countersOf(key, it.name), tree?.classes.get(it.name)?.leaf ?? 0];
        const stopped = it.ceiling === 0 ? own : it.watch?.flows && countersOf(key, limitedOf(it.name));
        const count = (protocol: 'tcp' | 'udp'): number =>
          opened.get(openedName(protocol, tree?.major ?? 0, leaf))?.packets ?? 0;
        // prettier-ignore
        const now = {
          packets: own.packets, bytes: own.bytes, queueDrops: it.ceiling === 0 ? 0 : own.droppedPackets,
          aged: agedOf?.(index, leaf) ?? 0, stoppedPackets: stopped?.droppedPackets ?? 0,
          stoppedBytes: stopped?.droppedBytes ?? 0, newTcp: count('tcp'), newUdp: count('udp'),
        };
        const [place, figures] = [`${key}\t${it.name}`, seconds.get(it.name) ?? blank(spanSeconds)];
        if (countsUdp) figures.newUdp ??= 0;
        addPort(figures, it, this.last?.totals.get(place) ?? now, now, side);
        figures.queuedBytes += own.backlogBytes;
        backlog += own.backlogPackets;
        totals.set(place, now);
        seconds.set(it.name, figures);
      }
    }
    this.averageBacklogPackets += SMOOTHING * (backlog - this.averageBacklogPackets);
    this.last = { atMs, totals };
    this.publish(seconds, spanSeconds, sampling.periodSeconds);
  }

  private publish(seconds: ReadonlyMap<string, Open<RuleFigures>>, spanSeconds: number, periodSeconds: number): void {
    const { byRule, periods } = this;
    for (const name of byRule.keys()) if (!seconds.has(name)) byRule.delete(name);
    const isDue = (this.periodSeconds += spanSeconds) > periodSeconds - 0.5;
    for (const [name, second] of seconds) {
      const period = periods.get(name) ?? blank(0);
      if (spanSeconds > 0) second.peakRate = Math.round((second.bytes * 8) / spanSeconds);
      addSecond(period, second);
      periods.set(name, period);
      const lastPeriod = isDue ? period : (byRule.get(name)?.lastPeriod ?? null);
      byRule.set(name, { lastSecond: spanSeconds > 0 ? second : null, lastPeriod });
    }
    if (!isDue) return;
    periods.clear();
    this.periodSeconds = 0;
  }
}
