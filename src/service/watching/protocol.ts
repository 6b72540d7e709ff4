// The requests and reports about connections, names, fragments and auto classes.
import type { State } from '../../monitor/connections/connection.ts';
import type { Tally } from '../../monitor/connections/tally.ts';
import type { FragmentCounts } from '../../monitor/fragments.ts';
import type { Family } from '../../net/address.ts';
import type { Direction } from '../../pipeline/model.ts';

export type { FragmentCounts, Tally };

/** The keys that pick connections, each with the kind of its value and its help. All take a list between commas. */
export const CONNECTION_FILTERS = {
  host: ['address', 'With either end at this address, prefix or range'],
  src: ['address', 'Opened from there'],
  dst: ['address', 'Opened to there'],
  port: ['port', 'With this port at either end'],
  'src-port': ['port', 'Opened from this port'],
  'dst-port': ['port', 'Opened to this port'],
  protocol: ['protocol', 'Of this IP protocol'],
  application: ['application', 'Of this application'],
  class: ['class', 'In this class or below it, in either direction'],
  state: ['state', 'In this state'],
  id: ['number', 'With this number'],
} as const;

// prettier-ignore
export const CONNECTION_STATES = [
  'syn-sent', 'syn-received', 'established', 'fin-wait', 'close-wait', 'last-ack', 'time-wait', 'closed', 'one-way', 'two-way',
] as const satisfies readonly State[];
export const CONNECTION_SORTS = ['bytes', 'rate', 'packets', 'retransmissions', 'age', 'idle', 'src', 'dst'] as const;
export const TALKER_SORTS = ['rate', 'bytes', 'sent', 'received', 'connections'] as const;

/** As they are typed. */
export type ConnectionFilter = { readonly [Key in keyof typeof CONNECTION_FILTERS]?: string | undefined };
export type ConnectionQuery = ConnectionFilter & {
  readonly sort?: string | undefined;
  readonly limit?: string | undefined;
};

type BySide<Name extends string> = Readonly<Record<`${'src' | 'dst'}${Name}`, number>>;

/** `src` opened it. Its addresses are those inside NAT, and each count is of what that end has sent. */
export interface ConnectionReport extends BySide<'Packets' | 'Bytes' | 'Rate' | `Retransmitted${'Packets' | 'Bytes'}`> {
  readonly id: number;
  readonly family: Family;
  readonly protocol: string;
  readonly src: string;
  readonly srcPort: number | null;
  readonly dst: string;
  readonly dstPort: number | null;
  /** What NAT shows each end as to the other, if that differs. */
  readonly srcTranslated: string | null;
  readonly dstTranslated: string | null;
  readonly state: string;
  readonly application: string | null;
  /** The last class that each end's packets pass. */
  readonly srcClass: string | null;
  readonly dstClass: string | null;
  readonly classes: readonly { sender: 'src' | 'dst'; interface: string; direction: Direction; name: string }[];
  /** ISO 8601. */
  readonly started: string;
  readonly elapsedSeconds: number;
  readonly idleSeconds: number;
}

/** Over a host's open connections. */
export interface TalkerReport {
  readonly host: string;
  readonly name: string | null;
  connections: number;
  sentBytes: number;
  receivedBytes: number;
  sentRate: number;
  receivedRate: number;
}

export interface Listing {
  /** How many there are without the limit. */
  readonly matched: number;
  /** False if the tracker is off, and this is only what the kernel has. */
  readonly isTracked: boolean;
}

export interface TrackerReport {
  readonly enabled: boolean;
  readonly entries: number;
  readonly kernelEntries: number;
  readonly kernelLimit: number;
  readonly resynchronisations: number;
  /** The packets whose headers were not read. */
  readonly unreadPackets: number;
  readonly totals: Tally;
  readonly classes: readonly (Tally & {
    readonly interface: string;
    readonly direction: Direction;
    readonly name: string;
  })[];
}

export interface DomainReport {
  readonly domain: string;
  /** Why the last question for it gave no address. */
  readonly trouble: string | null;
  readonly addresses: readonly {
    readonly address: string;
    readonly name: string;
    readonly source: 'resolved' | 'heard';
    readonly ttlSeconds: number;
  }[];
}

export interface WatchingCalls {
  /** The rows come first, as lines of JSON. */
  connections: [ConnectionQuery, Listing];
  talkers: [ConnectionQuery, Listing & { talkers: TalkerReport[] }];
  tracker: [null, TrackerReport];
  domains: [null, DomainReport[]];
  fragments: [null, FragmentCounts];
  /** An empty filter ends them all. */
  clearConnections: [{ filter: ConnectionFilter; author: string }, { connections: number }];
  clearAutoClasses: [{ interface?: string | undefined; name?: string | undefined }, { classes: number }];
}
