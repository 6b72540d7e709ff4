// A chain's elements by name, and what can be wrong with the way that they name each other.
import { didYouMean, quote } from '../../net/text.ts';
import { COLOURS } from '../../pipeline/model.ts';
import type { Path, Problems } from '../problems.ts';
import { DROP, FORWARD, KINDS, LISTS, RESERVED_NAMES, type Chain, type EntryOf, type List } from './schema.ts';

export type Node = {
  [Name in List]: { readonly list: Name; readonly entry: EntryOf<Name>; readonly path: Path };
}[List];
export type NodeOf<Name extends List> = Extract<Node, { list: Name }>;

/** The name of the stage that has none in the file. No user's name is empty. */
export const FIRST_STAGE = '';
const MAX_LENGTH = 64;

export const titleOf = ({ list, entry }: Node): string => `${KINDS[list]} ${quote(entry.name)}`;

/** The keys of an element that name another, and what each names. */
export function linksOf({ list, entry }: Pick<Node, 'list' | 'entry'>): [key: string, target: string][] {
  const keys = entry as Readonly<Record<string, unknown>>;
  const isEnd = list === 'queues' || list === 'schedulers' || keys.drop === true;
  return (list === 'meters' ? COLOURS : ['next']).flatMap((key) => {
    const target = (keys[key] as string | undefined) ?? (isEnd || key === 'violate' ? undefined : FORWARD);
    return target === undefined ? [] : [[key, target]];
  });
}

/** A stage's classifiers in the order that they are tried. */
export function stagesOf<Item extends { readonly entry: EntryOf<'classifiers'> }>(
  classifiers: readonly Item[],
): Map<string, Item[]> {
  const stages = new Map<string, Item[]>();
  for (const it of classifiers) {
    const stage = it.entry.stage ?? FIRST_STAGE;
    if (!stages.get(stage)?.push(it)) stages.set(stage, [it]);
  }
  for (const members of stages.values()) members.sort((a, b) => (b.entry.precedence ?? 0) - (a.entry.precedence ?? 0));
  return stages;
}

export const startOf = ({ start, classifiers }: Chain): string =>
  start ?? (classifiers?.some(({ stage }) => stage === undefined) ? FIRST_STAGE : FORWARD);

export class Graph {
  readonly nodes = new Map<string, Node>();
  readonly stages: ReadonlyMap<string, readonly NodeOf<'classifiers'>[]>;
  readonly start: string;

  constructor(
    readonly chain: Chain,
    readonly path: Path,
    private readonly problems: Problems,
  ) {
    for (const list of LISTS) {
      chain[list]?.forEach((entry, at) => this.add({ list, entry, path: [...path, list, at] } as Node));
    }
    this.stages = stagesOf(this.all('classifiers'));
    this.start = startOf(chain);
  }

  all<Name extends List>(list: Name): NodeOf<Name>[] {
    return [...this.nodes.values()].filter((it): it is NodeOf<Name> => it.list === list);
  }

  /** Returns whether the elements are linked soundly enough to be followed. */
  check(): boolean {
    const before = this.problems.found.length;
    for (const [stage, [first]] of this.stages) {
      if (first && (this.nodes.has(stage) || RESERVED_NAMES.includes(stage))) {
        this.problems.error(
          [...first.path, 'stage'],
          `the stage ${quote(stage)} has the name of an element`,
          'rename one',
        );
      }
    }
    this.checkTarget('the chain', [...this.path, 'start'], this.start, false);
    for (const node of this.nodes.values()) {
      const isServed = node.list === 'queues' || node.list === 'schedulers';
      for (const [key, target] of linksOf(node)) this.checkTarget(titleOf(node), [...node.path, key], target, isServed);
    }
    if (this.problems.found.length === before) this.checkPaths();
    return this.problems.found.length === before;
  }

  private add(node: Node): void {
    const [{ name }, path] = [node.entry, [...node.path, 'name']];
    const twin = this.nodes.get(name);
    if (twin)
      this.problems.error(path, `${titleOf(node)} has the name of an earlier ${KINDS[twin.list]}`, 'rename one');
    else if (RESERVED_NAMES.includes(name.toLowerCase()))
      this.problems.error(path, `the name ${quote(name)} is reserved`, 'choose another');
    else this.nodes.set(name, node);
  }

  private checkTarget(holder: string, path: Path, target: string, isServed: boolean): void {
    const node = this.nodes.get(target);
    const fail = (message: string, fix?: string): void => this.problems.error(path, `${holder} ${message}`, fix);
    if (node === undefined && !this.stages.has(target) && target !== DROP && target !== FORWARD) {
      const guess = this.problems.wantsGuesses
        ? didYouMean(target, [...this.nodes.keys(), ...this.stages.keys(), DROP, FORWARD])
        : undefined;
      fail(`leads to ${quote(target)}, which is not in this chain`, guess ?? 'add it, or name drop or forward');
    } else if (isServed && node?.list !== 'schedulers') {
      fail(
        `leads to ${quote(target)}, but the kernel can do nothing more to a packet that has been queued`,
        'name a scheduler, or remove next',
      );
    } else if (!isServed && node?.list === 'schedulers') {
      fail(`leads straight to ${titleOf(node)}`, 'put a queue between them');
    } else if (node?.list === 'classifiers') {
      fail(
        `leads to ${titleOf(node)}, which is only a part of its stage`,
        'give the classifiers a stage, and name that',
      );
    }
  }

  /** Loops, chains without end, and what no packet reaches. */
  private checkPaths(): void {
    const [done, trail] = [new Set<Node>(), [] as Node[]];
    const visit = (node: Node): void => {
      if (done.has(node)) return;
      trail.push(node);
      for (const [key, target] of linksOf(node)) {
        for (const next of this.stages.get(target) ?? [this.nodes.get(target) ?? []].flat()) {
          const loop =
            trail.includes(next) && [...trail.slice(trail.indexOf(next)), next].map(({ entry }) => quote(entry.name));
          if (loop)
            this.problems.error(
              [...node.path, key],
              `${titleOf(node)} closes a loop: ${loop.join(' to ')}`,
              'let it lead on to a queue',
            );
          else if (trail.length >= MAX_LENGTH)
            this.problems.error(
              [...node.path, key],
              `${titleOf(node)} is the ${MAX_LENGTH}th element in a row, which is the limit`,
            );
          else visit(next);
        }
      }
      done.add(trail.pop() as Node);
    };
    const before = this.problems.found.length;
    for (const node of this.stages.get(this.start) ?? [this.nodes.get(this.start) ?? []].flat()) visit(node);
    if (this.problems.found.length > before) return;
    const fix =
      this.start === FORWARD
        ? 'add a classifier without a stage, or name the first element in start'
        : 'name it in a next, or delete it';
    for (const node of this.nodes.values()) {
      if (!done.has(node))
        this.problems.error([...node.path, 'name'], `${titleOf(node)} is unreachable: no packet is led to it`, fix);
    }
  }
}
