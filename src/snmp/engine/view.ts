// The part of the tree that a community or a user may see.
import type { ViewRule } from '../../config/snmp/settings.ts';
import { isUnder, type Oid } from '../../net/oid.ts';
import type { Leaf } from '../smi/tree.ts';

export class View {
  private readonly rules: readonly ViewRule[];
  private readonly verdicts = new Map<Leaf, boolean | 'mixed'>();

  constructor(rules: readonly ViewRule[]) {
    this.rules = rules.toSorted((a, b) => b.oid.length - a.oid.length || Number(a.isIncluded) - Number(b.isIncluded));
  }

  /** The longest rule decides, and among equals the one that excludes. */
  has(oid: Oid): boolean {
    return this.rules.find((rule) => isUnder(oid, rule.oid))?.isIncluded ?? false;
  }

  /** Whether a leaf's instances are in the view, unless that differs among them. */
  verdictOn(leaf: Leaf): boolean | 'mixed' {
    let verdict = this.verdicts.get(leaf);
    if (verdict === undefined) {
      const isSplit = this.rules.some(({ oid }) => oid.length > leaf.oid.length && isUnder(oid, leaf.oid));
      this.verdicts.set(leaf, (verdict = isSplit ? 'mixed' : this.has(leaf.oid)));
    }
    return verdict;
  }
}
