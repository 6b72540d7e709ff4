// What a client and the service say to each other: one line of JSON each way, on a socket in the state directory.
// A tool's answer follows lines of its output, and anything more from the client interrupts it.
import { openSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Step } from '../compiler/plan.ts';
import type { Change, Words } from '../config/changes.ts';
import type { Diagnostic } from '../config/diagnostic.ts';
import type { Config } from '../config/schema.ts';
import type { ScheduleState } from '../config/timing.ts';
import type { Role } from '../config/users.ts';
import type { Family } from '../net/address.ts';
import { Refusal } from '../net/refusal.ts';
import type { Direction } from '../pipeline/model.ts';
import type { Question } from '../pipeline/question.ts';
import type { Trace } from '../pipeline/trace.ts';
import type { Problem } from '../policy/problems.ts';
import type { SnmpReport } from '../snmp/reports.ts';
import type { LeaseReport, ProgramReport } from './programs/reports.ts';
import type { LogEntry } from './log.ts';
import type { BwmReport } from './bwm/protocol.ts';
import type { ChainReport, MeterReport } from './chain-protocol.ts';
import type { WatchingCalls } from './watching/protocol.ts';

export type { AclCounts, AclReport, BwmReport, RuleFigures, RuleReport } from './bwm/protocol.ts';
export type { ChainReport, ElementReport, MeterReport } from './chain-protocol.ts';

export type { LogEntry };
export type { RefusedSet, SnmpReport } from '../snmp/reports.ts';

export type { LeaseReport, ProgramReport } from './programs/reports.ts';

export const DEFAULT_STATE_DIR = '/var/lib/weir';
const SOCKET_NAME = 'control.sock';
const MAX_SOCKET_PATH_BYTES = 107;

/** The file in the firmware's /etc that has `adminRule` for each admin. It tells roles while the service is down. */
export const DOAS_RULES = 'doas.conf';
export const adminRule = (name: string): string => `permit nopass nolog ${name} as root`;

const descriptors = new Map<string, number>();

/** A socket's path must be short, so a deep directory is reached through a descriptor. */
export function socketPath(stateDir: string): string {
  const path = resolve(stateDir, SOCKET_NAME);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return path;
  if (!descriptors.has(stateDir)) descriptors.set(stateDir, openSync(stateDir, 'r'));
  return join('/proc/self/fd', String(descriptors.get(stateDir)), SOCKET_NAME);
}

/** `waiting` for its interface to appear; `cleared` from the kernel until the next commit. */
export type PolicyState = 'active' | 'waiting' | 'cleared';

export interface ClassReport {
  readonly interface: string;
  readonly direction: Direction;
  readonly name: string;
  /** `input` or `output` for a root. */
  readonly parent: string;
  readonly state: PolicyState;
  /** Traffic has made it, and the configuration does not hold it. */
  readonly auto: boolean;
  readonly description: string | null;
  readonly rate: number;
  /** The class's max-rate, or without one, its ceiling. */
  readonly maxRate: number;
  /** The most that it can reach, given its ancestors. */
  readonly ceiling: number;
  readonly priority: number;
  /** `drop` for a filter. */
  readonly queue: string;
  readonly measuredRate: number;
  /** With the class's descendants. */
  readonly treeMeasuredRate: number;
  readonly packets: number;
  readonly bytes: number;
  readonly droppedPackets: number;
  readonly borrowedPackets: number;
  readonly backlogPackets: number;
  readonly backlogBytes: number;
}

export interface PolicyReport {
  readonly interface: string;
  readonly direction: Direction;
  readonly state: PolicyState;
  /** The sum of the roots' rates. */
  readonly rate: number;
  readonly measuredRate: number;
  readonly classes: number;
  readonly overhead: number;
  /** Packets that matched no root, and were dropped. */
  readonly unmatchedPackets: number;
  /** ARP, neighbour discovery, the gateway's own SSH and their like. */
  readonly controlPackets: number;
}

export interface InterfaceReport {
  readonly name: string;
  readonly state: 'up' | 'no-carrier' | 'down' | 'waiting';
  readonly description: string | null;
  readonly zone: string | null;
  readonly mac: string | null;
  readonly mtu: number | null;
  readonly addresses: readonly string[];
  readonly rxPackets: number;
  readonly rxBytes: number;
  readonly txPackets: number;
  readonly txBytes: number;
  readonly input: PolicyReport | null;
  readonly output: PolicyReport | null;
}

