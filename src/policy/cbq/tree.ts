// Joins an interface's list of classes into trees, and finds what keeps it from being one.
import { didYouMean, quote } from '../../net/text.ts';
import { DIRECTIONS, MAX_DEPTH, type Direction } from '../../pipeline/model.ts';
import type { Match } from '../../pipeline/match.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { DEFAULT_ORDER, isOrphan, RESERVED_NAMES, type ClassEntry } from './schema.ts';

const CHILDLESS: readonly ClassNode[] = [];

/** Every check makes one for each class, so it holds little: most never need a path or a list of children. */
export class ClassNode {
  readonly name: string;
  /** With no schedule active. None if it is faulty. */
  match: Match | undefined;
  /** In the order they are tried. */
  children = CHILDLESS;

  constructor(
    readonly entry: Salvaged<ClassEntry>,
    private readonly list: Path,
    private readonly index: number,
  ) {
    this.name = entry.name ?? '(unnamed)';
  }

  get path(): Path {
    return [...this.list, this.index];
  }

  /** The children, as a list to change. */
  family(): ClassNode[] {
    if (this.children === CHILDLESS) this.children = [];
    return this.children as ClassNode[];
  }
}

export interface Forest extends Readonly<Record<Direction, ClassNode[]>> {
  /** The classes that are switched off or orphans, with their descendants. */
  readonly idle: ReadonlySet<ClassNode>;
}

const MAX_NAMED_IN_CYCLE = 10;

const RESERVED = new RegExp(`^(?:${RESERVED_NAMES.join('|')})$`, 'i');

function indexByName(nodes: readonly ClassNode[], problems: Problems): Map<string, ClassNode> {
  const byName = new Map<string, ClassNode>();
  for (const node of nodes) {
    const { name, entry } = node;
    if (entry.name === undefined) continue;
    if (RESERVED.test(name)) {
      problems.error([...node.path, 'name'], `the name ${quote(name)} is reserved`, 'choose another');
    } else if (byName.has(name)) {
      problems.error([...node.path, 'name'], `this interface already has a class named ${quote(name)}`, 'rename one');
    } else {
      byName.set(name, node);
    }
  }
  return byName;
}

function reportCycles(nodes: readonly ClassNode[], problems: Problems): void {
  const parents = new Map(nodes.flatMap((node) => node.children.map((child) => [child, node] as const)));
  const seen = new Set<ClassNode>();
  for (const start of nodes) {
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

const orderOf = ({ entry }: ClassNode): number => entry.order ?? DEFAULT_ORDER;

/** Sorts each family of siblings, cuts off what lies too deep, and counts what is left. */
function settle(siblings: ClassNode[], depth: number, problems: Problems): number {
  if (depth > MAX_DEPTH) {
    for (const { name, path } of siblings.splice(0)) {
      problems.error(
        [...path, 'parent'],
        `class ${quote(name)} is ${depth} levels deep, and the kernel allows ${MAX_DEPTH}`,
        'move it nearer the root',
      );
    }
  }
  if (siblings.some(({ entry }) => entry.order !== undefined)) siblings.sort((a, b) => orderOf(a) - orderOf(b));
  let settled = siblings.length;
  for (const node of siblings) if (node.children.length > 0) settled += settle(node.family(), depth + 1, problems);
  return settled;
}

function rootsNamed(parent: string, forest: Forest): ClassNode[] | undefined {
  const direction = DIRECTIONS.find((word) => word === parent.toLowerCase());
  return direction && forest[direction];
}

function withDescendants(nodes: readonly ClassNode[]): ClassNode[] {
  return nodes.flatMap((node) => [node, ...withDescendants(node.children)]);
}

/** Takes out the classes that are switched off, and returns them. */
function prune(siblings: ClassNode[]): ClassNode[] {
  const all = siblings.splice(0);
  return all.flatMap((node) => {
    if (node.entry.enabled === false) return [node];
    siblings.push(node);
    return node.children.length > 0 ? prune(node.family()) : [];
  });
}

/** The roots of each direction. Classes that lead to no root are reported and left out. */
export function plantForest(nodes: readonly ClassNode[], problems: Problems): Forest {
  const byName = indexByName(nodes, problems);
  const forest = { input: [], output: [], idle: new Set<ClassNode>() };
  const orphans: ClassNode[] = [];
  for (const node of nodes) {
    const wanted = node.entry.parent;
    if (wanted === undefined) continue;
    const siblings = byName.get(wanted)?.family() ?? (isOrphan(wanted) ? orphans : rootsNamed(wanted, forest));
    if (siblings !== undefined) {
      siblings.push(node);
    } else {
      const others = problems.wantsGuesses ? [...byName.keys()].filter((name) => name !== node.name) : [];
      problems.error(
        [...node.path, 'parent'],
        `the parent ${quote(wanted)} of class ${quote(node.name)} is not a class of this interface`,
        didYouMean(wanted, [...DIRECTIONS, ...others]) ?? 'use input, output or the name of a class',
      );
    }
  }
  const rooted = [forest.input, forest.output, orphans].reduce((sum, roots) => sum + settle(roots, 1, problems), 0);
  if (rooted < nodes.length) reportCycles(nodes, problems);
  const off = nodes.some(({ entry }) => entry.enabled === false) ? DIRECTIONS.flatMap((it) => prune(forest[it])) : [];
  for (const node of withDescendants([...orphans, ...off])) forest.idle.add(node);
  return forest;
}
