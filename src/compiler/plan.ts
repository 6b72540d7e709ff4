// What the compiler knows of a machine, what it wants in the kernel, and the steps that get it there.
import { createHash } from 'node:crypto';
import type { Cidr } from '../net/subnet.ts';

/** An interface, as far as it bears on a plan. */
export interface Link {
  readonly name: string;
  /** None for an interface that is only assumed to exist. */
  readonly index: number | undefined;
  readonly mtu: number;
  readonly type: 'ethernet' | 'loopback' | 'headerless';
  readonly mac?: string | undefined;
  /** The driver of a virtual device: veth, bridge, vlan and so on. */
  readonly kind?: string | undefined;
  /** For a VLAN device, its number and the index of the interface under it. */
  readonly vlan?: { readonly id: number; readonly trunk: number } | undefined;
  /** The index of the bridge or bond that it is a port of. */
  readonly master?: number | undefined;
  /** For a port, its bridge, and the address that the gateway has there. */
  readonly bridge?: { readonly name: string; readonly mac?: string | undefined } | undefined;
  /** The kind of a root qdisc that another program has set up. */
  readonly foreignRoot?: string | undefined;
  /** Another program's qdisc in the place that Weir's egress filters need: clsact can be shared, ingress cannot. */
  readonly foreignHook?: 'clsact' | 'ingress' | undefined;
}

export type LeafKind = 'fq_codel' | 'cake' | 'fifo' | 'head-drop' | 'red';

/** The optional parts of the kernel that Weir uses. */
export const FEATURES = ['fq_codel', 'cake', 'red', 'ifb', 'marking', 'metering', 'bridging', 'retagging'] as const;
export type Feature = (typeof FEATURES)[number];

export interface Machine {
  /** Without Weir's own devices. */
  readonly links: readonly Link[];
  readonly features: ReadonlySet<Feature>;
  readonly memoryBytes: number;
  /** By interface, where they are known. Only port forwards depend on them. */
  readonly addresses?: ReadonlyMap<string, readonly Cidr[]> | undefined;
}

/** The queue of an HTB leaf. */
export interface Leaf {
  readonly kind: LeafKind;
  readonly limitBytes: number;
  /** The delay that CoDel aims for; 0 for a FIFO. */
  readonly targetMs: number;
  /** Merged packets above this size are split before they queue; 0 for never. */
  readonly splitBytes: number;
  /** Hash buckets of fq_codel. They are fixed when the queue is made, so a difference here is not a change. */
  readonly flows: number;
  /** The options of each of GRED's virtual queues. They are not read back; its `limitBytes` holds a digest of them. */
  readonly virtualQueues?: readonly string[];
}

/** A head-drop queue counts packets, which are taken to be of this size. */
export const HEAD_DROP_PACKET_BYTES = 1514;

/** An eBPF filter that carries out a table of steps. It counts and meters in cells, which outlast it. */
export interface Program {
  readonly code: Buffer;
  /** Where `code` wants the descriptors of its two maps. */
  readonly mapsAt: Readonly<Record<'steps' | 'cells', readonly number[]>>;
  readonly steps: Buffer;
  /** By number, a digest of what each cell is for. One that holds another's is cleared. */
  readonly owners: ReadonlyMap<number, bigint>;
  /** For people. */
  readonly listing: () => string[];
}

export const STEP_BYTES = 64;
/** A cell is a counter or a meter's buckets. */
export const CELL = { owner: 0, packets: 8, bytes: 16, time: 8, committed: 16, second: 24, size: 32 } as const;

export interface HtbClass {
  readonly minor: number;
  /** 0 at the top. */
  readonly parent: number;
  readonly rateBytes: number;
  readonly ceilBytes: number;
  readonly burstBytes: number;
  readonly ceilBurstBytes: number;
  readonly priority: number;
  readonly quantum: number;
  readonly overheadBytes: number;
  readonly minimumBytes: number;
  readonly cells: boolean;
  /** None for an inner class. */
  readonly leaf: Leaf | undefined;
}

