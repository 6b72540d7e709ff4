// Copying and moving subtrees of the draft's rules.
import { quote } from '../../net/text.ts';
import type { RuleEntry } from '../../policy/bwm/schema.ts';
import { LIMITS } from '../../policy/limits.ts';
import { SetError, withKeys } from '../engine/edit.ts';
import { fullName } from '../state/class-names.ts';
import type { Change } from './change.ts';
import { namesOf, type Item, type ItemMap } from './items.ts';
import { byName, keyMaker, keyOf, lastOrder, orderAfter, RULES } from './lists.ts';

type Rule = Item<RuleEntry>;

/** A rule and its ancestors. A draft may have a loop, or name a parent that is missing. */
export function lineOf(rule: Rule, rules: ItemMap<RuleEntry>): Rule[] {
  const line = new Set([rule]);
  for (const { entry } of line) line.add((entry.parent !== undefined && byName(rules).get(entry.parent)) || rule);
  return [...line];
}

function subtreeOf(root: Rule, rules: ItemMap<RuleEntry>): Rule[] {
  const children = new Map<string | undefined, Rule[]>();
  for (const it of rules.values()) if (!children.get(it.entry.parent)?.push(it)) children.set(it.entry.parent, [it]);
  const found = new Set([root]);
  for (const { entry } of found) for (const child of children.get(entry.name) ?? []) found.add(child);
  return [...rules.values()].filter((it) => found.has(it)).sort((a, b) => (a.order ?? 0) - (b.order ?? 0));
}

/** `voice-2`, or the first higher number that is free. */
function copyName(name: string, taken: Set<string>): string {
  for (let number = 2; ; number++) {
    const suffix = `-${number}`;
    const copy =
      Array.from(name)
        .slice(0, LIMITS.nameCharacters - suffix.length)
        .join('') + suffix;
    if (taken.has(copy)) continue;
    taken.add(copy);
    return copy;
  }
}

function copies(root: Rule, parent: string | undefined, rules: ItemMap<RuleEntry>): Rule[] {
  const [subtree, taken] = [subtreeOf(root, rules), new Set(namesOf(rules))];
  const names = new Map<string | undefined, string>(
    subtree.map(({ entry: { name } }) => [name, copyName(name, taken)]),
  );
  const newKey = keyMaker([...rules.values()].map(keyOf));
  let order = lastOrder(rules);
  return subtree.map((it) => ({
    ...it,
    entry: withKeys(it.entry, {
      name: names.get(it.entry.name),
      parent: it === root ? parent : names.get(it.entry.parent),
    }),
    place: [newKey()],
    order: (order = orderAfter(order)),
  }));
}

/** Does what the tree manager's objects say. */
export function manageTree(change: Change): void {
  const { tree, edit } = change;
  const rules = change.items(RULES);
  const find = (name: string): Rule => {
    const rule = byName(rules).get(fullName(name, () => namesOf(rules)));
    if (rule) return rule;
    throw new SetError('inconsistentValue', `the draft has no rule named ${quote(name)}`, edit.at);
  };
  const [root, target] = [find(tree.name), tree.parent === '' ? undefined : find(tree.parent)];
  if (tree.action === 'move' && target && lineOf(target, rules).includes(root))
    throw new SetError('inconsistentValue', `${quote(tree.name)} cannot move into its own subtree`, edit.at);
  const parent = target?.entry.name;
  const made =
    tree.action === 'move' ? [{ ...root, entry: withKeys(root.entry, { parent }) }] : copies(root, parent, rules);
  change.put(
    RULES,
    made.map((it) => [String(keyOf(it)), it]),
  );
}
