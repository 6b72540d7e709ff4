// The cbq language as a pure function to the pipeline.
import { count, grouped } from '../../net/text.ts';
import { MATCH_ALL, matchWith } from '../../pipeline/match.ts';
import { DIRECTIONS, type Direction, type Policy, type Rule, type TrafficClass } from '../../pipeline/model.ts';
import type { Watch } from '../../pipeline/state.ts';
import type { Context } from '../context.ts';
import { LIMITS } from '../limits.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { autoEntries, checkAutoClass, growthOf } from './auto-class.ts';
import { checkEffect, checkInputKeys, checkRates } from './checks.ts';
import { checkDuring } from './during.ts';
import { ending } from './ending.ts';
import { ceilingOf, peakOf, ratesWith } from './rates.ts';
import { checkReach } from './reach.ts';
import { DEFAULT_PRIORITY, type CbqSection, type ClassEntry } from './schema.ts';
import { ClassNode, plantForest } from './tree.ts';
import { tuningOf } from './tuning.ts';
import { checkWatching } from './watching.ts';

type Active = ReadonlySet<string>;

interface Setting {
  readonly active: Active;
  readonly direction: Direction;
}

/** The least guarantee among siblings, which those without one weigh as. */
function lightest(siblings: readonly ClassNode[], active: Active): number | undefined {
  const least = siblings.reduce((low, { entry }) => Math.min(low, ratesWith(entry, active).rate || Infinity), Infinity);
  return least === Infinity ? undefined : least;
}

function watchOf(node: ClassNode, above: Watch | undefined, direction: Direction): Watch | undefined {
  const { entry } = node;
  const accounts = entry['connection-accounting'] ?? above?.accounts;
  const synProtect = entry['syn-protect'] ?? above?.synProtect;
  const [growth, isAuto, logsDrops] = [growthOf(node, direction), autoEntries.has(entry), entry['drop-events']];
  return growth || isAuto || logsDrops || accounts || synProtect
    ? { growth, isAuto, logsDrops, accounts, synProtect }
    : undefined;
}

function trafficClass(
  node: ClassNode,
  parent: TrafficClass | undefined,
  siblingWeight: number,
  { active, direction }: Setting,
): TrafficClass {
  const { priority, queue, description } = node.entry;
  const rates = ratesWith(node.entry, active);
  const promised = node.children.reduce((sum, { entry }) => sum + ratesWith(entry, active).rate, 0);
  const ownRate = Math.max(0, rates.rate - promised);
  return {
    name: node.name,
    parent: parent?.name,
    description,
    rate: rates.rate,
    maxRate: rates.maxRate,
    ceiling: ceilingOf(node.entry, rates, parent?.ceiling),
    ownRate,
    weight: ownRate || (lightest(node.children, active) ?? siblingWeight),
    priority: priority ?? parent?.priority ?? DEFAULT_PRIORITY,
    queue: queue ?? parent?.queue,
    tuning: tuningOf(node.entry),
    watch: watchOf(node, parent?.watch, direction),
  };
}

/** Warns of what has no effect at any time. */
function checkTree(roots: readonly ClassNode[], direction: Direction, problems: Problems): void {
  /** `above` is the most that the parent can reach. */
  const check = (siblings: readonly ClassNode[], depth: number, parent?: ClassNode, above?: number): void => {
    checkReach(parent, siblings, problems);
    for (const node of siblings) {
      const own = peakOf(node.entry, above);
      checkEffect(node, { own, above }, problems);
      if (node.entry['auto-class']) checkAutoClass(node, { direction, depth, peak: own }, problems);
      if (node.children.length > 0) check(node.children, depth + 1, node, own);
    }
  };
  check(roots, 1);
}

/** What each entry last became, so that an unchanged class is the same objects in the next pipeline. */
const translations = new WeakMap<object, { readonly own: TrafficClass; readonly rule: Rule }>();

/** For two translations of one entry, which cannot differ in anything else. */
function isSameClass(a: TrafficClass, b: TrafficClass): boolean {
  const hasSameRates =
    a.rate === b.rate && a.maxRate === b.maxRate && a.ceiling === b.ceiling && a.ownRate === b.ownRate;
  return (
    a.watch === b.watch &&
    hasSameRates &&
    a.weight === b.weight &&
    a.priority === b.priority &&
    a.queue === b.queue &&
    a.parent === b.parent
  );
}

