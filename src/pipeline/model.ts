// The one machine that every policy language is translated to: classify, act, queue, schedule.
import type { BitsPerSecond } from '../net/rate.ts';
import type { Match } from './match.ts';
import type { Router } from './router.ts';

/** Seen from the interface: `input` is what arrives on it. */
export type Direction = 'input' | 'output';
export const DIRECTIONS: readonly Direction[] = ['input', 'output'];

export interface Pipeline {
  readonly policies: readonly Policy[];
  readonly router: Router;
  /** Those besides the usual ones of SSH and SNMP. */
  readonly management?: readonly ManagementPort[];
}

/** Traffic that no policy may starve. The port is the gateway's own, or else a manager's. */
export interface ManagementPort {
  readonly protocol: 'tcp' | 'udp';
  readonly port: number;
  readonly isGateways: boolean;
}

/** What happens to the packets of one direction of one interface. */
export interface Policy {
  readonly interface: string;
  readonly direction: Direction;
  readonly framing: Framing;
  /** Where every packet starts. */
  readonly entry: Classifier;
  /** The scheduler, depth first: each class is followed by its descendants. */
  readonly classes: readonly TrafficClass[];
}

/** What a frame costs on the line, beyond its Ethernet header and payload. */
export interface Framing {
  readonly overheadBytes: number;
  readonly minimumBytes: number;
  /** The frame is carried in whole ATM cells. */
  readonly cells: boolean;
}

/** One step on a packet's path. Each class is the end of exactly one path. */
export type Element = Classifier | Remark | Enqueue | Drop;

export interface Classifier {
  readonly kind: 'classify';
  /** The first that matches wins. */
  readonly rules: readonly Rule[];
  readonly otherwise: Remark | Enqueue | Drop;
}

export interface Rule {
  readonly name: string;
  readonly match: Match;
  readonly next: Element;
}

/** Writes the bits of `tos` that `mask` selects into the ToS octet. */
export interface Remark {
  readonly kind: 'remark';
  readonly tos: number;
  readonly mask: number;
  readonly next: Enqueue;
}

export interface Enqueue {
  readonly kind: 'enqueue';
  readonly class: string;
}

export interface Drop {
  readonly kind: 'drop';
  /** The class that counts the packet; none when it matched no class. */
  readonly class?: string;
}

export const QUEUE_KINDS = ['fq_codel', 'cake', 'fifo'] as const;
export type QueueKind = (typeof QUEUE_KINDS)[number];

/** The most levels that a scheduler can have, which is HTB's limit. */
export const MAX_DEPTH = 8;

export interface TrafficClass {
  readonly name: string;
  readonly parent: string | undefined;
  readonly description: string | undefined;
  /** The guarantee of the class with its descendants. */
  readonly rate: BitsPerSecond;
  /** The cap that the user set, if any. */
  readonly maxRate: BitsPerSecond | undefined;
  /** The most that the class with its descendants can reach, given its ancestors. Zero for a filter. */
  readonly ceiling: BitsPerSecond;
  /** The guarantee of the packets that end in this class and not in a descendant. */
  readonly ownRate: BitsPerSecond;
  /** Those packets' claim on spare bandwidth among equal priorities, on the scale of rates. */
  readonly weight: number;
  /** 1 is served first, 7 last. */
  readonly priority: number;
  /** None leaves the choice to the compiler. */
  readonly queue: QueueKind | undefined;
  readonly tuning?: Tuning | undefined;
}

/** What few classes set. None of it is inherited. */
export interface Tuning {
  /** For how long a burst may run ahead of the rate, and of the ceiling. */
  readonly rateBurstUs: number | undefined;
  readonly ceilingBurstUs: number | undefined;
  /** These scale its claim on spare bandwidth, and the length of its queue. */
  readonly shareFactor: number;
  readonly queueFactor: number;
  readonly vlanPriority: number | undefined;
}

/** Names a policy in maps and in messages. */
export function policyKey(policy: { readonly interface: string; readonly direction: Direction }): string {
  return `${policy.interface} ${policy.direction}`;
}

/** Where a packet ends if it matches no rule from `element` on. */
export function endOf(element: Element): Enqueue | Drop {
  if (element.kind === 'classify') return endOf(element.otherwise);
  return element.kind === 'remark' ? element.next : element;
}
