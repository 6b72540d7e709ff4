// Reads back what Weir has in the kernel, in the form of a plan, so that any state can be changed into the wanted one.
import {
  FILTER_PREFERENCE,
  FIRST_MAJOR,
  HEAD_DROP_PACKET_BYTES,
  IFB_PREFIX,
  OWNER_MARK,
  FIRST_PREFERENCE,
  SPLITTER_BYTES_PER_SECOND,
  TREE_SLOTS,
} from '../compiler/plan.ts';
import type { Count, HtbClass, KernelState, Leaf, Link, Redirect, Tree } from '../compiler/plan.ts';
import { readLinks, type LinkState } from './links.ts';
import type { Slice } from './netlink.ts';
import { readNftCounters, readTables } from './nft-objects.ts';
import { listTc, majorOf, minorOf, PARENT, TICK_SECONDS, type TcObject } from './tc-objects.ts';

const HTB = { parameters: 1, rate64: 6, ceil64: 7 } as const;
/** struct tc_htb_opt, which starts with a tc_ratespec for the rate and one for the ceiling */
const HTB_OPT = {
  linkLayer: 1,
  overhead: 2,
  mpu: 6,
  rate: 8,
  ceil: 20,
  burst: 24,
  ceilBurst: 28,
  quantum: 32,
  level: 36,
  priority: 40,
} as const;
const LINK_LAYER_ATM = 2;
const TBF = { parameters: 1, rate64: 4, limitInParameters: 24 } as const;
const CODEL = { fq_codel: { targetUs: 1, memory: 9 }, cake: { targetUs: 8, memory: 10 } } as const;
const GRED_LIMIT = 5;
const BPF = { instructions: 5, instructionSize: 8 } as const;
const U32 = { selector: 5, actions: 7, inputDevice: 8 } as const;
/** The first action, its options, their tc_mirred structure, and the device in that. */
const MIRRED = { first: 1, options: 2, parameters: 2, index: 24 } as const;

export interface Survey {
  /** Without Weir's own devices. */
  readonly links: readonly Link[];
  readonly state: KernelState;
}

interface Qdisc {
  readonly handle: number;
  readonly kind: string;
  readonly leaf: Leaf;
}

/** A device's qdiscs by parent. */
type Qdiscs = ReadonlyMap<number, Qdisc>;

export const isOurDevice = ({ name }: Link): boolean => name.startsWith(IFB_PREFIX);
const within = (value: number, first: number): boolean => value >= first && value < first + TREE_SLOTS;

/** A qdisc that Weir would not have made reads as a sort of leaf that no plan has, and so is replaced. */
function readLeaf({ kind, options }: TcObject): Leaf {
  const fifo: Leaf = { kind: 'fifo', limitBytes: 0, targetMs: 0, splitBytes: 0, flows: 0 };
  if (kind === 'bfifo') return { ...fifo, limitBytes: options?.u32() ?? 0 };
  if (kind === 'pfifo_head_drop')
    return { ...fifo, kind: 'head-drop', limitBytes: (options?.u32() ?? 0) * HEAD_DROP_PACKET_BYTES };
  if (kind === 'gred') return { ...fifo, kind: 'red', limitBytes: options?.attribute(GRED_LIMIT)?.u32() ?? 0 };
  if (kind === 'tbf') {
    const splitBytes = Math.max(1, (options?.attribute(TBF.rate64)?.u64() ?? 0) - SPLITTER_BYTES_PER_SECOND);
    return { ...fifo, splitBytes, limitBytes: options?.attribute(TBF.parameters)?.u32(TBF.limitInParameters) ?? 0 };
  }
  if (kind !== 'fq_codel' && kind !== 'cake') return { ...fifo, kind: 'cake', splitBytes: 1 };
  const value = (type: number): number => options?.attribute(type)?.u32() ?? 0;
  return {
    ...fifo,
    kind,
    limitBytes: value(CODEL[kind].memory),
    targetMs: Math.round(value(CODEL[kind].targetUs) / 1e3),
  };
}

function leafUnder(classHandle: number, qdiscs: Qdiscs): Leaf | undefined {
  const outer = qdiscs.get(classHandle);
  if (outer === undefined || outer.handle === 0) return undefined;
  const inner = outer.kind === 'tbf' ? qdiscs.get(outer.handle + 1) : undefined;
  return inner && inner.handle !== 0 ? { ...inner.leaf, splitBytes: outer.leaf.splitBytes } : outer.leaf;
}

function readClasses(index: number, major: number, qdiscs: Qdiscs): Map<number, HtbClass> {
  const found = listTc('classes', { index }, ({ handle, parent, options }) => {
    const opt = majorOf(handle) === major ? options?.attribute(HTB.parameters) : undefined;
    if (opt === undefined) return undefined;
    const level = opt.u32(HTB_OPT.level);
    const rateBytes = options?.attribute(HTB.rate64)?.u64() ?? opt.u32(HTB_OPT.rate);
    const ceilBytes = options?.attribute(HTB.ceil64)?.u64() ?? opt.u32(HTB_OPT.ceil);
    const it: HtbClass = {
      minor: minorOf(handle),
      parent: parent === PARENT.root ? 0 : minorOf(parent),
      rateBytes,
      ceilBytes,
      burstBytes: opt.u32(HTB_OPT.burst) * TICK_SECONDS * rateBytes,
      ceilBurstBytes: opt.u32(HTB_OPT.ceilBurst) * TICK_SECONDS * ceilBytes,
      priority: level > 0 ? 0 : opt.u32(HTB_OPT.priority),
      quantum: level > 0 ? 0 : opt.u32(HTB_OPT.quantum),
      overheadBytes: opt.u16(HTB_OPT.overhead),
      minimumBytes: opt.u16(HTB_OPT.mpu),
      cells: opt.u8(HTB_OPT.linkLayer) === LINK_LAYER_ATM,
      leaf: leafUnder(handle, qdiscs),
    };
    return { level, it };
  });
  // Levels fall from the roots to the leaves.
  return new Map(found.sort((a, b) => b.level - a.level).map(({ it }) => [it.minor, it]));
}

