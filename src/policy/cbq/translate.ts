// The cbq language as a pure function to the pipeline.
import { grouped } from '../../net/text.ts';
import { MATCH_ALL } from '../../pipeline/match.ts';
import {
  DIRECTIONS,
  type Classifier,
  type Enqueue,
  type Policy,
  type Rule,
  type TrafficClass,
} from '../../pipeline/model.ts';
import type { Context } from '../context.ts';
import { LIMITS } from '../limits.ts';
import { markBits } from '../mark.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { checkEffect, checkRates, checkReach, childrenRate } from './checks.ts';
import { DEFAULT_PRIORITY, type CbqSection, type ClassEntry } from './schema.ts';
import { plantForest, type ClassNode } from './tree.ts';

/** The least guarantee among siblings, which those without one weigh as. */
function lightest(siblings: readonly ClassNode[]): number | undefined {
  const least = siblings.reduce((low, { entry }) => Math.min(low, entry.rate || Infinity), Infinity);
  return least === Infinity ? undefined : least;
}

function trafficClass(node: ClassNode, parent: TrafficClass | undefined, siblingWeight: number): TrafficClass {
  const { rate = 0, 'max-rate': maxRate, bounded = false, priority, queue, description } = node.entry;
  const ownRate = Math.max(0, rate - childrenRate(node));
  return {
    name: node.name,
    parent: parent?.name,
    description,
    rate,
    maxRate,
    ceiling: parent === undefined || bounded ? rate : Math.min(parent.ceiling, maxRate ?? Infinity),
    ownRate,
    weight: ownRate || (lightest(node.children) ?? siblingWeight),
    priority: priority ?? parent?.priority ?? DEFAULT_PRIORITY,
    queue: queue ?? parent?.queue,
  };
}

/** What becomes of a packet that ends in the class. */
function ending({ entry }: ClassNode, { name, ceiling }: TrafficClass): Classifier['otherwise'] {
  if (ceiling === 0) return { kind: 'drop', class: name };
  const enqueue: Enqueue = { kind: 'enqueue', class: name };
  return entry.mark === undefined ? enqueue : { kind: 'remark', ...markBits(entry.mark), next: enqueue };
}

function translateTree(roots: readonly ClassNode[], problems: Problems): Pick<Policy, 'entry' | 'classes'> {
  const classes: TrafficClass[] = [];
  const rulesFor = (siblings: readonly ClassNode[], parentNode?: ClassNode, parent?: TrafficClass): Rule[] => {
    checkReach(parentNode, siblings, problems);
    // Siblings that all lack a guarantee weigh as their parent's own traffic does.
    const siblingWeight = lightest(siblings) ?? parent?.weight ?? 0;
    return siblings.map((node) => {
      const own = trafficClass(node, parent, siblingWeight);
      checkEffect(node, own, problems);
      classes.push(own);
      const otherwise = ending(node, own);
      const next: Rule['next'] =
        node.children.length === 0
          ? otherwise
          : { kind: 'classify', rules: rulesFor(node.children, node, own), otherwise };
      return { name: node.name, match: node.match ?? MATCH_ALL, next };
    });
  };
  return { entry: { kind: 'classify', rules: rulesFor(roots), otherwise: { kind: 'drop' } }, classes };
}

function readNode(entry: Salvaged<ClassEntry>, path: Path, { matches, problems }: Context): ClassNode {
  const where = [...path, 'match'];
  const match = entry.match === undefined ? MATCH_ALL : matches.read(entry.match, where);
  // What is left of a faulty match takes too much, and would seem to hide its siblings.
  const trusted = !problems.isDamaged(entry) && !problems.isDamaged(entry.match);
  return { name: entry.name ?? '(unnamed)', entry, path, match: trusted ? match : undefined, children: [] };
}

export function translateCbq(section: Salvaged<CbqSection>, context: Context): Policy[] {
  const { problems } = context;
  const interfaces = Object.entries(section);
  if (interfaces.length > LIMITS.interfaces) {
    problems.errorInKey(['cbq'], `${interfaces.length} interfaces have classes; the limit is ${LIMITS.interfaces}`);
    return [];
  }
  const total = interfaces.reduce((sum, [, settings]) => sum + (settings?.classes?.length ?? 0), 0);
  if (total > LIMITS.classes) {
    problems.errorInKey(['cbq'], `there are ${grouped(total)} classes in all; the limit is ${grouped(LIMITS.classes)}`);
    return [];
  }
  return interfaces.flatMap(([name, settings = {}]) => {
    const framing = context.framing(name, settings, ['cbq', name]);
    const nodes = (settings.classes ?? []).flatMap((entry, index) =>
      entry === undefined ? [] : [readNode(entry, ['cbq', name, 'classes', index], context)],
    );
    const forest = plantForest(nodes, problems);
    for (const node of nodes) checkRates(node, problems);
    return DIRECTIONS.filter((direction) => forest[direction].length > 0).map((direction) => ({
      interface: name,
      direction,
      framing,
      ...translateTree(forest[direction], problems),
    }));
  });
}
