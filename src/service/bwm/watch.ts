// All that the service does for `bwm` while packets pass. A part that the pipeline does not ask for does not run.
import type { ClassNotice } from '../../compiler/nft-notices.ts';
import { dropperOf, NOTICE } from '../../compiler/plan.ts';
import { CONTROL } from '../../compiler/scheduler.ts';
import { Entries } from '../../kernel/conntrack.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import type { Crossed } from '../../kernel/notices.ts';
import { AclSummary } from '../../monitor/bwm/acl-summary.ts';
import { Admissions } from '../../monitor/bwm/admissions.ts';
import { Inspector } from '../../monitor/bwm/inspector.ts';
import type { BwmFigures, QueueFigures } from '../../monitor/bwm/reports.ts';
import { Statistics } from '../../monitor/bwm/statistics.ts';
import { Repeater } from '../../monitor/repeater.ts';
import { derived } from '../../net/derived.ts';
import { policyKey, type Pipeline, type Policy } from '../../pipeline/model.ts';
import { NO_ROUTER } from '../../pipeline/router.ts';
import type { Watch } from '../../pipeline/state.ts';
import type { Log } from '../log.ts';
import type { Shaper } from '../shaper.ts';
import type { Resetter } from '../watching/resetter.ts';
import { Events } from './events.ts';
import { Resets } from './resets.ts';

const SWEEP_MS = 10_000;
/** Sampling may take one part in this many of the service's time. With very many rules, a "second" is longer. */
const SAMPLING_DUTY = 10;

export const portsOf = ({ policies }: Pipeline): Policy[] => policies.filter(({ language }) => language === 'bwm');

const watchesOf = derived(
  (pipeline: Pipeline) =>
    new Map<string, Watch | undefined>(portsOf(pipeline)[0]?.classes.map((it) => [it.name, it.watch])),
);

export class BwmWatch implements BwmFigures {
  inspector: Inspector | undefined;
  summary: AclSummary | undefined;
  readonly events: Events;
  private pipeline: Pipeline = { policies: [], router: NO_ROUTER };
  private connections: { readonly entries: Entries; readonly admissions: Admissions } | undefined;
  private sampled: Statistics | undefined;
  private nextSampleMs = 0;
  private readonly resets: Resets;
  private readonly timers: Readonly<Record<'sample' | 'summarise' | 'sweep', Repeater>>;

  constructor(
    private readonly shaper: Shaper,
    resetter: Resetter,
    log: Log,
    failed: (error: unknown) => void,
  ) {
    this.events = new Events(log);
    this.resets = new Resets(resetter.reset, failed);
    this.timers = {
      sample: new Repeater(() => this.sample(), failed),
      summarise: new Repeater(() => this.summarise(), failed),
      sweep: new Repeater(() => this.inspector?.sweep(), failed),
    };
  }

  get statistics(): BwmFigures['statistics'] {
    return this.sampled?.byRule ?? new Map();
  }

  get aclSummary(): BwmFigures['aclSummary'] {
    return this.summary?.lastPeriod ?? new Map();
  }

  get onEvent(): BwmFigures['onEvent'] {
    return this.events.onEvent;
  }

  set onEvent(listener: BwmFigures['onEvent']) {
    this.events.onEvent = listener;
  }

  queues(): QueueFigures {
    const [sentPackets, usedRates] = [new Map<number, number>(), new Map<string, number>()];
    let [backlogPackets, redDroppedPackets] = [0, 0];
    const countersOf = this.shaper.counters();
    for (const policy of portsOf(this.pipeline)) {
      const key = policyKey(policy);
      let rate = countersOf(key, CONTROL).measuredRate;
      for (const { name, rank, droppers } of policy.classes) {
        if (rank === undefined) continue;
        const own = countersOf(key, name);
        sentPackets.set(rank, (sentPackets.get(rank) ?? 0) + own.packets);
        backlogPackets += own.backlogPackets;
        rate += own.measuredRate;
        if (droppers?.[0]?.random) redDroppedPackets += countersOf(key, dropperOf(name)).throttles;
      }
      usedRates.set(policy.interface, rate);
    }
    const averageBacklogPackets = Math.round(this.sampled?.averageBacklogPackets ?? backlogPackets);
    return { backlogPackets, averageBacklogPackets, redDroppedPackets, sentPackets, usedRates };
  }

