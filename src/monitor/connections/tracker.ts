// Follows the kernel's connections: by its events, by listing its table every few seconds, and by the packet ring.
import { Entries, hearConnections, listConnections, readOverflows, type Entry } from '../../kernel/conntrack.ts';
import { TCP } from '../../kernel/headers.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import { readLinks } from '../../kernel/links.ts';
import type { Channel } from '../../kernel/netlink-channel.ts';
import { PacketRing, RING } from '../../kernel/packet-ring.ts';
import { RouteFinder } from '../../kernel/route-finder.ts';
import type { TcpEnd } from '../../kernel/tcp-reset.ts';
import type { Pipeline } from '../../pipeline/model.ts';
import type { Tracking } from '../../pipeline/state.ts';
import { packetIn } from '../packets.ts';
import { pace, runAtOnce } from '../pace.ts';
import { Connection, FLAG, SIDES, type Side } from './connection.ts';
import { Placer } from './placement.ts';
import { Registry } from './registry.ts';
import { takePacket } from './segments.ts';
import { NUMBER, WORD } from './table.ts';
import type { Cause } from './tally.ts';
import { deadlineOf, type Deadline } from './timeouts.ts';

/** Listing the table may take one part in `duty` of the service's time. A small table is listed at once when it is read. */
const LISTING = { leastMs: 2000, duty: 20, dutyAfterChange: 8, freshMs: 250, smallRows: 2000 };
/** By then the ring has shown a new connection's first packets. */
const SETTLE_MS = 3 * RING.waitMs;
const EVENTS_AT_ONCE = 4096;
/** The kernel is asked to keep a connection when it is this near to forgetting it too soon. */
const KEEP = { withinMs: 20_000, mostSeconds: 86_400 };

export interface TrackerHost {
  /** Resolves once nothing more that these ends send gets through. */
  readonly reset: (ends: readonly TcpEnd[]) => Promise<void>;
  readonly account: (it: Connection, cause: Cause | undefined) => void;
  readonly overflowed: (times: number) => void;
  readonly failed: (error: unknown) => void;
}

const isForbidden = (it: Connection): boolean =>
  it.placement !== undefined &&
  !it.isOver &&
  (it.placement.isDropped[0] === true || (it.placement.isDropped[1] === true && it.has(FLAG.replied)));

function measureRates(it: Connection, sinceListingMs: number): void {
  const spanMs = Math.max(LISTING.freshMs, Math.min(sinceListingMs, Date.now() - it.number(NUMBER.startMs)));
  for (const side of SIDES) {
    const bytes = it.number(NUMBER.bytes + side);
    it.setNumber(NUMBER.rate + side, ((bytes - it.number(NUMBER.bytesBefore + side)) * 8000) / spanMs);
    it.setNumber(NUMBER.bytesBefore + side, bytes);
  }
}

type Doomed = readonly [Connection, Cause];

export class Tracker {
  readonly registry: Registry;
  /** How often events were lost, and the table was read anew. */
  resynchronisations = 0;
  private readonly entries = new Entries();
  private readonly routes = new RouteFinder();
  private placer: Placer;
  private tracking: Tracking | undefined;
  private events: Channel | undefined;
  private ring: PacketRing | undefined;
  /** New and changed connections, until they are classified. */
  private waiting: Connection[] = [];
  private settleTimer: NodeJS.Timeout | undefined;
  private listTimer: NodeJS.Timeout | undefined;
  /** The kernel's identifiers of those that have ended during a listing, which may still show them. */
  private gone: Set<number> | undefined;
  private listing: Promise<void> | undefined;
  private listed = { atMs: -Infinity, costMs: 0 };
  private measuredMs = -Infinity;
  private overflows = { seen: readOverflows(), isFull: false };
  private hasLostEvents = false;
  private hasNewPolicy = false;
  /** The last generation of placements by which all connections have been reviewed. */
  private reviewed = 0;
  private hasAccounting = false;
  private isClosed = false;