function bytecode(program: Slice): string {
  const lines = Array.from({ length: program.length / BPF.instructionSize }, (_, line) => {
    const instruction = program.after(line * BPF.instructionSize);
    return `${instruction.u16(0)} ${instruction.u8(2)} ${instruction.u8(3)} ${instruction.u32(4)}`;
  });
  return [lines.length, ...lines].join(',');
}

function readTree({ name: device, index }: LinkState, qdiscs: Qdiscs): Tree | undefined {
  const root = qdiscs.get(PARENT.root);
  if (root?.kind !== 'htb' || !within(majorOf(root.handle), FIRST_MAJOR)) return undefined;
  const major = majorOf(root.handle);
  const programs = new Map<number, undefined>();
  const [filter] = listTc('filters', { index, parent: root.handle }, ({ kind, preference, handle, options }) => {
    if (kind === 'bpf' && preference === FILTER_PREFERENCE.programs && handle !== 0) programs.set(handle, undefined);
    const program =
      kind === 'bpf' && preference === FILTER_PREFERENCE.frames ? options?.attribute(BPF.instructions) : undefined;
    return program && bytecode(program);
  });
  return { device, major, classes: readClasses(index, major, qdiscs), filter, programs };
}

/** Weir's redirects on a clsact qdisc, and whether any other filter hangs there, and whether Weir made it. */
function readHook({ name: device, index }: LinkState, links: readonly LinkState[]): [Redirect[], boolean, boolean] {
  let marked = false;
  let shared = listTc('filters', { index, parent: PARENT.ingress }, () => true).length > 0;
  const redirects = listTc('filters', { index, parent: PARENT.egress }, ({ kind, preference, options }) => {
    const isMark = kind === 'bpf' && preference === OWNER_MARK;
    const ours = kind === 'u32' && within(preference, FIRST_PREFERENCE);
    marked ||= isMark;
    shared ||= !ours && !isMark;
    if (!ours || options?.attribute(U32.selector) === undefined) return undefined;
    const action = options.attribute(U32.actions)?.attribute(MIRRED.first)?.attribute(MIRRED.options);
    const target = action?.attribute(MIRRED.parameters)?.u32(MIRRED.index);
    // Either end has no name once its device is gone.
    const from = options.attribute(U32.inputDevice)?.text() ?? '';
    return { device, preference, from, to: links.find((link) => link.index === target)?.name ?? '' };
  });
  return [redirects, shared, marked];
}

export function survey(): Survey {
  const all = readLinks();
  const byDevice = new Map(all.map(({ index }) => [index, new Map<number, Qdisc>()]));
  listTc('qdiscs', {}, (qdisc) => {
    byDevice.get(qdisc.index)?.set(qdisc.parent, { handle: qdisc.handle, kind: qdisc.kind, leaf: readLeaf(qdisc) });
  });

  const [links, redirects]: [Link[], Redirect[]] = [[], []];
  const [ifbs, trees, hooks] = [new Map<string, boolean>(), new Map<string, Tree>(), new Map<string, boolean>()];
  for (const link of all) {
    const { name, index, mtu, type, kind, vlan, master, bridge } = link;
    const qdiscs = byDevice.get(index) as Qdiscs;
    const tree = readTree(link, qdiscs);
    if (tree) trees.set(name, tree);
    if (isOurDevice(link)) {
      ifbs.set(name, link.up);
      continue;
    }
    const hook = qdiscs.get(PARENT.clsact)?.kind as Link['foreignHook'];
    const [found, shared, marked] = hook === 'clsact' ? readHook(link, all) : [[], false, false];
    redirects.push(...found);
    if (marked) hooks.set(name, !shared);
    const root = qdiscs.get(PARENT.root);
    // The kernel's default qdisc has no handle.
    const foreignRoot = tree === undefined && root?.handle ? root.kind : undefined;
    const foreignHook = hooks.get(name) ? undefined : hook;
    links.push({ name, index, mtu, type, kind, vlan, master, bridge, foreignRoot, foreignHook });
  }
  const found = readTables();
  const rulesets = { found, counts: found.size > 0 ? readNftCounters() : new Map<string, Count>() };
  const ours = ({ vlanMap }: LinkState): Map<number, number> =>
    new Map(vlanMap.filter(([id]) => within(majorOf(id), FIRST_MAJOR)));
  const vlanMaps = new Map(all.filter(({ vlanMap }) => vlanMap.length > 0).map((link) => [link.name, ours(link)]));
  return { links, state: { ifbs, trees, hooks, redirects, rulesets, vlanMaps } };
}
