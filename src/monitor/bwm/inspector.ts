// Reads the first data of connections, and writes each one's verdict into its mark, where rules look it up.
import { CONNECTION_MARK as MARK } from '../../compiler/plan.ts';
import type { Entries } from '../../kernel/conntrack.ts';
import { TCP } from '../../kernel/headers.ts';
import type { IpView } from '../../kernel/ip-view.ts';
import type { Crossed } from '../../kernel/notices.ts';
import { inverse } from '../../kernel/tuple.ts';
import { IP_PROTOCOL } from '../../net/header-fields.ts';
import { Matcher, type Scanner } from '../../pipeline/content/matcher.ts';
import type { Identifier } from '../../pipeline/content/model.ts';
import { Stream } from '../../pipeline/content/reassembly.ts';
import { verdictFor, type Inspection, type Verdict } from '../../pipeline/inspection.ts';
import type { Packet } from '../../pipeline/match.ts';
import type { Element } from '../../pipeline/model.ts';
import { Openings } from './openings.ts';

interface Reading {
  /** A connection keeps the tests that it began with. */
  inspection: Inspection;
  /** None before its first data, and once it is settled. */
  scanner: Scanner | undefined;
  streams: readonly [Stream, Stream] | undefined;
  identities: ReadonlyMap<number, string> | undefined;
  /** The opener's first number, if its SYN was seen. */
  readonly syn: number | undefined;
  packets: number;
  matches: number;
  verdict: Verdict | undefined;
  isSettled: boolean;
  seenMs: number;
}

export interface InspectionCounts {
  connections: number;
  verdicts: number;
  /** Not read to their end, for want of room or time. */
  unread: number;
}

/** Reading may take this much of each second. Beyond that, new connections pass unread. */
const BUDGET_MS = 500;
const IDLE_MS = 30_000;
/** The first packet of UDP is shown before the kernel has entered its connection. */
const RETRY_MS = 10;
const ALL_BITS = MARK.verdict + MARK.admitted + MARK.refused + MARK.settled;

const keyOf = ({ buffer }: Int32Array): string => Buffer.from(buffer).toString('latin1');
const testsOf = ({ tests, identifiers }: Inspection): string => JSON.stringify([tests, identifiers]);

export class Inspector {
  readonly counts: InspectionCounts = { connections: 0, verdicts: 0, unread: 0 };
  /** By the opener's tuple inside NAT, the oldest first. */
  private readonly readings = new Map<string, Reading>();
  private matcher: Matcher;
  private readonly openings: Openings;
  private spent = { sinceMs: 0, ms: 0 };

  constructor(
    private inspection: Inspection,
    private entry: Element,
    private readonly entries: Entries,
    private readonly overflowed: () => void,
  ) {
    this.matcher = new Matcher(inspection.tests, inspection.identifiers);
    this.openings = new Openings(entries);
  }

  get reading(): number {
    return [...this.readings.values()].filter(({ scanner }) => scanner).length;
  }

  follow(inspection: Inspection, entry: Element): void {
    if (testsOf(inspection) !== testsOf(this.inspection))
      this.matcher = new Matcher(inspection.tests, inspection.identifiers);
    [this.inspection, this.entry] = [inspection, entry];
  }

  /** `side` is 0 for the opener. */
  hear(side: 0 | 1, packet: IpView, bytes: Buffer, crossed: Crossed): void {
    if (!packet.isTcp && !(packet.hasPorts && packet.protocol === IP_PROTOCOL.udp)) return;
    const beganMs = performance.now();
    if (beganMs - this.spent.sinceMs >= 1000) this.spent = { sinceMs: beganMs, ms: 0 };
    const key = keyOf(side === 0 ? packet.tuple : inverse(packet.tuple));
    const isSyn = packet.isTcp && (packet.flags & TCP.syn) !== 0;
    let it = this.readings.get(key);
    // The kernel shows no packet of a settled connection but those on their way, so a later one is another's.
    const isOver = it?.isSettled && beganMs - it.seenMs > 1000;
    if (it === undefined || isOver || (isSyn && side === 0 && it.syn !== packet.sequence))
      it = this.open(key, isSyn && side === 0 ? packet.sequence : undefined, packet, beganMs);
    if (it.isSettled) return;
    it.seenMs = beganMs;
    if (isSyn) it.streams?.[side].start(packet.sequence);
    if (packet.dataBytes > 0)
      this.read(it, side, packet, bytes.subarray(packet.dataAt, packet.dataAt + packet.dataBytes), crossed);
    this.spent.ms += performance.now() - beganMs;
  }