  constructor(
    pipeline: Pipeline,
    private readonly host: TrackerHost,
  ) {
    this.registry = new Registry({
      place: (it) => this.placer.place(it),
      opened: (it) => this.classifySoon(it),
      ended: (it, cause) => {
        this.gone?.add(it.word(WORD.id));
        this.account(it, cause);
      },
    });
    this.placer = new Placer(pipeline, readLinks(), this.routes, this.registry.tallies);
  }

  get lostPackets(): number {
    return this.ring?.lostPackets ?? 0;
  }

  /** Without this, it is only a reading of the kernel. The pipeline has its hosts and names resolved. */
  follow(pipeline: Pipeline, tracking: Tracking): void {
    this.tracking = tracking;
    this.hasAccounting =
      tracking.accountsAll || pipeline.policies.some(({ classes }) => classes.some(({ watch }) => watch?.accounts));
    this.routes.forget();
    this.placer = new Placer(pipeline, readLinks(), this.routes, this.registry.tallies, this.placer.generation + 1);
    this.events ??= hearConnections(this.guarded(this.hear), () => {
      this.hasLostEvents = true;
      this.listSoon();
    });
    if (!tracking.readsPackets) this.ring?.close();
    this.ring = tracking.readsPackets
      ? (this.ring ?? new PacketRing(this.guarded(this.see), () => this.events?.drain(EVENTS_AT_ONCE)))
      : undefined;
    this.hasNewPolicy = true;
    this.listSoon();
  }

  /** Brings the counts of all connections up to date. */
  async refresh(): Promise<void> {
    await this.listing;
    if (performance.now() - this.listed.atMs > Math.max(LISTING.freshMs, this.listed.costMs)) await this.list();
    this.catchUp();
  }

  /** For a reader that cannot wait. A large table is as old as its last listing. */
  refreshIfQuick(): void {
    const isStale = performance.now() - this.listed.atMs > LISTING.freshMs;
    if (!isStale || this.listing || this.registry.table.size > LISTING.smallRows) return;
    runAtOnce(this.listingSteps());
    this.catchUp();
  }

  /** For a TCP packet that the kernel has found invalid. */
  noteInvalid({ tuple }: IpView): void {
    const it = this.registry.find(tuple);
    if (it === undefined) return;
    this.registry.settle(it);
    this.registry.count(it, 'outOfWindowRejects');
  }

  /** Ends connections for an admin or a manager. Returns how many. */
  kill(all: readonly Connection[]): Promise<number> {
    return this.endAll(
      all.map((it) => [it, 'killedByManagement']),
      true,
    );
  }

