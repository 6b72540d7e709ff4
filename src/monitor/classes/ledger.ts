// Keeps each class's counters rising, although the kernel objects that count for it come and go.
import type { Counted } from '../../compiler/plan.ts';
import { readLeafCounters, type LeafCounters } from '../../kernel/leaf-counters.ts';
import { readLinks } from '../../kernel/links.ts';
import { readNftCounters } from '../../kernel/nft-objects.ts';

/** By policy key, then by class name. */
export type ByClass<T> = ReadonlyMap<string, ReadonlyMap<string, T>>;

const TOTALS = ['packets', 'bytes', 'droppedPackets', 'borrowedPackets'] as const;
type Totals = Readonly<Record<(typeof TOTALS)[number], number>>;

interface Account {
  /** What to add to the kernel's counters. */
  readonly offset: Totals;
  /** The kernel's counters when they were last read. */
  readonly seen: Totals;
}

export type SavedAccounts = readonly (readonly [policy: string, name: string, account: Account])[];

export const NO_COUNTERS: LeafCounters = {
  packets: 0,
  bytes: 0,
  droppedPackets: 0,
  borrowedPackets: 0,
  backlogPackets: 0,
  backlogBytes: 0,
  measuredRate: 0,
};

const sum = (a: Totals, b: Totals, sign = 1): Totals => ({
  packets: a.packets + sign * b.packets,
  bytes: a.bytes + sign * b.bytes,
  droppedPackets: a.droppedPackets + sign * b.droppedPackets,
  borrowedPackets: a.borrowedPackets + sign * b.borrowedPackets,
});

const NEW_ACCOUNT: Account = { offset: sum(NO_COUNTERS, NO_COUNTERS), seen: sum(NO_COUNTERS, NO_COUNTERS) };

/** The kernel keeps drops and borrows in 32 bits. */
const WRAP = 2 ** 32;

function advance({ offset, seen }: Account, now: Totals): Account {
  // Bytes do not wrap, so if they fell, or all is zero, someone has made the object anew.
  const isNew = now.bytes < seen.bytes || (now.bytes === 0 && now.droppedPackets < seen.droppedPackets);
  if (isNew) return { offset: sum(offset, seen), seen: sum(now, NO_COUNTERS) };
  const lost = (key: keyof Totals): number => (now[key] >= seen[key] ? 0 : seen[key] > WRAP / 2 ? WRAP : seen[key]);
  const fell = Object.fromEntries(TOTALS.map((key) => [key, lost(key)])) as Totals;
  return { offset: sum(offset, fell), seen: sum(now, NO_COUNTERS) };
}

/** One reading of the kernel, from which any of `places` can be looked up. */
function readKernel(places: ByClass<Counted>): (place: Counted) => LeafCounters {
  const devices = new Set<string>();
  for (const classes of places.values())
    for (const it of classes.values()) if (it.in === 'leaf') devices.add(it.device);
  const indexes = new Map(
    readLinks().flatMap(({ name, index }) => (devices.has(name) ? [[name, index] as const] : [])),
  );
  const leaves = readLeafCounters([...indexes.values()]);
  const counters = places.size > 0 ? readNftCounters() : undefined;
  return (place) => {
    if (place.in === 'leaf') return leaves.get(indexes.get(place.device) ?? 0)?.get(place.minor) ?? NO_COUNTERS;
    return { ...NO_COUNTERS, droppedPackets: counters?.get(place.name)?.packets ?? 0 };
  };
}

function samePlace(a: Counted, b: Counted | undefined): boolean {
  if (a.in === 'counter') return b?.in === 'counter' && a.name === b.name;
  return b?.in === 'leaf' && a.device === b.device && a.major === b.major && a.minor === b.minor;
}

export class Ledger {
  private accounts = new Map<string, Map<string, Account>>();

  constructor(saved: SavedAccounts = []) {
    for (const [policy, name, account] of saved) this.of(policy).set(name, account);
  }

  /** The counters of every class that is in `places`, or has been counted before. */
  read(places: ByClass<Counted>): (policy: string, name: string) => LeafCounters {
    const lookUp = readKernel(places);
    return (policy, name) => {
      const place = places.get(policy)?.get(name);
      const now = place === undefined ? NO_COUNTERS : lookUp(place);
      const known = this.of(policy).get(name);
      if (known === undefined && now.bytes === 0 && now.droppedPackets === 0) return now;
      const account = advance(known ?? NEW_ACCOUNT, now);
      this.of(policy).set(name, account);
      return { ...now, ...sum(account.offset, account.seen) };
    };
  }

  /** Takes over the counts of the places that classes are leaving. Call it before those are deleted. */
  carryOver(before: ByClass<Counted>, after: ByClass<Counted>): void {
    let lookUp: ReturnType<typeof readKernel> | undefined;
    for (const [policy, classes] of before) {
      for (const [name, place] of classes) {
        if (samePlace(place, after.get(policy)?.get(name))) continue;
        lookUp ??= readKernel(before);
        const { offset, seen } = advance(this.of(policy).get(name) ?? NEW_ACCOUNT, lookUp(place));
        this.of(policy).set(name, { ...NEW_ACCOUNT, offset: sum(offset, seen) });
      }
    }
  }

  /** Forgets the classes that no longer exist. */
  keepOnly(exists: (policy: string, name: string) => boolean): void {
    for (const [policy, accounts] of this.accounts) {
      for (const name of accounts.keys()) if (!exists(policy, name)) accounts.delete(name);
      if (accounts.size === 0) this.accounts.delete(policy);
    }
  }

  /** The accounts that the kernel's counters alone would not give back. */
  save(): SavedAccounts {
    return [...this.accounts].flatMap(([policy, accounts]) =>
      [...accounts].flatMap(([name, it]) =>
        TOTALS.some((key) => it.offset[key] !== 0) ? [[policy, name, it] as const] : [],
      ),
    );
  }

  private of(policy: string): Map<string, Account> {
    const accounts = this.accounts.get(policy) ?? new Map<string, Account>();
    this.accounts.set(policy, accounts);
    return accounts;
  }
}
