// Lays a policy's classes out as an HTB tree.
import type { BitsPerSecond } from '../net/rate.ts';
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { needsRed, policyKey, type Framing, type Policy, type TrafficClass } from '../pipeline/model.ts';
import { ceilBurst, rateBurst } from './bursts.ts';
import { dropperLeaf, kindFor, virtualQueueOf } from './droppers.ts';
import { placeClasses, type Placement } from './identifiers.ts';
import { MERGED_BYTES, sizeLeaf, SPLIT_BELOW_LINE_RATE, splits, type LeafRates, type LeafSetting } from './leaves.ts';
import { dropperOf, DROPS, limitedOf, SORTS, type HtbClass, type LeafKind, type Link, type Machine } from './plan.ts';

/** Classes that every tree has. No user's name can start with a tab. */
export const CONTROL = '\tcontrol';
export const UNMATCHED = '\tunmatched';

export interface Scheduler {
  readonly placements: ReadonlyMap<string, Placement>;
  readonly classes: ReadonlyMap<number, HtbClass>;
  /** With the header that the link lacks. */
  readonly framing: Framing;
  /** The root that lends to control traffic, if any root forwards. */
  readonly mainRoot: string | undefined;
  /** The numbers ran out, so that all were given anew. */
  readonly renumbered: boolean;
}

const ETHERNET_HEADER_BYTES = 14;
/** The header and two VLAN tags. */
const FRAME_ROOM_BYTES = ETHERNET_HEADER_BYTES + 8;
const MAX_QUANTUM = 2 ** 30;

/** ARP, SSH and their like: a twentieth of the root for certain, and the first call on what is spare. */
function controlClass(root: TrafficClass | undefined): TrafficClass {
  const rate = root === undefined ? 10e6 : Math.min(Math.max(root.rate / 20, 64e3), 10e6);
  return {
    name: CONTROL,
    parent: root?.name,
    description: undefined,
    rate,
    maxRate: undefined,
    ceiling: Math.max(rate, root?.ceiling ?? 0),
    ownRate: rate,
    weight: rate,
    priority: 0,
    queue: undefined,
  };
}

function leafKind({ name, queue, droppers }: TrafficClass, policy: Policy, { features }: Machine): LeafKind {
  const dropping = kindFor(droppers);
  if (dropping === 'red' && !features.has('red')) {
    if (policy.language === 'bwm')
      throw new Refusal(
        'bwm asks for RED, which this kernel lacks',
        'remove the key red, or boot a kernel with sch_gred',
      );
    const names = droppers?.map((it) => quote(it.name)).join(', ') ?? '';
    throw new Refusal(
      `queue ${quote(name)} on ${policy.interface} needs RED for ${names}, which this kernel lacks`,
      'give it one tail or head dropper, or boot a kernel with sch_gred',
    );
  }
  if (dropping) return dropping;
  if (queue === undefined) return features.has('fq_codel') ? 'fq_codel' : 'fifo';
  if (queue === 'fifo' || features.has(queue)) return queue;
  throw new Refusal(
    `class ${quote(name)} on ${policy.interface} asks for the queue ${queue}, which this kernel lacks`,
    `use fifo, remove the key, or boot a kernel with sch_${queue}`,
  );
}

const shareOf = ({ weight, tuning }: TrafficClass): number => weight * (tuning?.shareFactor ?? 1);

/**
 * Spare bandwidth follows the quanta, and only if each holds a whole packet. Scaling by a power of two lets most
 * changes of one rate leave the other quanta alone. A parent's leftover may be tiny, and must not set the scale.
 */
function quantumScales(leaves: readonly TrafficClass[], packetBytes: number): Map<number, number> {
  const lightest = new Map<number, number>();
  for (const it of leaves) {
    lightest.set(it.priority, Math.min(lightest.get(it.priority) ?? Infinity, Math.max(shareOf(it), it.rate / 1024)));
  }
  return new Map(
    [...lightest].map(([priority, weight]) => [priority, 2 ** Math.ceil(Math.log2(packetBytes / weight))]),
  );
}

/** HTB refuses a rate of zero. One byte a second is as good. */
const bytesPerSecond = (rate: BitsPerSecond): number => Math.max(1, Math.round(rate / 8));

const droppersOf = (it: TrafficClass): (readonly [name: string, sort: string])[] =>
  needsRed(it.droppers)
    ? (it.droppers ?? []).map(({ name }) => [
        dropperOf(name),
        [SORTS.dropper, virtualQueueOf(it, name), it.name].join('\t'),
      ])
    : [];

const ratesOf = ({ weight, ceiling, tuning }: TrafficClass): LeafRates => ({
  usual: weight,
  ceiling,
  factor: tuning?.queueFactor ?? 1,
});