  /** What tells a connection's flow: null if it has none, and undefined if that may yet be found. */
  identityOf(tuple: Int32Array, identifier: Identifier | undefined): string | null | undefined {
    const it = this.readings.get(keyOf(tuple)) ?? this.readings.get(keyOf(inverse(tuple)));
    const place = it?.inspection.identifiers.findIndex((own) => JSON.stringify(own) === JSON.stringify(identifier));
    return it?.identities?.get(place ?? -1) ?? (it?.isSettled ? null : undefined);
  }

  /** Forgets the connections that have fallen silent. */
  sweep(): void {
    const nowMs = performance.now();
    for (const [key, { seenMs }] of this.readings) if (nowMs - seenMs > IDLE_MS) this.readings.delete(key);
  }

  private open(key: string, syn: number | undefined, packet: IpView, seenMs: number): Reading {
    const { readings, inspection } = this;
    readings.delete(key);
    for (const [oldest, { scanner, seenMs: lastMs }] of readings) {
      if (readings.size < inspection.mostConnections) break;
      readings.delete(oldest);
      if (scanner === undefined || seenMs - lastMs > 1000) continue;
      this.counts.unread++;
      this.overflowed();
    }
    const it: Reading = {
      ...{ inspection, syn, seenMs, packets: 0, matches: 0, isSettled: false },
      ...{ scanner: undefined, identities: undefined, verdict: undefined },
      streams: packet.isTcp ? [new Stream(), new Stream()] : undefined,
    };
    readings.set(key, it);
    if (packet.isTcp && syn === undefined && inspection.needsSyn) this.conclude(it, packet.tuple, true, false);
    return it;
  }

  private read(it: Reading, side: 0 | 1, packet: IpView, data: Buffer, crossed: Crossed): void {
    if (it.scanner === undefined) {
      if (this.spent.ms > BUDGET_MS) {
        this.counts.unread++;
        this.conclude(it, packet.tuple, true, false);
        return;
      }
      this.counts.connections++;
      it.inspection = this.inspection;
      it.scanner = this.matcher.open(packet.isTcp ? 'tcp' : 'udp');
    }
    const { scanner, inspection } = it;
    const sequence = (packet.sequence + Number((packet.flags & TCP.syn) !== 0)) | 0;
    if (it.streams === undefined) scanner.feed(side, data);
    else if (!it.streams[side].take(sequence, data, (part) => scanner.feed(side, part))) return;
    it.identities = scanner.identities;

    const hasNews = scanner.matched.size > it.matches;
    if (hasNews && it.syn === undefined) it.verdict ??= this.verdictOn(packet.tuple, inspection);
    const before = it.verdict;
    if (hasNews) {
      it.matches = scanner.matched.size;
      const opening = (): Packet => this.openings.of(side, packet, crossed);
      it.verdict =
        verdictFor(inspection, this.entry, opening, new Set([...scanner.matched, ...(before?.tests ?? [])])) ?? before;
      if (it.verdict && !before) this.counts.verdicts++;
    }
    const isSettled = ++it.packets >= inspection.packets || scanner.isDone || it.verdict?.isFinal === true;
    const isNew = it.verdict?.number !== before?.number;
    if (isSettled || isNew) this.conclude(it, packet.tuple, isSettled, isNew);
  }

  /** A connection may have been read before, and forgotten for its silence, for room or in a restart. */
  private verdictOn(tuple: Int32Array, { verdicts }: Inspection): Verdict | undefined {
    const number = ((this.entries.find(tuple)?.mark ?? 0) & MARK.verdict) >> MARK.verdictShift;
    return number === 0 ? undefined : verdicts.find((it) => it.number === number);
  }

  /** A new verdict may lead to another rule, whose limits the connection has yet to pass. */
  private conclude(it: Reading, tuple: Int32Array, isSettled: boolean, isNew: boolean): void {
    if (isSettled) Object.assign(it, { isSettled, scanner: undefined, streams: undefined });
    const [mark, mask] = [
      (isNew ? (it.verdict?.number ?? 0) << MARK.verdictShift : 0) + (isSettled ? MARK.settled : 0),
      isNew ? ALL_BITS : MARK.settled,
    ];
    const own = tuple.slice();
    const write = (): boolean =>
      this.entries.setMark(own, mark, mask) || this.entries.setMark(inverse(own), mark, mask);
    if (!write()) setTimeout(() => this.readings.size > 0 && write(), RETRY_MS).unref();
  }

  close(): void {
    this.readings.clear();
  }
}
