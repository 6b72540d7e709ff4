// The chains of one policy. A packet's priority is its place in the tree: each stage moves it one level down, and the
// last acts on it. Stages are separate base chains because the kernel allows only 16 nested jumps.
import { boxesOf, isOpen, onPort, type Condition } from '../pipeline/match.ts';
import { endOf, type ClassTree, type Direction, type Ending } from '../pipeline/model.ts';
import { decide } from '../pipeline/decision.ts';
import { classId } from './identifiers.ts';
import { followFirstFragment, remarkChain } from './nft-actions.ts';
import { DecisionWriter } from './nft-decision.ts';
import type { Readers } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';
import { counterName } from './plan.ts';

export interface PolicyRules {
  /** The rules of each level of classification. */
  readonly stages: readonly (readonly string[])[];
  readonly actions: readonly string[];
}

/** The part of a policy that nftables carries out. */
export interface Classified {
  readonly entry: ClassTree;
  readonly direction: Direction;
}

export interface Numbers {
  readonly major: number;
  /** The number of a class, or with no name, of the packets that match none. */
  readonly minorOf: (name: string | undefined) => number;
}

/** Leaves out a rule that takes every packet: its children, or its end, stand in its place. */
function flatten(classifier: ClassTree): ClassTree {
  const holds = ({ box }: Condition): boolean => isOpen(box);
  const at = classifier.rules.findIndex(
    ({ match: { operator, conditions } }) => conditions.every(holds) || (operator === 'or' && conditions.some(holds)),
  );
  const next = classifier.rules[at]?.next;
  if (next === undefined) return classifier;
  const rules = classifier.rules.slice(0, at);
  if (next.kind !== 'classify') return { kind: 'classify', rules, otherwise: next };
  const inner = flatten(next);
  return { kind: 'classify', rules: [...rules, ...inner.rules], otherwise: inner.otherwise };
}

/** Where a frame ends that matches no key at all. */
export function catchAllOf(entry: ClassTree): ReturnType<typeof endOf> {
  return endOf(flatten(entry));
}

export function writePolicy(
  table: TableBuilder,
  { entry, direction }: Classified,
  numbers: Numbers,
  readers: Readers,
): PolicyRules {
  const { major, minorOf } = numbers;
  const tree = `tree${major.toString(16)}`;
  const isPort = table.family !== 'inet';
  const minorAt = (element: ClassTree | Ending): number => minorOf(endOf(element).class);
  /** By depth, the chain to go on with for each class that has children. */
  const descents: Map<string, string>[] = [];
  const drops = new Map<string, string>();
  const remarks = new Map<string, string>();
  /** Several rules may lead to one class. */
  const written = new Set<ClassTree | Ending>();
  let readsPorts = false as boolean;

  const noteAction = (element: Ending): void => {
    if (element.kind === 'enqueue') return;
    const minor = minorAt(element);
    if (element.kind === 'remark') remarks.set(classId(major, minor), `jump ${remarkChain(table, element)}`);
    if (element.kind !== 'drop') return;
    table.counters.add(counterName(major, minor));
    drops.set(classId(major, minor), `"${counterName(major, minor)}"`);
  };

  const chainName = (classifier: ClassTree): string => `${tree}_class${minorAt(classifier).toString(16)}`;

  const writeLevel = (classifier: ClassTree, depth: number): string[] => {
    noteAction(classifier.otherwise);
    const entries = classifier.rules.flatMap((rule) => {
      const next = rule.next.kind === 'classify' ? flatten(rule.next) : rule.next;
      if (next.kind !== 'classify') {
        noteAction(next);
      } else if (!written.has(rule.next)) {
        written.add(rule.next);
        const rules = writeLevel(next, depth + 1);
        const descent = rules.length > 0 ? (descents[depth] ??= new Map()) : undefined;
        descent?.set(classId(major, minorAt(next)), `goto ${table.chain(chainName(next), rules)}`);
      }
      const result = major * 2 ** 16 + minorAt(next);
      const boxes = boxesOf(rule.match);
      return (isPort ? boxes.flatMap(onPort) : boxes).map((box) => ({ box, result }));
    });
    const decision = decide(entries);
    const writer = new DecisionWriter(table, readers, depth === 0 ? tree : chainName(classifier));
    // Below the first level the priority already names the parent.
    const isPreset = depth > 0 && decision.every(({ kind }) => kind === 'test');
    const rules = writer.write(decision, isPreset);
    readsPorts ||= writer.readsPorts;
    return isPreset ? rules : [...rules, `meta priority set ${classId(major, minorAt(classifier))}`];
  };

  const first = writeLevel(flatten(entry), 0);
  const byClass = (owner: string, value: 'verdict' | 'counter', elements: ReadonlyMap<string, string>): string =>
    table.hashed(`${tree}_${owner}`, { tag: 'class', key: 'meta priority', value }, elements);
  return {
    stages: [
      first,
      ...Array.from(descents, (descent: Map<string, string> | undefined, depth) =>
        descent ? [`meta priority vmap ${byClass(`level${depth + 2}`, 'verdict', descent)}`] : [],
      ),
    ],
    actions: [
      // On a port, control traffic is told by its ports too, and a flooded datagram has a class in each tree.
      ...(isPort || readsPorts ? followFirstFragment(table, isPort ? tree : direction) : []),
      ...(drops.size > 0 ? [`counter name meta priority map ${byClass('drop', 'counter', drops)} drop`] : []),
      ...(remarks.size > 0 ? [`meta priority vmap ${byClass('remark', 'verdict', remarks)}`] : []),
    ],
  };
}
