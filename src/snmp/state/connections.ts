// The tracker's connections in the orders of the two tables. An order is a typed array, made anew when it is stale.
import { Connection } from '../../monitor/connections/connection.ts';
import type { Tracker } from '../../monitor/connections/tracker.ts';
import { compareOids, type Oid } from '../../net/oid.ts';
import { SortedRows, type Row, type Rows } from '../smi/rows.ts';
import type { Host } from './host.ts';

export interface ConnectionRow extends Row {
  readonly connection: Connection;
}

/** Sorting may take one part in this many of the service's time. */
const DUTY = 20;
const NO_ROWS = new SortedRows<ConnectionRow>([]);

interface Indexing {
  /** The words that it is sorted by; none if the table leaves it out. */
  readonly keyOf: (it: Connection) => readonly number[] | undefined;
  readonly words: number;
  readonly indexOf: (key: Uint32Array, at: number) => Oid;
}

const BY_NUMBER: Indexing = { keyOf: ({ serial }) => [serial], words: 1, indexOf: (key, at) => [key[at] as number] };

/** ICMP has its identifier in the place of the source port, which tells a host's pings apart. */
export const portsOf = (it: Connection): [number, number] => [
  it.port(0) ?? (it.kind === 'icmp' ? it.portOrId(0) : 0),
  it.port(1) ?? 0,
];

const BY_ENDS: Indexing = {
  keyOf(it) {
    if (it.family !== 4) return undefined;
    const [srcPort, dstPort] = portsOf(it);
    return [it.addressWord(0), it.addressWord(1), it.protocol, srcPort * 2 ** 16 + dstPort];
  },
  words: 4,
  indexOf(key, at) {
    const [src, dst, ports] = [key[at] as number, key[at + 1] as number, key[at + 3] as number];
    // prettier-ignore
    return [
      src >>> 24, (src >>> 16) & 255, (src >>> 8) & 255, src & 255, dst >>> 24, (dst >>> 16) & 255, (dst >>> 8) & 255, dst & 255,
      key[at + 2] as number, ports >>> 16, ports & 0xffff,
    ];
  },
};

/** A connection that has ended since is passed over. */
class Order implements Rows<ConnectionRow> {
  readonly version: number;
  readonly staleAtMs: number;
  /** For each connection its key, its row and its serial number. */
  private readonly records: Uint32Array;
  /** Where the records start, in order. */
  private readonly starts: Uint32Array;
  /** A walk asks for what follows the row that it was given last. */
  private last: { place: number; index: Oid } | undefined;

  constructor(
    readonly tracker: Tracker,
    private readonly indexing: Indexing,
  ) {
    const [began, { registry }, { words, keyOf }] = [performance.now(), tracker, indexing];
    const records = (this.records = new Uint32Array(registry.table.size * (words + 2)));
    let end = 0;
    for (const it of registry) {
      const key = keyOf(it);
      if (key === undefined) continue;
      for (const word of key) records[end++] = word;
      records[end++] = it.row;
      records[end++] = it.serial;
    }
    this.starts = new Uint32Array(end / (words + 2))
      .map((_, at) => at * (words + 2))
      .sort((a, b) => {
        let at = 0;
        while (at < words - 1 && records[a + at] === records[b + at]) at++;
        return (records[a + at] as number) - (records[b + at] as number);
      });
    this.version = registry.table.version;
    this.staleAtMs = performance.now() + DUTY * (performance.now() - began);
  }

  find(index: Oid): ConnectionRow | undefined {
    const row = this.rowAt(this.placeAfter(index) - 1);
    return row && compareOids(row.index, index) === 0 ? row : undefined;
  }

  after(index: Oid): ConnectionRow | undefined {
    const { last } = this;
    const isNext = last !== undefined && (last.index === index || compareOids(last.index, index) === 0);
    for (let place = isNext ? last.place + 1 : this.placeAfter(index); place < this.starts.length; place++) {
      const row = this.rowAt(place);
      // Two connections without ports may have one index.
      if (row === undefined || compareOids(row.index, index) === 0) continue;
      this.last = { place, index: row.index };
      return row;
    }
    return undefined;
  }

  private rowAt(place: number): ConnectionRow | undefined {
    const [start, { records, indexing }] = [this.starts[place], this];
    if (start === undefined) return undefined;
    const connection = new Connection(this.tracker.registry.table, records[start + indexing.words] as number);
    const isLive = connection.serial === records[start + indexing.words + 1];
    return isLive ? { index: indexing.indexOf(records, start), connection } : undefined;
  }

  private placeAfter(index: Oid): number {
    const { starts, records, indexing } = this;
    let [low, high] = [0, starts.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (compareOids(indexing.indexOf(records, starts[middle] as number), index) <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

export class ConnectionRows {
  private readonly orders = new Map<Indexing, Order>();

  constructor(private readonly host: Host) {}

  /** None while it is off. */
  get tracker(): Tracker | undefined {
    this.host.tracker?.refreshIfQuick();
    return this.host.tracker;
  }

  get byEnds(): Rows<ConnectionRow> {
    return this.ordered(BY_ENDS);
  }

  get byNumber(): Rows<ConnectionRow> {
    return this.ordered(BY_NUMBER);
  }

  private ordered(indexing: Indexing): Rows<ConnectionRow> {
    const [{ tracker }, known] = [this, this.orders.get(indexing)];
    if (tracker === undefined) {
      this.orders.clear();
      return NO_ROWS;
    }
    if (
      known?.tracker === tracker &&
      (known.version === tracker.registry.table.version || performance.now() < known.staleAtMs)
    )
      return known;
    const order = new Order(tracker, indexing);
    this.orders.set(indexing, order);
    return order;
  }
}