export interface SystemReport {
  readonly version: string;
  readonly hostname: string;
  readonly kernel: string;
  readonly node: string;
  readonly iproute2: string;
  readonly nftables: string;
  readonly pid: number;
  readonly uptimeSeconds: number;
  readonly memoryBytes: number;
  readonly stateDir: string;
  readonly revision: number;
  readonly unconfirmed: Unconfirmed | null;
  readonly classes: number;
  readonly defaultQueue: string;
  readonly features: Readonly<Record<string, boolean>>;
  readonly programs: readonly ProgramReport[];
  /** Fallbacks in use, and whatever else the operator should know. */
  readonly notes: readonly string[];
}

export interface RouteReport {
  readonly family: Family;
  /** A prefix, an address or `default`. */
  readonly to: string;
  readonly via: string | null;
  readonly interface: string | null;
  /** `unicast`, or how it refuses packets: `unreachable`, `prohibit` or `blackhole`. */
  readonly type: string;
  readonly metric: number;
  /** `connected`, `static`, `dhcp`, `ra`, or the routing protocol. */
  readonly origin: string;
  readonly linkDown: boolean;
}

export interface NeighbourReport {
  readonly family: Family;
  readonly address: string;
  readonly mac: string | null;
  readonly interface: string;
  /** The kernel's word: `reachable`, `stale`, `failed` and so on. */
  readonly state: string;
  /** Known only for IPv6. */
  readonly router: boolean;
}

/** A tool, its host or interface, and its options by their words in the shell, with their values as typed. */
export interface ToolRequest {
  readonly tool: 'ping' | 'traceroute' | 'capture';
  readonly target: string;
  readonly [option: string]: string | boolean | undefined;
}

export const TOOL_NUMBERS = {
  echoes: { what: 'count', min: 1, max: 3600, usual: 5 },
  echoBytes: { what: 'size', min: 0, max: 65_507, usual: 56 },
  hops: { what: 'number of hops', min: 1, max: 64, usual: 30 },
  packets: { what: 'count', min: 1, max: 1e6, usual: 100 },
  captureBytes: { what: 'size', min: 1000, max: 100e6, usual: 10e6 },
  snapBytes: { what: 'snap length', min: 14, max: 65_535, usual: 65_535 },
} as const;

/** A part of what a tool writes: its result as text or as a pcap file, or its messages. */
export type Output =
  { readonly lines: readonly string[] } | { readonly base64: string } | { readonly messages: readonly string[] };

export interface RevisionReport {
  readonly number: number;
  /** ISO 8601. This and the next three are null for a damaged revision. */
  readonly time: string | null;
  readonly author: string | null;
  readonly source: string | null;
  readonly comment: string | null;
  readonly state: 'running' | 'unconfirmed' | 'earlier' | 'damaged';
}

/** Who commits, and how. */
export interface CommitOptions {
  readonly author: string;
  /** What made the commit: `file`, `shell`, `import`, `snmp` or `rollback`. */
  readonly source: string;
  readonly comment?: string | undefined;
  /** Undo the commit unless it is confirmed within this time. */
  readonly confirmSeconds?: number | undefined;
  /** Work out the changes and the kernel's steps, and do nothing. */
  readonly dryRun?: boolean | undefined;
}

/** `weir` starts and stops the supervised programs. */
export interface DryStep extends Omit<Step, 'program'> {
  readonly program: Step['program'] | 'bpf' | 'sysctl' | 'weir';
}

export interface CommitResult {
  /** False if the configuration was the running one already. */
  readonly changed: boolean;
  /** The one that runs now. */
  readonly revision: number;
  readonly warnings: readonly string[];
  /** The waiting revision that this commit has confirmed. */
  readonly confirmed?: number | undefined;
  readonly unconfirmed?: Unconfirmed | undefined;
  /** Only for a dry run. */
  readonly changes?: readonly Change[];
  readonly steps?: readonly DryStep[];
}

