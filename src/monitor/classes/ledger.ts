// Keeps each class's counters rising, although the kernel objects that count for it come and go.
import { counterName, DROPS, dropsOf, SORTS, type Counted } from '../../compiler/plan.ts';
import { readDroppers, readLeafCounters, type LeafCounters } from '../../kernel/leaf-counters.ts';
import { readLinks } from '../../kernel/links.ts';
import { readNftCounters } from '../../kernel/nft-objects.ts';
import { readCells } from '../../kernel/tree-programs.ts';
import { derived } from '../../net/derived.ts';

/** By policy key. */
type Places = ReadonlyMap<string, Counted>;

const TOTALS = ['packets', 'bytes', 'droppedPackets', 'droppedBytes', 'borrowedPackets', 'throttles'] as const;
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
  droppedBytes: 0,
  borrowedPackets: 0,
  throttles: 0,
  creditUs: 0,
  backlogPackets: 0,
  backlogBytes: 0,
  measuredRate: 0,
};

const sum = (a: Totals, b: Totals, sign = 1): Totals => ({
  packets: a.packets + sign * b.packets,
  bytes: a.bytes + sign * b.bytes,
  droppedPackets: a.droppedPackets + sign * b.droppedPackets,
  droppedBytes: a.droppedBytes + sign * b.droppedBytes,
  borrowedPackets: a.borrowedPackets + sign * b.borrowedPackets,
  throttles: a.throttles + sign * b.throttles,
});

const NEW_ACCOUNT: Account = { offset: sum(NO_COUNTERS, NO_COUNTERS), seen: sum(NO_COUNTERS, NO_COUNTERS) };

/** The kernel keeps drops and borrows in 32 bits. */
const WRAP = 2 ** 32;

function advance({ offset, seen }: Account, now: Totals): Account {
  // Bytes do not wrap, so if they fell, or all is zero, someone has made the object anew.
  const isNew = now.bytes < seen.bytes || (now.bytes === 0 && now.droppedPackets < seen.droppedPackets);
  if (isNew) return { offset: sum(offset, seen), seen: sum(now, NO_COUNTERS) };
  const lost = (key: keyof Totals): number => (now[key] >= seen[key] ? 0 : seen[key] > WRAP / 2 ? WRAP : seen[key]);
  if (TOTALS.every((key) => now[key] >= seen[key])) return { offset, seen: sum(now, NO_COUNTERS) };
  const fell = Object.fromEntries(TOTALS.map((key) => [key, lost(key)])) as Totals;
  return { offset: sum(offset, fell), seen: sum(now, NO_COUNTERS) };
}

/** One reading of the kernel, from which any class of `places` can be looked up. */
function readKernel(places: Places): (policy: string, name: string) => LeafCounters {
  const devices = new Set([...places.values()].map(({ device }) => device));
  const indexes = new Map(
    readLinks().flatMap(({ name, index }) => (devices.has(name) ? [[name, index] as const] : [])),
  );
  const leaves = readLeafCounters([...indexes.values()]);
  const counters = places.size > 0 ? readNftCounters() : undefined;
  const indexOf = ({ device }: Counted): number => indexes.get(device) ?? 0;
  const cellsOf = derived((tree: Counted) => (indexOf(tree) === 0 ? undefined : readCells(indexOf(tree), tree.major)));
  const droppersOf = derived((tree: Counted) => readDroppers(indexOf(tree)));
  return (policy, name) => {
    const tree = places.get(policy);
    const it = tree?.classes.get(name);
    if (tree === undefined || it === undefined) return NO_COUNTERS;
    if (it.sort === SORTS.counter) return { ...NO_COUNTERS, ...cellsOf(tree)?.(it.leaf) };
    if (it.sort.startsWith(SORTS.dropper)) {
      const [, number, queue = ''] = it.sort.split('\t');
      return { ...NO_COUNTERS, ...droppersOf(tree)(tree.classes.get(queue)?.leaf ?? 0, Number(number)) };
    }
    if (it.sort !== DROPS) return leaves.get(indexOf(tree))?.get(it.leaf) ?? NO_COUNTERS;
    const { packets = 0, bytes = 0 } = counters?.get(counterName(tree.major, it.leaf)) ?? {};
    const cell = tree.classes.get(dropsOf(name));
    const late = cell && cellsOf(tree)?.(cell.leaf);
    return { ...NO_COUNTERS, droppedPackets: packets + (late?.packets ?? 0), droppedBytes: bytes + (late?.bytes ?? 0) };
  };
}

export class Ledger {
  private accounts = new Map<string, Map<string, Account>>();

  constructor(saved: SavedAccounts = []) {
    // An earlier release saved fewer totals.
    const whole = (totals: Totals): Totals => ({ ...NEW_ACCOUNT.seen, ...totals });
    for (const [policy, name, { offset, seen }] of saved)
      this.of(policy).set(name, { offset: whole(offset), seen: whole(seen) });
  }

  /** The counters of every class that is in `places`, or has been counted before. */
  read(places: Places): (policy: string, name: string) => LeafCounters {
    const lookUp = readKernel(places);
    return (policy, name) => {
      const now = lookUp(policy, name);
      const known = this.of(policy).get(name);
      if (known === undefined && now.bytes === 0 && now.droppedPackets === 0) return now;
      const account = advance(known ?? NEW_ACCOUNT, now);
      this.of(policy).set(name, account);
      return { ...now, ...sum(account.offset, account.seen) };
    };
  }

  /**
   * Closes the counts of objects that someone else has deleted. Call it before they are made anew: a new object that
   * has passed the old one's count looks like the old one. Returns whether there were any.
   */
  noteLosses(places: Places): boolean {
    let lookUp: ReturnType<typeof readKernel> | undefined;
    let lost = false;
    for (const [policy, accounts] of this.accounts) {
      for (const [name, before] of accounts) {
        const after = advance(before, (lookUp ??= readKernel(places))(policy, name));
        lost ||= TOTALS.some((key) => after.offset[key] !== before.offset[key]);
        accounts.set(name, after);
      }
    }
    return lost;
  }

  /** Takes over the counts of the places that classes are leaving. Call it before those are deleted. */
  carryOver(before: Places, after: Places): void {
    let lookUp: ReturnType<typeof readKernel> | undefined;
    for (const [policy, { major, classes }] of before) {
      const staying = after.get(policy)?.major === major ? after.get(policy)?.classes : undefined;
      for (const [name, { leaf }] of classes) {
        const now = staying?.get(name);
        if (now?.leaf === leaf || (staying !== undefined && now === undefined)) continue;
        lookUp ??= readKernel(before);
        const { offset, seen } = advance(this.of(policy).get(name) ?? NEW_ACCOUNT, lookUp(policy, name));
        this.of(policy).set(name, { ...NEW_ACCOUNT, offset: sum(offset, seen) });
      }
    }
  }

  /** Starts classes from zero. The kernel's counters go on. */
  zero(places: Places, classes: Iterable<readonly [policy: string, name: string]>): void {
    const lookUp = readKernel(places);
    for (const [policy, name] of classes) {
      const seen = sum(lookUp(policy, name), NO_COUNTERS);
      this.of(policy).set(name, { offset: sum(NO_COUNTERS, seen, -1), seen });
    }
  }

  /** Takes old names to new ones. */
  rename(policy: string, renames: ReadonlyMap<string, string>): void {
    this.accounts.set(policy, new Map([...this.of(policy)].map(([name, it]) => [renames.get(name) ?? name, it])));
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
