// What each policy of the ACL has done: since its counters were made or cleared, and in the last whole period.
import { aclCounter, LEARNING_SET } from '../../compiler/plan.ts';
import { countElements, readNftCounters } from '../../kernel/nft-objects.ts';
import { ACL_PROTOCOLS, VIOLATIONS, type Acl, type AclPolicy } from '../../pipeline/acl.ts';
import type { AclCounts } from './reports.ts';

type Counts = ReadonlyMap<string, { readonly packets: number }>;

function countsOf(policy: AclPolicy, now: Counts, before?: Counts): AclCounts {
  const nameOf = aclCounter(policy);
  const each = <Key extends string>(keys: readonly Key[], counts = true): Record<Key, number> => {
    const count = (key: Key): number => {
      const [is = 0, was = 0] = [now.get(nameOf(key))?.packets, before?.get(nameOf(key))?.packets];
      return is >= was ? is - was : is;
    };
    return Object.fromEntries(keys.map((key) => [key, counts ? count(key) : 0])) as Record<Key, number>;
  };
  const accepts = policy.action === 'accept';
  return {
    accepted: each(ACL_PROTOCOLS, accepts),
    dropped: each(ACL_PROTOCOLS, !accepts),
    violations: each(VIOLATIONS),
  };
}

export const isLearning = (): boolean => countElements(LEARNING_SET) > 0;

export class AclSummary {
  lastPeriod: ReadonlyMap<string, AclCounts> = new Map();
  private before: Counts = readNftCounters();
  private cleared = new Map<string, { readonly packets: number }>();

  totals({ policies }: Acl): Map<string, AclCounts> {
    const now = this.read();
    return new Map(policies.map((it) => [it.name, countsOf(it, now, this.cleared)]));
  }

  clear(): void {
    this.cleared = readNftCounters();
  }

  endPeriod({ policies }: Acl): void {
    const now = this.read();
    this.lastPeriod = new Map(policies.map((it) => [it.name, countsOf(it, now, this.before)]));
    this.before = now;
  }

  /** A counter that has gone or fallen starts from zero. */
  private read(): Counts {
    const now = readNftCounters();
    for (const [name, { packets }] of this.cleared)
      if ((now.get(name)?.packets ?? 0) < packets) this.cleared.delete(name);
    return now;
  }
}
