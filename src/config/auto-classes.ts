// A configuration with the auto classes that traffic has made. They are ordinary entries that no revision holds.
import { derived } from '../net/derived.ts';
import { MIN_RATE } from '../net/rate.ts';
import { stepsFor, type FlowStep } from '../pipeline/flows.ts';
import type { Packet } from '../pipeline/match.ts';
import type { Growth } from '../pipeline/state.ts';
import { autoEntries } from '../policy/cbq/auto-class.ts';
import { DEFAULT_ORDER, type ClassEntry } from '../policy/cbq/schema.ts';
import { LIMITS } from '../policy/limits.ts';
import { translate, type Accepted } from './evaluate.ts';
import type { Config } from './schema.ts';

export interface AutoClass {
  readonly interface: string;
  /** The class of the configuration that it grew under. */
  readonly owner: string;
  readonly name: string;
  /** The labels of its flow, from the owner's child down to itself. */
  readonly labels: readonly string[];
  /** The one that made it. It is kept for as long as this packet would make it again. */
  readonly packet: Packet;
}

export const keyOfOwner = (device: string, owner: string): string => `${device}\t${owner}`;
export const keyOfAuto = (it: Omit<AutoClass, 'name' | 'packet'>, levels = it.labels.length): string =>
  [keyOfOwner(it.interface, it.owner), ...it.labels.slice(0, levels)].join('\t');

/** A class that has auto classes switched on. */
export interface Owner {
  readonly entry: ClassEntry;
  readonly growth: Growth;
  readonly limit: number;
  /** The guarantee that its other children leave over, whichever schedules are active. */
  readonly spare: number;
  /** The order that puts a class after them. */
  readonly order: number;
}

const allRates = ({ rate, during = [] }: ClassEntry): number[] => [rate, ...during.map((it) => it.rate ?? rate)];

const ownersByConfig = derived<Config, { owners?: ReadonlyMap<string, Owner> }>(() => ({}));

function findOwners({ config, pipeline }: Accepted): Map<string, Owner> {
  const owners = new Map<string, Owner>();
  for (const { interface: device, classes } of pipeline.policies) {
    const entries = config.cbq?.[device]?.classes ?? [];
    for (const { name, watch } of classes) {
      if (watch?.growth === undefined) continue;
      const entry = entries.find((it) => it.name === name) as ClassEntry;
      const children = entries.filter((it) => it.parent === name && it.enabled !== false);
      owners.set(keyOfOwner(device, name), {
        entry,
        growth: watch.growth,
        limit: entry['auto-class']?.limit ?? LIMITS.autoClasses,
        spare: children.reduce((left, it) => left - Math.max(...allRates(it)), Math.min(...allRates(entry))),
        order: children.reduce((last, { order = last }) => Math.max(last, order), DEFAULT_ORDER),
      });
    }
  }
  return owners;
}

/** By `keyOfOwner`. */
export const ownersOf = (accepted: Accepted): ReadonlyMap<string, Owner> =>
  (ownersByConfig(accepted.config).owners ??= findOwners(accepted));

/** Says whether one more auto class fits, and counts it if it does. */
export class Room {
  private readonly taken = new Map<string, number>();
  private left: number;

  constructor(
    private readonly config: Config,
    most: number,
  ) {
    const configured = Object.values(config.cbq ?? {}).reduce((sum, { classes = [] }) => sum + classes.length, 0);
    this.left = Math.min(most, LIMITS.classes - configured);
  }

  take(device: string, { entry, limit }: Owner): boolean {
    const { classes = [], 'max-classes': most = LIMITS.classesPerInterface } = this.config.cbq?.[device] ?? {};
    const key = keyOfOwner(device, entry.name);
    const [onInterface, under] = [this.taken.get(device) ?? 0, this.taken.get(key) ?? 0];
    if (this.left <= 0 || under >= limit || classes.length + onInterface >= most) return false;
    this.taken.set(device, onInterface + 1).set(key, under + 1);
    this.left--;
    return true;
  }
}

type Rates = Pick<ClassEntry, 'rate' | 'max-rate' | 'bounded'>;

/** `spare` is what the owner has left. Without a guarantee a bounded class would be a filter, so it is capped instead. */
function childRates({ entry }: Owner, spare: number): Rates {
  const { rate = 0, 'max-rate': most, bounded } = entry['auto-class'] ?? {};
  const given = rate <= spare ? rate : 0;
  if (bounded) return given > 0 ? { rate, bounded } : { rate: 0, 'max-rate': rate };
  return { rate: given, ...(most !== undefined && { 'max-rate': most }) };
}