  /** Takes connections out of the kernel's table, and with `resets` tells the ends of TCP. */
  private async endAll(all: readonly Doomed[], resets: boolean): Promise<number> {
    const { causes } = this.registry;
    const fresh = all.filter(([it]) => it.isLive && !causes.has(it.serial));
    for (const [{ serial }, cause] of fresh) causes.set(serial, cause);
    const doomed = fresh.map(([it]) => it);
    const open = resets ? doomed.filter((it) => it.isTcp && !it.isOver) : [];
    try {
      if (open.length > 0) await this.host.reset(open.flatMap((it) => SIDES.map((side) => it.end(side))));
    } catch (error) {
      for (const { serial } of doomed) causes.delete(serial);
      throw error;
    }
    await pace(this.deleting(doomed));
    return doomed.length;
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.settleTimer);
    clearTimeout(this.listTimer);
    for (const part of [this.ring, this.events, this.entries, this.routes]) part?.close();
    this.ring = this.events = undefined;
  }

  /** What a socket's callback throws would end the service. */
  private guarded<Values extends unknown[]>(job: (...values: Values) => void): (...values: Values) => void {
    return (...values) => {
      try {
        job(...values);
      } catch (error) {
        this.host.failed(error);
      }
    };
  }

  private readonly hear = (entry: Entry, isGone: boolean): void => {
    // The end of one that is unknown, or has been dealt with, is no news.
    if (isGone && this.registry.find(entry.original)?.word(WORD.id) !== entry.id) return;
    if (isGone) entry.timeoutSeconds = undefined;
    const it = this.registry.take(entry, false);
    if (it && isGone) this.registry.remove(it);
    else if (it?.isOver) this.account(it, this.registry.causes.get(it.serial));
  };

  /** TCP is logged when it closes, which is minutes before the kernel lets go of it. */
  private account(it: Connection, cause: Cause | undefined): void {
    if (!this.hasAccounting || it.has(FLAG.accounted)) return;
    it.flag(FLAG.accounted);
    if (!this.registry.settle(it).accounts && !this.tracking?.accountsAll) return;
    this.update(it);
    this.host.account(it, cause);
  }

  /** Reads one connection's counts. Returns whether the kernel still has it. */
  private update(it: Connection): boolean {
    const entry = this.entries.get(it.original);
    return entry?.id === it.word(WORD.id) && this.registry.take(entry, true) !== undefined;
  }

  private readonly see = (packet: IpView, ifindex: number, vlan: number): void => {
    if (!packet.hasPorts) return;
    const { registry } = this;
    const place = registry.table.find(packet.tuple);
    if (place >= 0) {
      const it = new Connection(registry.table, place >> 1);
      // The segments that reset the gateway's own end come by on the loopback.
      if (registry.causes.has(it.serial)) return;
      if (takePacket(registry, it, (place & 1) as Side, packet, ifindex, vlan)) this.classifySoon(it);
    } else if (this.overflows.isFull && packet.isTcp && (packet.flags & (TCP.syn | TCP.ack)) === TCP.syn) {
      for (const tally of this.placer.talliesOf(packetIn(packet), ifindex, vlan)) tally.noResources++;
    }
  };

  private classifySoon(it: Connection): void {
    if (it.has(FLAG.waiting)) return;
    it.flag(FLAG.waiting);
    this.waiting.push(it);
    this.settleTimer ??= setTimeout(() => {
      const due = this.waiting;
      this.waiting = [];
      this.settleTimer = undefined;
      // The youngest of them need their time too.
      setTimeout(() => void pace(this.classifying(due)).catch(this.host.failed), SETTLE_MS).unref();
    }, SETTLE_MS / 2);
  }

  private *classifying(due: readonly Connection[]): Generator<void> {
    for (const it of due) {
      if (this.isClosed) return;
      if (!it.isLive) continue;
      it.flag(FLAG.waiting, false);
      this.registry.reclassify(it);
      yield;
    }
  }

  private catchUp(): void {
    if (this.isClosed) return;
    this.events?.drain(EVENTS_AT_ONCE);
    this.ring?.drain();
    if (this.registry.table.size > LISTING.smallRows) return;
    for (const it of this.registry) if (it.has(FLAG.waiting)) this.registry.reclassify(it);
  }

  private *deleting(doomed: readonly Connection[]): Generator<void> {
    for (const it of doomed) {
      if (this.isClosed) return;
      if (!it.isLive) continue;
      this.update(it);
      this.entries.delete(it.original, it.word(WORD.id));
      this.registry.remove(it);
      yield;
    }
  }

  /** A new policy or lost events bring the next listing forward, as far as its cost allows. */
  private listSoon(): void {
    if (this.isClosed || this.listing || !this.tracking) return;
    const { atMs, costMs } = this.listed;
    const usualMs = this.hasNewPolicy
      ? LISTING.dutyAfterChange * costMs
      : Math.max(LISTING.leastMs, LISTING.duty * costMs);
    const restMs = this.hasLostEvents ? 2 * costMs : usualMs;
    clearTimeout(this.listTimer);
    const list = (): void => void this.list().catch(this.host.failed);
    this.listTimer = setTimeout(list, Math.max(0, atMs + restMs - performance.now()));
  }

  private list(): Promise<void> {
    return (this.listing ??= pace(this.listingSteps())
      .then((costMs) => void (this.listed = { ...this.listed, costMs }))
      .finally(() => {
        this.listing = undefined;
        this.listed = { ...this.listed, atMs: performance.now() };
        this.listSoon();
      }));
  }

  private *listingSteps(): Generator<void> {
    const { registry, hasNewPolicy, hasLostEvents } = this;
    const [round, gone, sinceMs] = [++registry.round, (this.gone = new Set<number>()), this.listed.atMs];
    const { generation } = this.placer;
    this.hasNewPolicy = this.hasLostEvents = false;
    if (hasLostEvents) this.resynchronisations++;
    yield* listConnections((entry) => {
      if (!this.isClosed && !gone.has(entry.id)) registry.take(entry, true);
    });
    this.gone = undefined;
    this.events?.drain(EVENTS_AT_ONCE);
    const [nowMs, due] = [performance.now(), { reset: [] as Doomed[], quiet: [] as Doomed[] }];
    // New policies can bring listings too close together to tell a rate.
    const spanMs = nowMs - this.measuredMs;
    if (spanMs >= LISTING.freshMs) this.measuredMs = nowMs;
    for (const it of registry) {
      if (this.isClosed) return;
      if (it.word(WORD.round) !== round && !this.update(it)) registry.remove(it);
      else {
        if (spanMs >= LISTING.freshMs) measureRates(it, spanMs);
        // What had closed before the first listing was logged by the service before.
        if (it.isOver && sinceMs === -Infinity) it.flag(FLAG.accounted);
        const verdict = this.review(it, nowMs, hasNewPolicy);
        if (verdict) (verdict.resets ? due.reset : due.quiet).push([it, verdict.cause]);
      }
      if (it.row % 64 === 0) yield;
    }
    this.listed = { ...this.listed, atMs: nowMs };
    this.reviewed = generation;
    this.endAll(due.reset, true).catch(this.host.failed);
    this.endAll(due.quiet, false).catch(this.host.failed);
    this.noteOverflows();
  }

  /** Says why a connection is to be ended, if it is. */
  private review(it: Connection, nowMs: number, hasNewPolicy: boolean): Pick<Deadline, 'cause' | 'resets'> | undefined {
    if (hasNewPolicy || !this.tracking) {
      // A long listing gives a connection time to be placed by the new policy before it is reviewed.
      const wasForbidden = isForbidden(it) && (it.placement?.generation ?? 0) <= this.reviewed;
      this.registry.reclassify(it);
      if (this.tracking && isForbidden(it) && !wasForbidden) return { cause: 'reclassifications', resets: true };
    }
    const deadline = this.tracking && deadlineOf(it, this.tracking, nowMs);
    if (deadline && deadline.leftMs <= 0) return deadline;
    if (deadline?.isExact) this.keep(it, deadline, nowMs);
    return undefined;
  }

  private keep(it: Connection, deadline: Deadline, nowMs: number): void {
    const keptMs = it.number(NUMBER.expiryMs) - nowMs;
    const marginMs = KEEP.withinMs + LISTING.duty * this.listed.costMs;
    if (keptMs > Math.min(marginMs, deadline.leftMs + LISTING.leastMs)) return;
    const seconds = Math.min(KEEP.mostSeconds, Math.ceil((deadline.leftMs + marginMs) / 1000));
    this.entries.setTimeout(it.original, seconds);
    it.setNumber(NUMBER.expiryMs, nowMs + seconds * 1000);
  }

  private noteOverflows(): void {
    const seen = readOverflows();
    const times = (seen - this.overflows.seen) >>> 0;
    this.overflows = { seen, isFull: times > 0 };
    this.registry.tallies.add([], 'noResources', times);
    if (times > 0) this.host.overflowed(times);
  }
}
