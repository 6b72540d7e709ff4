// The rules as a tree, and what is wrong with its shape or its rates.
import { formatRate } from '../../net/rate.ts';
import { didYouMean, quote } from '../../net/text.ts';
import { MAX_DEPTH } from '../../pipeline/model.ts';
import type { Path, Problems } from '../problems.ts';
import type { Listed } from '../router/entries.ts';
import { DEFAULT_RULE, type BwmSection, type RuleEntry } from './schema.ts';
import type { Selector } from './selector.ts';
import { promiseOf, sumOf, type Share } from './shares.ts';

export interface RuleNode extends Listed<RuleEntry> {
  /** None if the rule is faulty. */
  readonly selector: Selector | undefined;
  readonly children: RuleNode[];
}

export const blocks = ({ action }: RuleEntry): boolean => action?.startsWith('block') ?? false;

/** The port takes one level. */
const MOST_LEVELS = MAX_DEPTH - 1;

/** Returns the top rules, without those that are not enabled. */
export function plantRules(nodes: readonly RuleNode[], problems: Problems): RuleNode[] {
  const byName = new Map(nodes.map((it) => [it.name, it]));
  for (const { name, path } of nodes) {
    if (name === DEFAULT_RULE || /^(in|out)put$/.test(name))
      problems.error([...path, 'name'], `the name ${quote(name)} is kept for Weir's own use`, 'rename the rule');
  }
  return nodes.filter((node) => {
    const { parent: name, enabled = true } = node.entry;
    const [parent, where] = [byName.get(name ?? ''), [...node.path, 'parent']];
    if (name === undefined) return enabled;
    let [levels, above] = [0, node as RuleNode | undefined];
    do {
      levels += above?.entry['policy-group'] === undefined ? 1 : 2;
      above = byName.get(above?.entry.parent ?? '');
    } while (above && above !== node && levels <= MOST_LEVELS);
    if (parent === undefined) {
      const guess = problems.wantsGuesses ? didYouMean(name, byName.keys()) : undefined;
      problems.error(where, `there is no rule named ${quote(name)}`, guess ?? 'add it, or remove parent');
    } else if (above === node) {
      problems.error(where, `rule ${quote(node.name)} is its own ancestor`, 'give one of them another parent');
    } else if (levels > MOST_LEVELS) {
      const message = `rule ${quote(node.name)} is more than ${MOST_LEVELS} levels deep, each policy group counted as one`;
      problems.error(where, message, 'flatten the tree');
    } else if (blocks(parent.entry)) {
      problems.error(where, `rule ${quote(name)} blocks, so it can have no children`, 'list this rule before it');
    } else if (enabled) {
      parent.children.push(node);
    }
    return false;
  });
}

export interface Placed extends Share {
  readonly path: Path;
  readonly children: readonly Placed[];
}

export function checkShares(shares: readonly Placed[], { borrowing }: BwmSection, problems: Problems): void {
  const homes = new Map<string, Placed | undefined>();
  const check = (siblings: readonly Placed[], parent?: Placed): void => {
    for (const it of siblings) {
      const { name, path, guaranteed, max, group, children } = it;
      const [promise, below] = [promiseOf(it), sumOf(children)];
      if (max === 0) problems.error([...path, 'max'], 'max is 0', 'remove it, or set action: block');
      else if (max !== undefined && max < promise)
        problems.error([...path, 'max'], `${quote(name)} is guaranteed ${formatRate(promise)}, which is above its max`);
      else if (max !== undefined && guaranteed && max > guaranteed && !borrowing)
        problems.warn(
          [...path, 'max'],
          'max has no effect: without borrowing, the guarantee is the limit',
          'set borrowing: true',
        );
      if (below > promise) {
        const message = `the children of ${quote(name)} are guaranteed ${formatRate(below)}, which is more than it has`;
        problems.error([...path, 'guaranteed'], message, 'raise it, or lower theirs');
      }
      if (group !== undefined && !homes.has(group)) {
        homes.set(group, parent);
        if (sumOf(siblings.filter((other) => other.group === group)) === 0)
          problems.error(
            [...path, 'policy-group'],
            `the group ${quote(group)} has nothing to share`,
            'give one of its rules a guarantee',
          );
      } else if (group !== undefined && homes.get(group) !== parent) {
        problems.error(
          [...path, 'policy-group'],
          `the rules of the group ${quote(group)} have different parents`,
          'give them one',
        );
      }
      check(children, it);
    }
  };
  check(shares);
}
