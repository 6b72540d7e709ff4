// The lines of `tc -batch` for each object of a plan.
import { FRAME_BYTES } from './bursts.ts';
import { classId } from './identifiers.ts';
import {
  FILTER_PREFERENCE,
  HEAD_DROP_PACKET_BYTES,
  LOOPBACK,
  OWNER_MARK,
  SPLITTER_BYTES_PER_SECOND,
  type HtbClass,
  type Leaf,
  type Redirect,
  type Tree,
} from './plan.ts';

type Verb = 'add' | 'change';
export type TreePlace = Pick<Tree, 'device' | 'major'>;

/** The kernel keeps each leaf's recent rate, so that nobody has to poll for it. */
const ESTIMATOR = 'estimator 500ms 1s';

/** Other programs' interfaces may have any name. tc's batch syntax has no escapes, and ends a line at any `#`. */
export const canName = (name: string): boolean => !/["#]/.test(name);
export const dev = (name: string): string => `dev ${/['\\]/.test(name) ? `"${name}"` : name}`;
const handle = (major: number): string => `${major.toString(16)}:`;

export const addRoot = ({ device, major }: TreePlace): string =>
  `qdisc replace ${dev(device)} root handle ${handle(major)} htb`;
export const deleteRoot = ({ device }: TreePlace): string => `qdisc del ${dev(device)} root`;

export function writeClass(verb: Verb, { device, major }: TreePlace, it: HtbClass): string {
  return (
    `class ${verb} ${dev(device)} parent ${classId(major, it.parent)} classid ${classId(major, it.minor)}` +
    (verb === 'add' && it.leaf ? ` ${ESTIMATOR}` : '') +
    ` htb rate ${it.rateBytes * 8}bit ceil ${it.ceilBytes * 8}bit` +
    ` burst ${it.burstBytes} cburst ${it.ceilBurstBytes}` +
    // Without a quantum the kernel derives one, and logs a warning about it.
    ` prio ${it.priority} quantum ${it.quantum || FRAME_BYTES}` +
    (it.overheadBytes > 0 ? ` overhead ${it.overheadBytes}` : '') +
    (it.minimumBytes > 0 ? ` mpu ${it.minimumBytes}` : '') +
    (it.cells ? ' linklayer atm' : '')
  );
}

export const deleteClass = ({ device, major }: TreePlace, minor: number): string =>
  `class del ${dev(device)} classid ${classId(major, minor)}`;

function queueOptions(verb: Verb, { kind, limitBytes, targetMs, flows }: Leaf): string {
  if (kind === 'fifo') return `bfifo limit ${limitBytes}`;
  if (kind === 'head-drop') return `pfifo_head_drop limit ${limitBytes / HEAD_DROP_PACKET_BYTES}`;
  // With grio, virtual queues of one priority share their average.
  if (kind === 'red') return `gred setup vqs 16 default 0 grio limit ${limitBytes}`;
  // CAKE's target is a twentieth of its round-trip time.
  if (kind === 'cake') return `cake unlimited besteffort rtt ${20 * targetMs}ms memlimit ${limitBytes}`;
  const buckets = verb === 'add' ? ` flows ${flows}` : '';
  return `fq_codel${buckets} memory_limit ${limitBytes} target ${targetMs}ms interval ${95 + targetMs}ms`;
}

export function writeLeaf(verb: Verb, { device, major }: TreePlace, minor: number, leaf: Leaf): string[] {
  const outer = `qdisc ${verb} ${dev(device)} parent ${classId(major, minor)} handle ${handle(minor)}`;
  if (leaf.splitBytes === 0) return [`${outer} ${queueOptions(verb, leaf)}`];
  const rate = (SPLITTER_BYTES_PER_SECOND + leaf.splitBytes) * 8;
  const splitter = `${outer} tbf rate ${rate}bit burst ${leaf.splitBytes} limit ${leaf.limitBytes}`;
  // TBF comes with a FIFO of its own.
  if (leaf.kind === 'fifo') return [splitter];
  const inner = `${dev(device)} parent ${classId(minor, 1)}`;
  const virtual =
    leaf.virtualQueues?.map((options, at) => `qdisc change ${inner} gred vq ${at} prio 1 ${options}`) ?? [];
  return [splitter, `qdisc ${verb} ${inner} ${queueOptions(verb, leaf)}`, ...virtual];
}

export const deleteLeaf = ({ device, major }: TreePlace, minor: number): string =>
  `qdisc del ${dev(device)} parent ${classId(major, minor)}`;

const filterPlace = ({ device, major }: TreePlace, which: keyof typeof FILTER_PREFERENCE): string =>
  `${dev(device)} parent ${handle(major)} pref ${FILTER_PREFERENCE[which]}`;

export const writeFilter = (tree: TreePlace, bytecode: string): string =>
  `filter replace ${filterPlace(tree, 'frames')} protocol all handle 1 bpf bytecode '${bytecode}'`;
export const deleteFilter = (tree: TreePlace): string => `filter del ${filterPlace(tree, 'frames')}`;
export const deleteProgram = (tree: TreePlace, number: number): string =>
  `filter del ${filterPlace(tree, 'programs')} protocol all handle ${number} bpf`;

const ownerMark = (device: string): string => `${dev(device)} egress chain ${OWNER_MARK} pref ${OWNER_MARK}`;

export const addHook = (device: string): string[] => [
  `qdisc add ${dev(device)} clsact`,
  `filter add ${ownerMark(device)} bpf bytecode '1,6 0 0 0'`,
];
/** One that others have come to use is left to them. */
export const deleteHook = (device: string, isOnlyUser: boolean): string =>
  isOnlyUser ? `qdisc del ${dev(device)} clsact` : `filter del ${ownerMark(device)}`;

export const addRedirect = ({ device, preference, from, to }: Redirect): string =>
  `filter add ${dev(device)} egress pref ${preference} protocol all u32 match u32 0 0 in${dev(from)} ` +
  `action mirred egress ${to === LOOPBACK ? 'mirror' : 'redirect'} ${dev(to)}`;
export const deleteRedirects = ({ device, preference }: Redirect): string =>
  `filter del ${dev(device)} egress pref ${preference}`;
