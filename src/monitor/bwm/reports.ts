// What is known of the rules and the ACL of `bwm`.
import type { AclProtocol, Violation } from '../../pipeline/acl.ts';

export interface Traffic {
  /** What was sent. */
  readonly packets: number;
  readonly bytes: number;
  /** What was sent, dropped or blocked. */
  readonly matchedPackets: number;
  readonly matchedBytes: number;
}

/** What a rule has done over a time, on all ports together, and without its children. */
export interface RuleFigures extends Traffic {
  readonly seconds: number;
  /** A queue counts the packets that it drops, and these bytes are worked out from their usual size. */
  readonly fullQueueBytes: number;
  /** Dropped by CoDel for having waited too long. */
  readonly agedBytes: number;
  /** The sum of the backlogs at each second's end. */
  readonly queuedBytes: number;
  /** Bits in the busiest second. */
  readonly peakRate: number;
  /** The seconds in which a port sent the rule's whole guarantee, and its whole maximum. */
  readonly guaranteedReached: number;
  readonly maxReached: number;
  readonly newTcp: number;
  /** Null unless connections are tracked. */
  readonly newUdp: number | null;
  /** What leaves by an outside port, and what leaves by the others. */
  readonly outbound: Traffic;
  readonly inbound: Traffic;
}

export interface RuleStatistics {
  /** Null until one has passed. */
  readonly lastSecond: RuleFigures | null;
  readonly lastPeriod: RuleFigures | null;
}

export interface AclCounts {
  /** Sessions, by their first packets. A dropped one counts each time that it tries. */
  readonly accepted: Readonly<Record<AclProtocol, number>>;
  readonly dropped: Readonly<Record<AclProtocol, number>>;
  readonly violations: Readonly<Record<Violation, number>>;
}

export interface QueueFigures {
  /** In all queues, now and on average over the last seconds. */
  readonly backlogPackets: number;
  readonly averageBacklogPackets: number;
  readonly redDroppedPackets: number;
  /** By priority, with -1 for real-time and 8 for what no rule matches. */
  readonly sentPackets: ReadonlyMap<number, number>;
  /** By port, in bits a second. */
  readonly usedRates: ReadonlyMap<string, number>;
}

/** Something that managers are told of. */
export interface BwmEvent {
  readonly kind: 'blocked' | 'attack' | 'table-full';
  /** One printable line. */
  readonly text: string;
}

export interface BwmFigures {
  /** By the name of a rule, or of a class of the diffserv and tos modes. Empty without `statistics`. */
  readonly statistics: ReadonlyMap<string, RuleStatistics>;
  /** By policy, over the last whole period. */
  readonly aclSummary: ReadonlyMap<string, AclCounts>;
  /** From one reading of the kernel. */
  queues(): QueueFigures;
  /** Called for each event, a few times a second at most. */
  onEvent: ((event: BwmEvent) => void) | undefined;
}