function leadsTo({ next }: Rule, rules: readonly Rule[] | undefined): boolean {
  if (next.kind !== 'classify') return rules === undefined;
  return next.rules.length === rules?.length && next.rules.every((rule, at) => rule === rules[at]);
}

function translateTree(roots: readonly ClassNode[], setting: Setting): Pick<Policy, 'entry' | 'isTree' | 'classes'> {
  const { active } = setting;
  const classes: TrafficClass[] = [];
  let isTree = true;
  const rulesFor = (siblings: readonly ClassNode[], parent?: TrafficClass): Rule[] => {
    // Siblings that all lack a guarantee weigh as their parent's own traffic does.
    const siblingWeight = lightest(siblings, active) ?? parent?.weight ?? 0;
    return siblings.map((node) => {
      const was = translations.get(node.entry);
      const fresh = trafficClass(node, parent, siblingWeight, setting);
      const own = was !== undefined && isSameClass(was.own, fresh) ? was.own : fresh;
      classes.push(own);
      const match = matchWith(node.match ?? MATCH_ALL, active);
      const rules = node.children.length === 0 ? undefined : rulesFor(node.children, own);
      let rule = was?.rule;
      const isMetered = node.entry['borrow-mark'] !== undefined;
      isTree &&= !isMetered;
      if (
        isMetered ||
        rule?.match !== match ||
        (was?.own.ceiling === 0) !== (own.ceiling === 0) ||
        !leadsTo(rule, rules)
      ) {
        const otherwise = ending(node, own);
        rule = {
          name: node.name,
          match,
          next: rules === undefined ? otherwise : { kind: 'classify', rules, otherwise },
        };
      }
      if (own !== was?.own || rule !== was.rule) translations.set(node.entry, { own, rule });
      return rule;
    });
  };
  const rules = rulesFor(roots);
  return { entry: { kind: 'classify', rules, otherwise: { kind: 'drop' } }, isTree, classes };
}

function readNodes(entries: Salvaged<ClassEntry[]>, path: Path, { matches, problems }: Context): ClassNode[] {
  const nodes: ClassNode[] = [];
  entries.forEach((entry, index) => {
    if (entry === undefined) return;
    const node = new ClassNode(entry, path, index);
    const match = entry.match === undefined ? MATCH_ALL : matches.read(entry.match, node);
    // What is left of a faulty match takes too much, and would seem to hide its siblings.
    if (!problems.isDamaged(entry) && !problems.isDamaged(entry.match)) node.match = match;
    nodes.push(node);
  });
  return nodes;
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
  const planted = interfaces.map(([name, settings = {}]) => {
    const framing = context.framing(name, settings, ['cbq', name]);
    const all = readNodes(settings.classes ?? [], ['cbq', name, 'classes'], context);
    const { 'max-classes': most = Infinity } = settings;
    if (all.length > most) {
      problems.error(
        ['cbq', name, 'max-classes'],
        `${name} would have ${count(all.length, 'class', 'classes')}, and max-classes allows ${grouped(most)}`,
        'raise it, or delete classes',
      );
    }
    const forest = plantForest(all, problems);
    checkInputKeys(forest.input, problems);
    const nodes = forest.idle.size > 0 ? all.filter((node) => !forest.idle.has(node)) : all;
    for (const node of nodes) checkRates(node, problems);
    return { name, framing, nodes, forest };
  });
  checkWatching(section, context);
  checkDuring(
    planted.map(({ nodes }) => nodes),
    context,
  );
  return planted.flatMap(({ name, framing, forest }) =>
    DIRECTIONS.filter((direction) => forest[direction].length > 0).map((direction): Policy => {
      if (!context.isChecked) checkTree(forest[direction], direction, problems);
      return {
        interface: name,
        direction,
        language: 'cbq',
        framing,
        ...translateTree(forest[direction], { active: context.schedules.active, direction }),
      };
    }),
  );
}
