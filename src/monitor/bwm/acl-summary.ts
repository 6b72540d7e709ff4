// What each policy of the ACL has done: since the service wrote its tables, and in the last whole period.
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

export function readAclTotals({ policies }: Acl): Map<string, AclCounts> {
  const now = readNftCounters();
  return new Map(policies.map((it) => [it.name, countsOf(it, now)]));
}

export class AclSummary {
  lastPeriod: ReadonlyMap<string, AclCounts> = new Map();
  private before: Counts = readNftCounters();

  endPeriod({ policies }: Acl): void {
    const now = readNftCounters();
    this.lastPeriod = new Map(policies.map((it) => [it.name, countsOf(it, now, this.before)]));
    this.before = now;
  }
}