/** `others` are names that need numbers and no leaves, with their sorts. */
export function buildScheduler(
  policy: Policy,
  link: Link | undefined,
  machine: Machine,
  earlier: ReadonlyMap<string, Placement>,
  others: ReadonlyMap<string, string>,
): Scheduler {
  const roots = policy.classes.filter(({ parent, ceiling }) => parent === undefined && ceiling > 0);
  const mainRoot = roots.toSorted((a, b) => b.rate - a.rate)[0];
  const all = [...policy.classes, controlClass(mainRoot)];
  const queued = all.filter(({ ceiling }) => ceiling > 0);
  // A class that waits for children is inner from the start, so that its first does not move it.
  const inner = new Set(queued.flatMap(({ name, parent, watch }) => (watch?.growth ? [parent, name] : parent)));

  // Packets come to an input tree with the header of the interface that they leave by, which is taken to be Ethernet.
  const missingHeader = policy.direction === 'output' && link?.type === 'headerless' ? ETHERNET_HEADER_BYTES : 0;
  const framing = { ...policy.framing, overheadBytes: policy.framing.overheadBytes + missingHeader };
  const totalRate = roots.reduce((sum, { rate }) => sum + rate, 0);
  const setting: LeafSetting = {
    frameBytes: Math.max(link?.mtu ?? 0, 1500) + FRAME_ROOM_BYTES,
    // HTB adds the overhead once to a merged packet, not once to each frame in it.
    alwaysSplit: totalRate < SPLIT_BELOW_LINE_RATE || policy.framing.overheadBytes > 0 || framing.cells,
    totalRate,
    leafCount: queued.length,
    memoryBytes: machine.memoryBytes,
  };

  const sortOf = (it: TrafficClass): string => {
    if (it.ceiling === 0) return DROPS;
    const kind = leafKind(it, policy, machine);
    return it.droppers || splits(kind, ratesOf(it), setting) ? `split ${kind}` : kind;
  };
  const limited = all.flatMap(({ name, watch }) => (watch?.flows ? [[limitedOf(name), DROPS] as const] : []));
  const wanted = [
    ...all.map((it) => ({ name: it.name, parent: it.parent, isInner: inner.has(it.name), sort: sortOf(it) })),
    ...[[UNMATCHED, DROPS] as const, ...others, ...all.flatMap(droppersOf), ...limited].map(([name, sort]) => ({
      name,
      parent: undefined,
      isInner: false,
      sort,
    })),
  ];
  const kept = placeClasses(wanted, earlier);
  const placements = kept ?? placeClasses(wanted, new Map());
  if (placements === undefined) throw new Refusal(`${policyKey(policy)} has more classes than HTB can number`);

  const packetBytes = setting.alwaysSplit ? setting.frameBytes : MERGED_BYTES;
  const scales = quantumScales(
    queued.filter(({ isScheduler }) => !isScheduler),
    packetBytes,
  );
  const classes = new Map<number, HtbClass>();
  for (const it of queued) {
    const { leaf, inner: above, parent } = placements.get(it.name) as Placement;
    const { overheadBytes, minimumBytes, cells } = framing;
    const [ownBytes, ceilBytes] = [bytesPerSecond(it.ownRate), bytesPerSecond(it.ceiling)];
    const kind = leafKind(it, policy, machine);
    const own: HtbClass = {
      minor: leaf,
      parent: above || parent,
      rateBytes: ownBytes,
      ceilBytes,
      burstBytes: rateBurst(ownBytes, it.tuning),
      ceilBurstBytes: ceilBurst(ownBytes, ceilBytes, it.tuning),
      priority: it.priority,
      quantum: Math.min(MAX_QUANTUM, Math.max(packetBytes, Math.round(shareOf(it) * (scales.get(it.priority) ?? 0)))),
      overheadBytes,
      minimumBytes,
      cells,
      leaf: it.droppers ? dropperLeaf(it, kind, setting.frameBytes) : sizeLeaf(kind, ratesOf(it), setting),
    };
    // An inner class holds no packets, and HTB ignores its priority and quantum.
    if (above !== 0) {
      const rateBytes = bytesPerSecond(it.rate);
      const [burstBytes, ceilBurstBytes] = [
        rateBurst(rateBytes, it.tuning),
        ceilBurst(rateBytes, ceilBytes, it.tuning),
      ];
      classes.set(above, {
        ...own,
        minor: above,
        parent,
        rateBytes,
        burstBytes,
        ceilBurstBytes,
        priority: 0,
        quantum: 0,
        leaf: undefined,
      });
    }
    classes.set(leaf, own);
  }
  return { placements, classes, framing, mainRoot: mainRoot?.name, renumbered: kept === undefined };
}
