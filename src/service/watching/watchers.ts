// All that watches traffic for a pipeline. A part that the pipeline does not ask for has no socket and no timer.
import { setTimeout as sleep } from 'node:timers/promises';
import { NOTICE } from '../../compiler/plan.ts';
import type { Grown } from '../../config/auto-classes.ts';
import type { Accepted } from '../../config/evaluate.ts';
import { loadNatHelper, readTrackingSetting } from '../../kernel/conntrack.ts';
import { IpView } from '../../kernel/ip-view.ts';
import type { Channel } from '../../kernel/netlink-channel.ts';
import { hearNotices, type Crossed } from '../../kernel/notices.ts';
import { Tracker, type TrackerHost } from '../../monitor/connections/tracker.ts';
import { FragmentWatch } from '../../monitor/fragments.ts';
import { packetIn } from '../../monitor/packets.ts';
import { explain } from '../../net/refusal.ts';
import { count, grouped } from '../../net/text.ts';
import type { Pipeline } from '../../pipeline/model.ts';
import { NO_ROUTER } from '../../pipeline/router.ts';
import { BwmWatch } from '../bwm/watch.ts';
import type { Log } from '../log.ts';
import type { Programs } from '../programs/programs.ts';
import type { Prepared, Shaper } from '../shaper.ts';
import { AutoClasses } from './auto-classes.ts';
import { accountingRecord } from './connection-reports.ts';
import { Domains } from './domains.ts';
import { DropEvents } from './drop-events.ts';
import { Lookups } from './lookups.ts';
import { Resetter } from './resetter.ts';
import { Throttle } from './throttle.ts';

const RECORDS_A_SECOND = 1000;
const MOST_EARLY = 4096;
/** A full table, or a failure that goes on, is logged this often. */
const COMPLAIN_EVERY_MS = 60_000;
const NOTHING: Pipeline = { policies: [], router: NO_ROUTER };

export interface Turns {
  readonly inTurn: <T>(job: () => T | Promise<T>) => Promise<T>;
  /** Puts what has been learnt into the kernel. The caller has the turn. */
  readonly reshape: () => Promise<void>;
}

export class Watchers {
  readonly autoClasses: AutoClasses;
  readonly domains: Domains;
  readonly fragments: FragmentWatch;
  readonly resetter: Resetter;
  readonly bwm: BwmWatch;
  tracker: Tracker | undefined;
  private readonly drops: DropEvents;
  private readonly lookups: Lookups;
  private readonly trackerHost: TrackerHost;
  private readonly packet = new IpView();
  private readonly complaints = new Map<
    string,
    { readonly text: string; readonly loggedMs: number; readonly atMs: number }
  >();
  private notices: Channel | undefined;
  /** The one in force, with its hosts and names resolved. */
  private pipeline = NOTHING;
  private early: (readonly [prefix: string, packet: Buffer])[] | undefined;
  private troubles: string[] = [];
  private reshaping: 'idle' | 'busy' | 'again' | 'closed' = 'idle';

  constructor(
    stateDir: string,
    private readonly log: Log,
    private readonly shaper: Shaper,
    programs: Programs,
    private readonly turns: Turns,
  ) {
    const { changed, failed } = this;
    const lookups = (this.lookups = new Lookups(() => programs.upstreamServers(), failed));
    this.autoClasses = new AutoClasses(stateDir, log, {
      shaper,
      lookups,
      leases: () => programs.leases(),
      changed,
      failed,
    });
    this.domains = new Domains(stateDir, log, lookups, { changed, failed });
    this.fragments = new FragmentWatch(failed);
    this.resetter = new Resetter(turns.inTurn, failed);
    this.bwm = new BwmWatch(shaper, this.resetter, log, failed);
    this.drops = new DropEvents(shaper, log, this.bwm.events, failed);
    const records = new Throttle(log, 'accounting record', RECORDS_A_SECOND);
    this.trackerHost = {
      reset: this.resetter.reset,
      account: (it, cause) => records.write(() => accountingRecord(it, cause)),
      overflowed: () => this.noteFullTable(),
      failed,
    };
  }

  get warnings(): string[] {
    const recent = [...this.complaints.values()].filter(({ atMs }) => performance.now() - atMs < COMPLAIN_EVERY_MS);
    return [...this.troubles, ...this.autoClasses.warnings, ...recent.map(({ text }) => text)];
  }

  /** For before the kernel gets a plan. The packets that its new rules reset are kept for `follow`: they come only once. */
  expect({ compiled: { notices } }: Prepared): void {
    if (![...notices].some(([prefix, { kind }]) => kind === 'reset' && !this.shaper.compiled.notices.has(prefix)))
      return;
    this.early = [];
    this.guarded(() => (this.notices ??= hearNotices(this.hear)));
  }

  /** For once the kernel has the pipeline. What cannot be watched is a warning, since the shaping is in force. */
  follow({ pipeline, renames }: Pick<Prepared, 'pipeline' | 'renames'>, accepted: Accepted, grown: Grown): void {
    const isNew = pipeline !== this.pipeline;
    this.autoClasses.follow(accepted, grown);
    this.domains.follow(pipeline.domains ?? []);
    for (const helper of pipeline.helpers ?? [])
      if (!this.pipeline.helpers?.includes(helper)) void loadNatHelper(helper);
    for (const [policy, names] of renames) this.tracker?.registry.tallies.rename(policy, names);
    const { early } = this;
    this.early = undefined;
    if (isNew || early || this.troubles.length > 0) this.watch(pipeline);
    for (const [prefix, bytes] of early ?? []) this.hear(prefix, bytes);
  }