/** The HTB at the root of one device. */
export interface Tree {
  readonly device: string;
  readonly major: number;
  /** By minor number, each after its parent. */
  readonly classes: ReadonlyMap<number, HtbClass>;
  /** Classic BPF, as tc writes it, for the frames that nftables has not classified. */
  readonly filter: string | undefined;
  /** The filters in front of that, by their handles, which are digests. Only a handle is read back. */
  readonly programs: ReadonlyMap<number, Program | undefined>;
}

/** An egress filter on `device` that sends what arrived on `from` through the IFB `to`, or mirrors it to LOOPBACK. */
export interface Redirect {
  readonly device: string;
  readonly preference: number;
  readonly from: string;
  readonly to: string;
}

export interface NftSet {
  readonly keyword: 'set' | 'map';
  /** Sets of one name always have the same declaration. */
  readonly declaration: string;
  /** Key to value; a plain set's values are empty. */
  readonly elements: ReadonlyMap<string, string>;
}

export interface NftChain {
  /** Chains of one name always have the same hook. */
  readonly hook?: string;
  readonly rules: readonly string[];
}

/** Weir's nftables tables: for routed packets, for what arrives on a bridge's port, and for what leaves by one. */
export const TABLE_FAMILIES = ['inet', 'netdev', 'bridge'] as const;
export type TableFamily = (typeof TABLE_FAMILIES)[number];

/** The content of one table. With no chains there is no table. */
export interface Ruleset {
  readonly counters: ReadonlySet<string>;
  /** By name, the declarations of connection tracking's helpers. */
  readonly helpers: ReadonlyMap<string, string>;
  readonly sets: ReadonlyMap<string, NftSet>;
  readonly chains: ReadonlyMap<string, NftChain>;
}

export const NO_RULES: Ruleset = { counters: new Set(), helpers: new Map(), sets: new Map(), chains: new Map() };

export type Rulesets = Readonly<Record<TableFamily, Ruleset>>;

export interface Count {
  readonly packets: number;
  readonly bytes: number;
}

/** The tables that were found in the kernel. Only their counters are read; their rules are written anew. */
export interface FoundTables {
  readonly found: ReadonlySet<TableFamily>;
  /** A counter's name is the same in whichever table it is. */
  readonly counts: ReadonlyMap<string, Count>;
}

/** By VLAN device, from the number of a class to its 802.1p priority. */
export type VlanMaps = ReadonlyMap<string, ReadonlyMap<number, number>>;

export interface Plan {
  /** Weir's IFB devices, and whether each is up. */
  readonly ifbs: ReadonlyMap<string, boolean>;
  /** By device. */
  readonly trees: ReadonlyMap<string, Tree>;
  /** The devices with a clsact qdisc that Weir made, and whether it is still the only user. */
  readonly hooks: ReadonlyMap<string, boolean>;
  readonly redirects: readonly Redirect[];
  readonly rulesets: Rulesets;
  readonly vlanMaps: VlanMaps;
  /** Each interface that has a policy, with its index if it is a bridge's port. The rulesets hold while these do. */
  readonly ports: ReadonlyMap<string, number | undefined>;
}

/** What is in the kernel: a plan that was applied, or what was read back. */
export interface KernelState extends Omit<Plan, 'rulesets' | 'ports'> {
  readonly rulesets: Rulesets | FoundTables;
}

export const EMPTY_PLAN: Plan = {
  ifbs: new Map(),
  trees: new Map(),
  hooks: new Map(),
  redirects: [],
  rulesets: { inet: NO_RULES, netdev: NO_RULES, bridge: NO_RULES },
  vlanMaps: new Map(),
  ports: new Map(),
};

/** Commands for one run of a program. Each entry is a line, or for nft a few lines that belong together. */
export interface Step {
  readonly program: 'ip' | 'tc' | 'nft';
  readonly commands: readonly string[];
}

/** Puts a program on a tree. Weir does that itself, and `commands` only describe it. */
export interface Loading extends Pick<Tree, 'device' | 'major'> {
  readonly program: 'bpf';
  readonly commands: readonly string[];
  readonly handle: number;
  readonly filter: Program;
}

/** Where a policy's classes are counted: each in the HTB leaf of its number, or if it drops, in an nftables counter. */
export interface Counted {
  readonly device: string;
  readonly major: number;
  readonly classes: ReadonlyMap<string, { readonly leaf: number; readonly sort: string }>;
}