/** A commit that will be undone unless it is confirmed. */
export interface Unconfirmed {
  readonly revision: number;
  readonly author: string;
  readonly returnsTo: number;
  readonly secondsLeft: number;
}

export interface ApplyResult extends CommitResult {
  /** False if the file has errors. */
  readonly accepted: boolean;
  readonly diagnostics: readonly Diagnostic[];
}

/** A class that an edit gives another name, and that keeps its counters. */
export interface Rename {
  readonly interface: string;
  readonly from: string;
  readonly to: string;
}

export interface EditResult extends CommitResult {
  /** False if there is a conflict, or a problem is an error. */
  readonly accepted: boolean;
  readonly problems: readonly (Omit<Problem, 'path' | 'inKey'> & { readonly path: Words })[];
  /** Where another commit has made a different change since. */
  readonly conflicts: readonly Words[];
}

/** Who is asking. */
export interface Client {
  /** Null for root and for the service's own account. */
  readonly name: string | null;
  readonly role: Role;
}

export const notForOperators = (deed: string): Refusal => new Refusal(`an operator may not ${deed}`, 'ask an admin');

/** Each request, with what it takes and what it gives. */
export interface Calls extends WatchingCalls {
  bwm: [null, BwmReport];
  diffserv: [null, ChainReport[]];
  meters: [null, MeterReport[]];
  /** Replaces the whole configuration. */
  apply: [CommitOptions & { file: string; base64: string }, ApplyResult];
  /** Makes changes on whatever is running when their turn comes. */
  edit: [CommitOptions & { changes: readonly Change[]; renames?: readonly Rename[] }, EditResult];
  rollback: [CommitOptions & { revision: number }, CommitResult];
  /** Commits the auto classes under one class. */
  saveAutoClasses: [
    CommitOptions & { interface: string; name: string; levels?: number | undefined },
    CommitResult & { classes: number },
  ];
  /** Refused if nothing waits. */
  confirm: [{ author: string }, { revision: number }];
  /** Commits a user's hash. `first` makes the user an admin, and is refused once any admin can log in. */
  password: [CommitOptions & { user: string; hash: string; first?: boolean }, CommitResult];
  /** Newest first. */
  history: [null, RevisionReport[]];
  /** A stored revision, or with null the running one. Revision 0 is the empty configuration. Secrets are masked. */
  revision: [number | null, { revision: number; config: Config }];
  /** As `revision`, with the secrets that are the names of entries, which an editor has to be able to type. */
  editable: Calls['revision'];
  /** As `revision`, with the secrets. */
  secrets: Calls['revision'];
  /** Without `to`, against the running one. */
  compare: [{ from: number; to?: number | undefined }, Change[]];
  clear: [null, { removed: boolean }];
  /** Of all classes, those of one interface, or one class there. */
  clearCounters: [{ interface?: string | undefined; name?: string | undefined }, { classes: number }];
  classes: [null, { policies: PolicyReport[]; classes: ClassReport[] }];
  interfaces: [null, InterfaceReport[]];
  leases: [null, LeaseReport[]];
  /** Oldest first. */
  log: [null, readonly LogEntry[]];
  neighbours: [null, NeighbourReport[]];
  routes: [null, RouteReport[]];
  schedules: [null, { timeZone: string; schedules: ScheduleState[] }];
  snmp: [null, SnmpReport];
  system: [null, SystemReport];
  tool: [ToolRequest, null];
  /** `at` is a local time, and now unless given. */
  trace: [Question & { at?: string | undefined }, Trace];
  whoami: [null, Client];
}

/** The client, for a request that answers bit by bit. */
export interface Caller {
  readonly client: Client;
  /** Returns when the client can take more, or has gone. */
  readonly send: (output: Output) => Promise<void>;
  /** The client has asked for an early end, or has gone. */
  readonly interrupted: AbortSignal;
  /** Hangs up on the client. */
  readonly dismiss: () => void;
}

export type Handlers = {
  readonly [Name in keyof Calls]: (argument: Calls[Name][0], caller: Caller) => Promise<Calls[Name][1]>;
};

export interface Request {
  readonly call: keyof Calls;
  readonly argument: unknown;
}

export type Response = { readonly result: unknown } | { readonly error: string };
