// What a pipeline asks the gateway to remember about connections, fragments and hosts.
import type { Ranges } from '../net/ranges.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import type { SessionTimeouts } from './acl.ts';

export interface Timeout {
  /** Infinity for never. */
  readonly seconds: number;
  /** It was configured, so the kernel must not forget the connection sooner. */
  readonly isExact: boolean;
  readonly resets?: boolean;
}

export interface Tracking {
  readonly accountsAll: boolean;
  readonly readsPackets: boolean;
  /** Before an answer, after a FIN or RST, and for a handshake that a class monitors. */
  readonly initial: Timeout;
  readonly closing: Timeout;
  readonly halfOpen: Timeout;
  /** By the kind of connection. */
  readonly idle: ReadonlyMap<string, Timeout>;
  /** An ACL's, which stand in for those that were not configured. */
  readonly sessions?: SessionTimeouts | undefined;
}

/** What the gateway offers a client in the server's name. */
export interface SynProxy {
  readonly mss: number;
  readonly windowScale: number;
}

export const FRAGMENT_ACTIONS = ['forward', 'filter', 'classify'] as const;
export const LARGEST_DATAGRAM_BYTES = 65_535;

export interface FragmentRule {
  readonly interface: string;
  readonly action: (typeof FRAGMENT_ACTIONS)[number];
  /** The furthest that a fragment may reach into its datagram's data. */
  readonly mostBytes: number;
}

export interface FragmentControl {
  readonly rules: readonly FragmentRule[];
  readonly idleSeconds: number;
  readonly lastSeconds: number;
  readonly mostOutstanding: number;
}

/** A field whose values each get a class. */
export interface Piece {
  readonly field: 'src' | 'dst' | 'protocol' | 'srcPort' | 'dstPort' | 'tos';
  /** The values that the class takes, where they are known. */
  readonly ranges: Ranges | undefined;
  /** Each range is cut into this many parts, or with 0 into single values. */
  readonly divisor: number;
}

export interface Growth {
  /** The class of the configuration that it belongs to. */
  readonly owner: string;
  /** What tells the classes of each level apart. */
  readonly levels: readonly (readonly Piece[])[];
}

/**
 * What makes connections one flow: the opener's address; that and its port; both addresses; both with their ports; a
 * cookie; or SIP's Call-ID.
 */
export const FLOW_KEYS = ['client', 'session', 'connection', 'full-session', 'cookie', 'sip-call'] as const;

export interface FlowLimits {
  readonly key: (typeof FLOW_KEYS)[number];
  /** For a key that is found in the data, its place among the inspection's identifiers. */
  readonly identifier: number | undefined;
  readonly rate: BitsPerSecond | undefined;
  readonly sessions: number | undefined;
  readonly requestsASecond: number | undefined;
  /** A connection comes to the class, or gets its key, only after it has opened. The service then admits it. */
  readonly isLate: boolean;
}

export interface FlowTable {
  readonly most: number;
  readonly idleSeconds: number;
}

/** Statistics of each rule, by the second and by the period. */
export interface Sampling {
  readonly periodSeconds: number;
  /** The ports whose traffic is outbound. */
  readonly outside: readonly string[];
  readonly countsUdp: boolean;
}

export const SYN_PROTECTIONS = ['disabled', 'monitor', 'intervene'] as const;

/** What few classes ask for. */
export interface Watch {
  /** Set if a packet that ends in the class is to get a class of its own. */
  readonly growth?: Growth | undefined;
  readonly isAuto?: boolean | undefined;
  readonly logsDrops?: boolean | undefined;
  /** Managers are told of what it drops. */
  readonly alerts?: 'blocked' | 'attack' | undefined;
  /** For a class that drops all: who is told with a TCP reset. */
  readonly resets?: 'sender' | 'both' | undefined;
  /** Its flows are logged: all, or those with this TCP port. */
  readonly logsFlows?: { readonly port?: number } | undefined;
  readonly flows?: FlowLimits | undefined;
  /** Descendants inherit these two. */
  readonly accounts?: boolean | undefined;
  readonly synProtect?: (typeof SYN_PROTECTIONS)[number] | undefined;
}