  /** For while the configuration is out of the kernel. What has been learnt is kept. */
  pause(): void {
    this.autoClasses.pause();
    this.domains.pause();
    this.watch(NOTHING);
  }

  /** With the tracker off, `job` gets one reading of the kernel's table. */
  async withTracker<T>(job: (tracker: Tracker, isTracked: boolean) => Promise<T>): Promise<T> {
    if (this.tracker) return job(this.tracker, true);
    const reading = new Tracker(this.pipeline, this.trackerHost);
    return job(reading, false).finally(() => reading.close());
  }

  /** The caller has the turn. */
  close(): Promise<void> {
    this.reshaping = 'closed';
    this.pause();
    this.lookups.close();
    return this.resetter.close();
  }

  private watch(pipeline: Pipeline): void {
    const { policies, tracking, domains, fragments, inspection, flowTable } = (this.pipeline = pipeline);
    this.troubles = [];
    const attempt = (what: string, job: () => void): void => {
      try {
        job();
      } catch (error) {
        this.troubles.push(`${what}: ${explain(error)}`);
      }
    };
    const hasNotices =
      tracking ?? domains ?? inspection ?? flowTable ?? (policies.length > 0 && this.shaper.compiled.notices.size > 0);
    if (!hasNotices) this.notices?.close();
    if (!tracking) this.tracker?.close();
    if (!hasNotices) this.notices = undefined;
    else
      attempt(
        'auto classes, drop events, content and DNS answers go unseen',
        () => (this.notices ??= hearNotices(this.hear)),
      );
    if (!tracking) this.tracker = undefined;
    else
      attempt('the connection tracker is not at work', () =>
        (this.tracker ??= new Tracker(pipeline, this.trackerHost)).follow(pipeline, tracking),
      );
    const { identifiers } = this.shaper.compiled;
    this.tracker?.registry.tallies.keepOnly((policy, name) => identifiers.get(policy)?.classes.has(name) ?? false);
    this.fragments.follow(fragments);
    attempt('the rules of bwm go unwatched', () => this.bwm.follow(pipeline));
    this.guarded(() => this.drops.follow(policies));
  }

  private readonly hear = (prefix: string, bytes: Buffer, crossed: Crossed = () => undefined): void =>
    this.guarded(() => {
      const [{ packet }, notice] = [this, this.shaper.compiled.notices.get(prefix)];
      if (!packet.read(bytes)) return;
      if (prefix.endsWith('_reset') && this.early) {
        if (this.early.length < MOST_EARLY) this.early.push([prefix, Buffer.from(bytes)]);
        return;
      }
      if (prefix === NOTICE.dns) this.domains.hear(packet, bytes);
      else if (prefix === NOTICE.invalid) this.tracker?.noteInvalid(packet);
      else if (notice?.kind === 'grow') this.autoClasses.hear(notice, packetIn(packet));
      else if (notice?.kind === 'drop') this.drops.hear(notice, packet);
      else if (notice) this.bwm.hear(notice, packet, bytes);
      else this.bwm.hearPrefix(prefix, packet, bytes, crossed);
    });

  /** Learning takes at most half of the service's time, so that commits and reports get the rest. */
  private readonly changed = (): void => {
    if (this.reshaping === 'busy') this.reshaping = 'again';
    if (this.reshaping !== 'idle') return;
    this.reshaping = 'again';
    void this.reshapeWhileNeeded();
  };

  private async reshapeWhileNeeded(): Promise<void> {
    const isIn = (state: Watchers['reshaping']): boolean => this.reshaping === state;
    while (isIn('again')) {
      const tookMs = await this.turns.inTurn(async () => {
        if (isIn('closed')) return 0;
        this.reshaping = 'busy';
        const began = performance.now();
        await this.turns.reshape().catch(this.failed);
        return performance.now() - began;
      });
      await sleep(tookMs, undefined, { ref: false });
    }
    if (isIn('busy')) this.reshaping = 'idle';
  }

  private readonly guarded = (job: () => void): void => {
    try {
      job();
    } catch (error) {
      this.failed(error);
    }
  };

  private readonly failed = (error: unknown): void => this.complain('failure', `watching traffic: ${explain(error)}`);

  private noteFullTable(): void {
    const [most, times] = [readTrackingSetting('max'), this.tracker?.registry.tallies.all.noResources ?? 0];
    const text = `the kernel's table of ${grouped(most)} connections is full, and has lost ${count(times, 'connection')}`;
    this.complain('full', `${text}; raise connections.max`);
  }

  private complain(topic: string, text: string): void {
    const [atMs, last = -Infinity] = [performance.now(), this.complaints.get(topic)?.loggedMs];
    const isDue = atMs - last >= COMPLAIN_EVERY_MS;
    if (isDue) this.log.warning(text);
    this.complaints.set(topic, { text, atMs, loggedMs: isDue ? atMs : last });
  }
}
