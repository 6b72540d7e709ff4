// Sorts, filters and folds the trees into a list of rows.
import { borrowed, use, type Node } from './sample.ts';
import type { SortName } from './sort-names.ts';

export interface Arrangement {
  readonly sort: SortName;
  readonly reversed: boolean;
  readonly filter: string;
  /** Lists the leaves of each policy side by side, whatever their parents. */
  readonly flat: boolean;
  /** By id. */
  readonly folded: ReadonlySet<string>;
}

export interface Row {
  readonly node: Node;
  /** None for a policy. */
  readonly parent: Row | undefined;
  readonly isLast: boolean;
  readonly isFolded: boolean;
}

type Order = (a: Node, b: Node) => number;

let collator: Intl.Collator | undefined;

const ORDERS: Readonly<Record<SortName, Order>> = {
  tree: () => 0,
  now: (a, b) => b.now - a.now,
  use: (a, b) => use(b) - use(a),
  borrow: (a, b) => borrowed(b) - borrowed(a),
  drops: (a, b) => b.dropsPerSecond - a.dropsPerSecond || b.drops - a.drops,
  queue: (a, b) => b.backlogPackets - a.backlogPackets,
  name: (a, b) => (collator ??= new Intl.Collator('en', { numeric: true })).compare(a.name, b.name),
};

/** Without case or accents, which a serial line may have no way to type. */
const plain = (text: string): string => text.normalize('NFD').replace(/\p{M}/gu, '').toLowerCase();

/** The nodes that match, with their ancestors and descendants. */
function filtered(policies: readonly Node[], filter: string): Set<Node> {
  const wanted = plain(filter);
  const kept = new Set<Node>();
  const visit = (node: Node, inMatch: boolean): boolean => {
    const matches = inMatch || plain(`${node.name}\n${node.report?.description ?? ''}`).includes(wanted);
    let keep = matches;
    for (const child of node.children) keep = visit(child, matches) || keep;
    if (keep) kept.add(node);
    return keep;
  };
  for (const policy of policies) visit(policy, false);
  return kept;
}

const leavesOf = ({ children }: Node): Node[] =>
  children.flatMap((child) => (child.children.length === 0 ? child : leavesOf(child)));

export function arrange(policies: readonly Node[], { sort, reversed, filter, flat, folded }: Arrangement): Row[] {
  const kept = filter === '' ? undefined : filtered(policies, filter);
  const shown = (nodes: readonly Node[]): Node[] => nodes.filter((node) => kept?.has(node) ?? true);
  const rows: Row[] = [];
  const add = (siblings: readonly Node[], parent?: Row): void => {
    siblings.forEach((node, at) => {
      const isFolded = node.children.length > 0 && folded.has(node.id);
      const row = { node, parent, isLast: at === siblings.length - 1, isFolded };
      rows.push(row);
      if (isFolded || node.children.length === 0) return;
      const children = shown(flat ? leavesOf(node) : node.children).sort(ORDERS[sort]);
      add(reversed ? children.reverse() : children, row);
    });
  };
  add(shown(policies));
  return rows;
}