  follow(pipeline: Pipeline): void {
    const { inspection, sampling, acl } = (this.pipeline = pipeline);
    const entry = portsOf(pipeline)[0]?.entry;
    if (inspection && entry) {
      this.inspector ??= new Inspector(inspection, entry, this.connect().entries, () => this.events.full('sessions'));
      this.inspector.follow(inspection, entry);
    } else {
      this.inspector?.close();
      this.connections?.entries.close();
      this.inspector = this.connections = undefined;
    }
    const isNew = this.sampled === undefined;
    this.sampled = sampling && (this.sampled ?? new Statistics());
    this.summary = acl && (this.summary ?? new AclSummary());
    if (isNew) this.sample();
    this.timers.sample.repeat(sampling && 1000);
    this.timers.summarise.repeat(acl && acl.periodSeconds * 1000);
    this.timers.sweep.repeat(inspection && SWEEP_MS);
  }

  /** For a packet that is shown for no class. */
  hearPrefix(prefix: string, packet: IpView, bytes: Buffer, crossed: Crossed): void {
    if (prefix === NOTICE.full) this.events.full('flows');
    else if (prefix === NOTICE.request || prefix === NOTICE.reply)
      this.inspector?.hear(prefix === NOTICE.request ? 0 : 1, packet, bytes, crossed);
  }

  hear(notice: ClassNotice, packet: IpView, bytes: Buffer): void {
    const [{ kind, name }, { acl }] = [notice, this.pipeline];
    if (kind === 'acl' && acl) this.events.judged(notice, acl, packet, bytes);
    else if (kind === 'monitor') this.events.monitored(notice, packet);
    else if (kind === 'blocked')
      this.events.blocked(notice, watchesOf(this.pipeline).get(name)?.alerts ?? kind, packet);
    else if (kind === 'reset') this.resets.add(packet.tuple, this.connect().entries);
    else if (kind === 'admit') this.admit(name, packet);
  }

  private connect(): NonNullable<BwmWatch['connections']> {
    if (this.connections) return this.connections;
    const entries = new Entries();
    return (this.connections = { entries, admissions: new Admissions(entries, () => this.events.full('flows')) });
  }

  private admit(rule: string, { tuple, isTcp }: IpView): void {
    const [{ inspection, flowTable }, limits] = [this.pipeline, watchesOf(this.pipeline).get(rule)?.flows];
    const { entries, admissions } = this.connect();
    const entry = entries.find(tuple);
    if (!entry || !limits || !flowTable) return;
    const identity = this.inspector?.identityOf(tuple, inspection?.identifiers[limits.identifier ?? -1]);
    if (admissions.admit(entry, rule, limits, identity, flowTable.most) && isTcp) this.resets.add(tuple, entries);
  }

  private sample(): void {
    const [{ pipeline, shaper }, beganMs] = [this, performance.now()];
    const { sampling, tracking } = pipeline;
    if (sampling === undefined || beganMs < this.nextSampleMs) return;
    this.sampled?.sample({
      ...{ policies: portsOf(pipeline), counted: shaper.compiled.counted, countersOf: shaper.counters(), sampling },
      ...{ countsUdp: sampling.countsUdp || tracking !== undefined, hasCodel: shaper.features.has('fq_codel') },
    });
    this.nextSampleMs = beganMs + SAMPLING_DUTY * (performance.now() - beganMs);
  }

  private summarise(): void {
    const [{ acl }, { summary }] = [this.pipeline, this];
    if (!acl || !summary) return;
    summary.endPeriod(acl);
    this.events.summarise(summary.lastPeriod, acl.periodSeconds);
  }
}
