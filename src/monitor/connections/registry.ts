// The connections and their counts, as the kernel's messages tell of them.
import { CONNECTION_MARK } from '../../compiler/plan.ts';
import { STATUS, type Entry } from '../../kernel/conntrack.ts';
import { portIn, protocolIn } from '../../kernel/tuple.ts';
import { HELPERS, kindOfConnection } from '../../net/applications.ts';
import { LIMITS } from '../../policy/limits.ts';
import { Connection, FLAG, SIDES } from './connection.ts';
import type { Placement } from './placement.ts';
import { NUMBER, Table, WORD } from './table.ts';
import { Tallies, type Cause, type Count } from './tally.ts';

/** The kernel gives whole seconds, so an expiry that moves by more has been renewed by a packet. */
const EXPIRY_SLACK_MS = 1500;

/** Which gauge a connection is in. */
const gaugeOf = (it: Connection): Count | undefined =>
  it.isOver ? undefined : it.has(FLAG.connected) ? 'connected' : 'unconnected';

export interface Observer {
  readonly place: (it: Connection) => Placement;
  /** A connection is new, or has a new verdict, and has yet to be classified. */
  readonly opened: (it: Connection) => void;
  /** Its row is still there. `cause` is set unless its own ends closed it. */
  readonly ended: (it: Connection, cause: Cause | undefined) => void;
}

export class Registry {
  readonly table = new Table<Placement>();
  readonly tallies = new Tallies();
  /** The number of the present listing of the kernel's table. */
  round = 0;
  /** By serial number, why Weir is about to end a connection. */
  readonly causes = new Map<number, Cause>();

  constructor(private readonly observer: Observer) {}

  *[Symbol.iterator](): Generator<Connection> {
    const { table } = this;
    for (let row = 0; row < table.reach; row++) if (table.serialOf(row) !== 0) yield new Connection(table, row);
  }

  find(tuple: Int32Array): Connection | undefined {
    const place = this.table.find(tuple);
    return place < 0 ? undefined : new Connection(this.table, place >> 1);
  }

  /** `isListed` says that the message may be older than an event that has been heard. */
  take(entry: Entry, isListed: boolean): Connection | undefined {
    const found = this.find(entry.original);
    const isNew = found?.word(WORD.id) !== entry.id;
    if (found && isNew) this.remove(found);
    if (isNew && this.table.size >= LIMITS.connections) {
      this.tallies.add([], 'noResources');
      return undefined;
    }
    const it = isNew ? this.open(entry) : found;
    const [now, gauge] = [performance.now(), isNew ? undefined : gaugeOf(it)];
    it.setWord(WORD.round, this.round);
    if (entry.tcpState !== undefined && !(isListed && entry.tcpState < it.word(WORD.tcpState))) {
      if (entry.tcpState !== it.word(WORD.tcpState)) it.setNumber(NUMBER.activeMs, now);
      it.setWord(WORD.tcpState, entry.tcpState);
    }
    const verdict =
      entry.mark === undefined ? undefined : (entry.mark & CONNECTION_MARK.verdict) >> CONNECTION_MARK.verdictShift;
    const isJudged = verdict !== undefined && verdict !== it.word(WORD.verdict);
    if (isJudged) it.setWord(WORD.verdict, verdict);
    if (entry.status & STATUS.replied) it.flag(FLAG.replied);
    if (entry.status & (it.isTcp ? STATUS.assured : STATUS.replied) && !it.has(FLAG.connected)) {
      it.flag(FLAG.connected);
      this.count(it, 'totalConnected');
    }
    this.takeCounts(it, entry, now);
    const after = gaugeOf(it);
    if (gauge && gauge !== after) this.count(it, gauge, -1);
    if (after && gauge !== after) this.count(it, after);
    if (isNew || isJudged) this.observer.opened(it);
    return it;
  }

  /** For a connection that the kernel no longer has. */
  remove(it: Connection): void {
    this.settle(it);
    const gauge = gaugeOf(it);
    if (gauge) this.count(it, gauge, -1);
    const isConnected = it.has(FLAG.connected);
    const cause = this.causes.get(it.serial) ?? (isConnected && !it.isClosing ? 'killedInactive' : undefined);
    this.causes.delete(it.serial);
    const hasFailed = it.isTcp && !isConnected && (cause === undefined || cause === 'killedInactive');
    if (hasFailed) this.count(it, 'tcpConnectFailures');
    else if (cause && (cause !== 'killedInactive' || gauge === 'connected')) this.count(it, cause);
    this.observer.ended(it, cause);
    this.table.remove(it.row);
  }

  count(it: Connection, count: Count, amount = 1): void {
    this.tallies.add(it.placement?.tallies, count, amount);
  }

  settle(it: Connection): Placement {
    return it.placement ?? this.reclassify(it);
  }

  reclassify(it: Connection): Placement {
    const [before, after, gauge] = [it.placement, this.observer.place(it), gaugeOf(it)];
    if (before === after) return after;
    for (const tally of after.tallies) {
      if (gauge) tally[gauge]++;
      if (it.has(FLAG.connected) && !before?.tallies.includes(tally)) tally.totalConnected++;
    }
    if (gauge) for (const tally of before?.tallies ?? []) tally[gauge]--;
    return (it.placement = after);
  }

  private open(entry: Entry): Connection {
    const it = new Connection(this.table, this.table.add(entry.original, entry.reply));
    const announcer = entry.hasMaster
      ? (this.find(entry.master)?.kind ?? kindOfConnection(protocolIn(entry.master), portIn(entry.master, 'dst')))
      : undefined;
    const isRelated = announcer !== undefined && Object.hasOwn(HELPERS, announcer);
    it.flag(FLAG.related, isRelated);
    it.kind = isRelated ? announcer : kindOfConnection(it.protocol, it.port(1));
    it.setWord(WORD.id, entry.id);
    it.setNumber(NUMBER.startMs, Date.now());
    it.setNumber(NUMBER.activeMs, performance.now());
    return it;
  }

  private takeCounts(it: Connection, entry: Entry, now: number): void {
    if (entry.startMs !== undefined) it.setNumber(NUMBER.startMs, entry.startMs);
    if (entry.timeoutSeconds !== undefined) {
      const expiry = now + entry.timeoutSeconds * 1000;
      const isRenewed = Math.abs(expiry - it.number(NUMBER.expiryMs)) > EXPIRY_SLACK_MS;
      if (isRenewed) it.setNumber(NUMBER.expiryMs, expiry);
      if (isRenewed && !entry.hasCounts && !it.has(FLAG.kernelCounts)) it.setNumber(NUMBER.activeMs, now);
    }
    if (!entry.hasCounts) return;
    const isFirst = !it.has(FLAG.kernelCounts);
    it.flag(FLAG.kernelCounts);
    for (const side of SIDES) {
      const [packets = 0, bytes = 0] = [entry.counts[2 * side], entry.counts[2 * side + 1]];
      if (packets <= it.number(NUMBER.packets + side) && !isFirst) continue;
      it.setNumber(NUMBER.packets + side, packets);
      it.setNumber(NUMBER.bytes + side, bytes);
      it.setNumber(NUMBER.activeMs, now);
    }
  }
}