/** The keys that a child would not inherit by itself. */
const COPIED = [
  'mark',
  'borrow-mark',
  'max-idle',
  'off-time',
  'min-idle',
  'queue-elasticity',
  'vlan-priority',
  'drop-events',
] as const;

/** What is worked out for an auto class under one owner. Unchanged objects spare the translation its work. */
interface Memo {
  owner?: Owner;
  step?: FlowStep | undefined;
  entry?: ClassEntry | undefined;
}
const memoOf = derived<AutoClass, Memo>(() => ({}));

function stepOf(it: AutoClass, owner: Owner): FlowStep | undefined {
  const memo = memoOf(it);
  if (memo.owner !== owner) {
    const steps = stepsFor(owner.growth, it.packet);
    const stillFits = it.labels.every((label, at) => steps[at]?.label === label);
    Object.assign(memo, { owner, step: stillFits ? steps[it.labels.length - 1] : undefined, entry: undefined });
  }
  return memo.step;
}

function entryOf(it: AutoClass, owner: Owner, parent: string, rates: Rates): ClassEntry {
  const memo = memoOf(it);
  if (memo.entry?.parent === parent && memo.entry.rate === rates.rate) return memo.entry;
  const copied = COPIED.flatMap((key) => (owner.entry[key] === undefined ? [] : [[key, owner.entry[key]] as const]));
  const level = it.labels.length;
  memo.entry = {
    ...{ name: it.name, parent, ...rates, match: memo.step?.match },
    ...(level === 1 && owner.order !== DEFAULT_ORDER && { order: owner.order }),
    ...Object.fromEntries(copied),
  };
  autoEntries.set(memo.entry, { growth: owner.growth, level });
  return memo.entry;
}

export interface Grown extends Accepted {
  /** Those that the configuration has a place for, by `keyOfAuto`. */
  readonly kept: ReadonlyMap<string, AutoClass>;
}

/** `wanted` has each class after its parent, and the older first. `most` is the limit of the machine. */
export function withAutoClasses(accepted: Accepted, wanted: Iterable<AutoClass>, most: number): Grown {
  const [{ config }, owners] = [accepted, ownersOf(accepted)];
  const [room, kept, families] = [new Room(config, most), new Map<string, AutoClass>(), new Map<string, number>()];
  const namesIn = derived((classes: readonly ClassEntry[]) => new Set(classes.map(({ name }) => name)));
  const parentKey = (it: AutoClass): string => keyOfAuto(it, it.labels.length - 1);
  for (const it of wanted) {
    const owner = owners.get(keyOfOwner(it.interface, it.owner));
    if (!owner || !stepOf(it, owner) || (it.labels.length > 1 && !kept.has(parentKey(it)))) continue;
    if (namesIn(config.cbq?.[it.interface]?.classes ?? []).has(it.name) || !room.take(it.interface, owner)) continue;
    kept.set(keyOfAuto(it), it);
    families.set(parentKey(it), (families.get(parentKey(it)) ?? 0) + 1);
  }
  if (kept.size === 0) return { config, pipeline: accepted.pipeline, kept };

  const [entries, given] = [new Map<string, ClassEntry>(), new Map<Owner, number>()];
  const added = new Map<string, ClassEntry[]>();
  for (const [key, it] of kept) {
    const owner = owners.get(keyOfOwner(it.interface, it.owner)) as Owner;
    const above = entries.get(parentKey(it));
    // Even parts of the guarantee keep a host's claim the same, however many classes it has.
    const rates = above
      ? { rate: Math.floor(above.rate / (families.get(parentKey(it)) ?? 1)) }
      : childRates(owner, owner.spare - (given.get(owner) ?? 0));
    if (!above) given.set(owner, (given.get(owner) ?? 0) + rates.rate);
    const entry = entryOf(it, owner, above?.name ?? it.owner, rates);
    entries.set(key, entry);
    if (!added.get(it.interface)?.push(entry)) added.set(it.interface, [entry]);
  }
  const cbq = { ...config.cbq };
  for (const [device, more] of added)
    cbq[device] = { ...cbq[device], classes: [...(cbq[device]?.classes ?? []), ...more] };
  const whole = { ...config, cbq };
  return { config: whole, pipeline: translate(whole, new Set()).pipeline, kept };
}

/** The auto classes under one class of a grown configuration, down to a level, as entries to commit. */
export function entriesToSave({ cbq }: Config, device: string, owner: string, levels: number): ClassEntry[] {
  return (cbq?.[device]?.classes ?? []).flatMap((entry) => {
    const made = autoEntries.get(entry);
    if (made?.growth.owner !== owner || made.level > levels) return [];
    // A part of a guarantee may be less than any rate that can be written.
    return { ...entry, rate: entry.rate < MIN_RATE ? 0 : entry.rate };
  });
}