/** The sort of a class that has a number and no leaf. */
export const DROPS = 'drop';
/** These have numbers too: a first step in the program, its cells, and a dropper, whose sort goes on to say where it is. */
export const SORTS = { path: 'path', counter: 'counter', bucket: 'bucket', dropper: 'dropper' } as const;

/** What the count of an element, or of one colour of a meter, is numbered under. No user's name holds a tab. */
export const countOf = (name: string, colour = ''): string => `\tcount\t${name}\t${colour}`;
/** Of the packets that a program drops for a class, or for no class. */
export const dropsOf = (name = ''): string => `\tdrops\t${name}`;
/** Of the packets that the limits of a class's flows drop. */
export const limitedOf = (name: string): string => `\tlimited\t${name}`;
export const dropperOf = (name: string): string => `\tdropper\t${name}`;

// Weir knows its own objects in the kernel by these names and numbers, so they can never change.

export const NFT_TABLE = 'weir';
/** It exists only while connections are being reset. */
export const RESET_TABLE = 'weir_reset';
/** The NFLOG group through which rules show packets to the service. */
export const NOTICE_GROUP = 0x7c00;
/** Why a packet is shown. A class's notices have a prefix of their own. */
export const NOTICE = { dns: 'dns', invalid: 'invalid', request: 'request', reply: 'reply', full: 'full' } as const;
/**
 * The upper 24 bits of a connection's mark: its verdict, and whether nothing more is to be read, whether it has been
 * held against the limits of its flow, and whether it was one too many.
 */
export const CONNECTION_MARK = {
  verdictShift: 8,
  verdict: 0x1fff_ff00,
  admitted: 0x2000_0000,
  refused: 0x4000_0000,
  settled: 0x8000_0000,
} as const;
/** With this bit of its labels, the others tell a connection's flow. */
export const IDENTITY_LABEL = 127;
/** It has an element while the ACL learns. */
export const LEARNING_SET = 'acl_learning';
/** The priority of the gateway's own control traffic, until a policy gives it a leaf. It names no tree; 7 is TC_PRIO_CONTROL. */
export const OWN_CONTROL = '7bff:7';

/** The counters and sets of fragment control. */
export const FRAGMENT_NAMES = {
  counter: (what: 'seen' | 'filtered', device: string): string =>
    `fragments_${what}_${Buffer.from(device).toString('hex')}`,
  begun: 'datagrams_begun',
  ended: 'datagrams_ended',
  refused: 'datagrams_refused',
  open: 'datagrams_open',
  done: 'datagrams_done',
} as const;

export const IFB_PREFIX = 'weir-ifb';
export const LOOPBACK = 'lo';
export const counterName = (major: number, minor: number): string =>
  `dropped_${major.toString(16)}_${minor.toString(16)}`;
/** Of the sessions that open in a class. */
export const openedName = (protocol: 'tcp' | 'udp', major: number, minor: number): string =>
  `opened_${protocol}_${major.toString(16)}_${minor.toString(16)}`;
/** The counters of a policy of the ACL last for as long as its name and its action. */
export function aclCounter({
  name,
  action,
}: {
  readonly name: string;
  readonly action: string;
}): (what: string) => string {
  const digest = createHash('sha256').update(`${action}\n${name}`).digest('hex').slice(0, 12);
  return (what) => `acl_${digest}_${what}`;
}
/** The priority names a policy of the ACL under this, which is no tree's. */
export const ACL_MAJOR = 0x7bfe;
/** Tree N has the major number FIRST_MAJOR + N. Leaves' handles lie below, and the kernel's own choices above. */
export const FIRST_MAJOR = 0x7c00;
export const TREE_SLOTS = 0x400;
/** Of the filters on a tree. */
export const FILTER_PREFERENCE = { programs: 1, frames: 2 } as const;
/** The redirect to tree N has this preference plus N. */
export const FIRST_PREFERENCE = 0x7c00;
/** A filter that no packet reaches, in a chain of this number, shows that Weir made a clsact qdisc. */
export const OWNER_MARK = FIRST_PREFERENCE - 1;
/**
 * A TBF this fast never waits, and only splits merged packets. The kernel does not report the size that it splits at,
 * so that size is added to the rate, where it can be read back.
 */
export const SPLITTER_BYTES_PER_SECOND = 125e12;
