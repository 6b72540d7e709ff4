// The one machine that every policy language is translated to: classify, act, queue, schedule.
import type { Helper } from '../net/applications.ts';
import type { BitsPerSecond } from '../net/rate.ts';
import type { Acl } from './acl.ts';
import type { Inspection } from './inspection.ts';
import type { Match } from './match.ts';
import type { Router } from './router.ts';
import type { FlowTable, FragmentControl, Sampling, SynProxy, Tracking, Watch } from './state.ts';

/** Seen from the interface: `input` is what arrives on it. */
export type Direction = 'input' | 'output';
export const DIRECTIONS: readonly Direction[] = ['input', 'output'];

export interface Pipeline {
  readonly policies: readonly Policy[];
  readonly router: Router;
  /** Those besides the usual ones of SSH and SNMP. */
  readonly management?: readonly ManagementPort[];
  /** Each of these is left out unless something needs it. */
  readonly tracking?: Tracking | undefined;
  readonly helpers?: readonly Helper[] | undefined;
  readonly synProxy?: SynProxy | undefined;
  readonly fragments?: FragmentControl | undefined;
  readonly domains?: readonly string[] | undefined;
  readonly inspection?: Inspection | undefined;
  readonly flowTable?: FlowTable | undefined;
  readonly sampling?: Sampling | undefined;
  readonly acl?: Acl | undefined;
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
  /** The section of the configuration that it comes from. */
  readonly language: 'cbq' | 'diffserv' | 'bwm';
  /** Where every packet starts. */
  readonly entry: Element;
  /** Whether `entry` is a `ClassTree`, which nftables can follow by itself. */
  readonly isTree: boolean;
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

/** One step on a packet's way. Steps may be shared, but form no loop. */
export type Element = Classifier | Meter | Count | Remark | Enqueue | Drop;

export interface Classifier<Next = Element, Last = Next> {
  readonly kind: 'classify';
  /** Set for a stage that has a name of its own. */
  readonly stage?: string | undefined;
  /** The first that matches wins. */
  readonly rules: readonly Rule<Next>[];
  readonly otherwise: Last;
}

export interface Rule<Next = Element> {
  readonly name: string;
  /** Tells it from its neighbours of the same name. */
  readonly note?: string | undefined;
  readonly match: Match;
  readonly next: Next;
}

/** Classifiers within classifiers, in which each class has exactly one parent. */
export type ClassTree = Classifier<ClassTree | Ending, Ending>;
export type Ending = Remark<Enqueue> | Enqueue | Drop;

/** What a meter makes of a packet: green, yellow or red. */
export const COLOURS = ['conform', 'exceed', 'violate'] as const;
export type Colour = (typeof COLOURS)[number];
export const METER_TYPES = ['token-bucket', 'srtcm', 'trtcm'] as const;

export interface Bucket {
  readonly rate: BitsPerSecond;
  readonly burstBytes: number;
}

export interface Meter<Next = Element> {
  readonly kind: 'meter';
  readonly name: string;
  readonly type: (typeof METER_TYPES)[number];
  /** A packet keeps at least the colour of its AF drop precedence. */
  readonly isColourAware: boolean;
  readonly committed: Bucket;
  /** The peak bucket of a trTCM, or the excess bucket of an srTCM. A token bucket's holds nothing. */
  readonly second: Bucket;
  /** A token bucket has the same for the last two. */
  readonly branches: Readonly<Record<Colour, Next>>;
}

/** Counts the packets that pass a named element, or a branch of one. */
export interface Count<Next = Element> {
  readonly kind: 'count';
  readonly name: string;
  readonly colour?: Colour;
  /** The user asked for the count, so it cannot be left out on a kernel that has no way to keep it. */
  readonly isAskedFor?: boolean;
  readonly next: Next;
}

/** Writes the bits of `tos` that `mask` selects into the ToS octet. */
export interface Remark<Next = Element> {
  readonly kind: 'remark';
  readonly tos: number;
  readonly mask: number;
  readonly next: Next;
}

export interface Enqueue {
  readonly kind: 'enqueue';
  readonly class: string;
  /** One of the class's `droppers`. */
  readonly dropper?: string;
}

export interface Drop {
  readonly kind: 'drop';
  /** The class that counts the packet; none when it matched no class, or an action drops it. */
  readonly class?: string;
}

export const DROPPER_TYPES = ['tail', 'head', 'random'] as const;

/** Decides by a queue's length whether a packet may join it. */
export interface Dropper {
  readonly name: string;
  readonly type: (typeof DROPPER_TYPES)[number];
  readonly limitBytes: number;
  readonly random?: RandomDrop;
  /** It is its queue's only one, and sees all of its packets without being named on their way. */
  readonly seesAll?: boolean;
}

/** Whether each dropper of a queue has thresholds and counters of its own there. */
export const needsRed = (droppers: readonly Dropper[] = []): boolean =>
  droppers.length > 1 || droppers[0]?.type === 'random';

export interface RandomDrop {
  /** Of the queue's average length. */
  readonly minBytes: number;
  readonly maxBytes: number;
  /** At `maxBytes`, from 0 to 1. */
  readonly probability: number;
  /** Each sample counts for one part in this many of the average. A power of two. */
  readonly weight: number;
  readonly marksEcn: boolean;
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
  /** The priority that is reported, in a language that counts otherwise. */
  readonly rank?: number;
  /** None leaves the choice to the compiler. */
  readonly queue: QueueKind | undefined;
  readonly tuning?: Tuning | undefined;
  readonly watch?: Watch | undefined;
  readonly droppers?: readonly Dropper[] | undefined;
  /** It only shares a rate among its children, and is not reported. */
  readonly isScheduler?: boolean;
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

/** Where a packet ends if it matches no rule from `element` on, and conforms to every meter. */
export function endOf(element: Element): Enqueue | Drop {
  if (element.kind === 'enqueue' || element.kind === 'drop') return element;
  if (element.kind === 'classify') return endOf(element.otherwise);
  return endOf(element.kind === 'meter' ? element.branches.conform : element.next);
}

export function nextOf(element: Element): Element[] {
  if (element.kind === 'classify') return [...element.rules.map(({ next }) => next), element.otherwise];
  if (element.kind === 'meter') return Object.values(element.branches);
  return 'next' in element ? [element.next] : [];
}

/** All that can follow `entry`, each once. */
export function elementsFrom(entry: Element): Set<Element> {
  const found = new Set([entry]);
  for (const element of found) for (const next of nextOf(element)) found.add(next);
  return found;
}

/** The rules of every classifier that can follow `entry`. */
export const rulesFrom = (entry: Element): Rule[] =>
  [...elementsFrom(entry)].flatMap((it) => (it.kind === 'classify' ? it.rules : []));

export const byColour = <T>(make: (colour: Colour) => T): Record<Colour, T> => ({
  conform: make('conform'),
  exceed: make('exceed'),
  violate: make('violate'),
});

/** The codepoints that a colour-aware meter takes for yellow and for red: AFx2 and AFx3. All others are green. */
export const PRECOLOURED = { exceed: [12, 20, 28, 36], violate: [14, 22, 30, 38] } as const;

export const remarked = (tos: number, { tos: bits, mask }: Pick<Remark, 'tos' | 'mask'>): number =>
  (tos & ~mask) | (bits & mask);
