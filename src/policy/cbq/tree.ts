// Joins an interface's list of classes into trees, and finds what keeps it from being one.
import { didYouMean, quote } from '../../net/text.ts';
import { DIRECTIONS, MAX_DEPTH, type Direction } from '../../pipeline/model.ts';
import type { Match } from '../../pipeline/match.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { DEFAULT_ORDER, RESERVED_NAMES, type ClassEntry } from './schema.ts';

export interface ClassNode {
  readonly name: string;
  readonly entry: Salvaged<ClassEntry>;
  readonly path: Path;
  /** None if it is faulty. */
  readonly match: Match | undefined;
  /** In the order they are tried. */
  readonly children: ClassNode[];
}

export type Forest = Readonly<Record<Direction, ClassNode[]>>;

const MAX_NAMED_IN_CYCLE = 10;

function indexByName(nodes: readonly ClassNode[], problems: Problems): Map<string, ClassNode> {
  const byName = new Map<string, ClassNode>();
  for (const node of nodes) {
    const { name, entry, path } = node;
    if (entry.name === undefined) continue;
    if (RESERVED_NAMES.includes(name.toLowerCase())) {
      problems.error([...path, 'name'], `the name ${quote(name)} is reserved`, 'choose another');
    } else if (byName.has(name)) {
      problems.error([...path, 'name'], `this interface already has a class named ${quote(name)}`, 'rename one');
    } else {
      byName.set(name, node);
    }
  }
  return byName;
}

function reportCycles(parents: ReadonlyMap<ClassNode, ClassNode>, problems: Problems): void {
  const seen = new Set<ClassNode>();
  for (const start of parents.keys()) {
    const climbed: ClassNode[] = [];
    let node: ClassNode | undefined = start;
    for (; node !== undefined && !seen.has(node); node = parents.get(node)) {
      seen.add(node);
      climbed.push(node);
    }
    if (node === undefined || !climbed.includes(node)) continue;
    const cycle = climbed.slice(climbed.indexOf(node)).map(({ name }) => quote(name));
    const shown = cycle.length > MAX_NAMED_IN_CYCLE ? [...cycle.slice(0, MAX_NAMED_IN_CYCLE), '...'] : cycle;
    problems.error(
      [...node.path, 'parent'],
      `the parents form a cycle: ${[...shown, quote(node.name)].join(' -> ')}`,
      'give one of them input, output or a class outside the cycle as its parent',
    );
  }
}

/** Sorts each family of siblings, and cuts off what lies too deep. */
function settle(siblings: ClassNode[], depth: number, problems: Problems): void {
  if (depth > MAX_DEPTH) {
    for (const { name, path } of siblings.splice(0)) {
      problems.error(
        [...path, 'parent'],
        `class ${quote(name)} is ${depth} levels deep, and the kernel allows ${MAX_DEPTH}`,
        'move it nearer the root',
      );
    }
  }
  siblings.sort((a, b) => (a.entry.order ?? DEFAULT_ORDER) - (b.entry.order ?? DEFAULT_ORDER));
  for (const { children } of siblings) settle(children, depth + 1, problems);
}

/** The roots of each direction. Classes that lead to no root are reported and left out. */
export function plantForest(nodes: readonly ClassNode[], problems: Problems): Forest {
  const byName = indexByName(nodes, problems);
  const forest: Forest = { input: [], output: [] };
  const parents = new Map<ClassNode, ClassNode>();
  for (const node of nodes) {
    const wanted = node.entry.parent;
    if (wanted === undefined) continue;
    const direction = DIRECTIONS.find((word) => word === wanted.toLowerCase());
    const parent = byName.get(wanted);
    if (direction !== undefined) {
      forest[direction].push(node);
    } else if (parent !== undefined) {
      parent.children.push(node);
      parents.set(node, parent);
    } else {
      const others = problems.wantsGuesses ? [...byName.keys()].filter((name) => name !== node.name) : [];
      problems.error(
        [...node.path, 'parent'],
        `the parent ${quote(wanted)} of class ${quote(node.name)} is not a class of this interface`,
        didYouMean(wanted, [...DIRECTIONS, ...others]) ?? 'use input, output or the name of a class',
      );
    }
  }
  reportCycles(parents, problems);
  for (const direction of DIRECTIONS) settle(forest[direction], 1, problems);
  return forest;
}
