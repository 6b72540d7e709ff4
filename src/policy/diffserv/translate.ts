// The diffserv language as a pure function to the pipeline.
import { explain, isRefusal, Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { MATCH_ALL, matchWith, type Match } from '../../pipeline/match.ts';
import {
  DIRECTIONS,
  elementsFrom,
  type Colour,
  type Direction,
  type Element,
  type Policy,
} from '../../pipeline/model.ts';
import { casesOf } from '../../pipeline/outcomes.ts';
import { findShadows } from '../../pipeline/shadows.ts';
import type { Context } from '../context.ts';
import { LIMITS } from '../limits.ts';
import { markBits } from '../mark.ts';
import type { Path, Salvaged } from '../problems.ts';
import { checkDroppers, readDroppers } from './droppers.ts';
import { FIRST_STAGE, Graph, titleOf, type Node, type NodeOf } from './graph.ts';
import { bucketsOf, checkMeter } from './meters.ts';
import { Schedule } from './schedulers.ts';
import { DROP, FORWARD, LISTS, type Chain, type DiffservSection } from './schema.ts';

/** Builds the elements of a sound graph, each once. */
class Builder {
  private readonly built = new Map<string, Element>();

  constructor(
    private readonly graph: Graph,
    private readonly context: Context,
  ) {}

  /** `dropper` is the one that the packet has passed. */
  at(name = FORWARD, dropper?: string): Element {
    const key = `${name}\n${dropper ?? ''}`;
    if (!this.built.has(key)) this.built.set(key, this.build(name, dropper));
    return this.built.get(key) as Element;
  }

  private build(name: string, dropper: string | undefined): Element {
    if (name === DROP) return { kind: 'count', name, next: { kind: 'drop' } };
    const [stage, node] = [this.graph.stages.get(name), this.graph.nodes.get(name)];
    if (stage) return this.classifier(name, stage);
    if (node?.list === 'meters') return this.meter(node);
    if (node?.list === 'droppers') return this.at(node.entry.next, name);
    if (node?.list !== 'actions') return { kind: 'enqueue', class: name, ...(dropper !== undefined && { dropper }) };
    const { mark, count, drop } = node.entry;
    const next: Element = drop ? { kind: 'drop' } : this.at(node.entry.next, dropper);
    return {
      kind: 'count',
      name,
      isAskedFor: count === true,
      next: mark === undefined ? next : { kind: 'remark', ...markBits(mark), next },
    };
  }

  private meter(node: NodeOf<'meters'>): Element {
    const { name, violate } = node.entry;
    const branch = (colour: Colour): Element => ({ kind: 'count', name, colour, next: this.at(node.entry[colour]) });
    const [conform, exceed] = [branch('conform'), branch('exceed')];
    return {
      ...bucketsOf(node),
      branches: { conform, exceed, violate: violate === undefined ? exceed : branch('violate') },
    };
  }

  private classifier(stage: string, members: readonly NodeOf<'classifiers'>[]): Element {
    const { matches, schedules, problems } = this.context;
    const written = members.map((node): Match | undefined =>
      node.entry.match ? matches.read(node.entry.match, node) : MATCH_ALL,
    );
    // A match that has lost a faulty key looks wider than it is.
    for (const [at, earlier] of findShadows(problems.failed ? [] : written).shadowed) {
      const [node, names] = [members[at] as Node, earlier.map((it) => quote(members[it]?.entry.name ?? ''))];
      problems.warn(
        [...node.path, 'name'],
        `${titleOf(node)} gets no packet: ${names.join(' with ')} takes all that it matches`,
        'list it first, or give it a higher precedence',
      );
    }
    const rules = members.map(({ entry: { name, next } }, at) => ({
      name,
      match: matchWith(written[at] ?? MATCH_ALL, schedules.active),
      next: { kind: 'count', name, next: this.at(next) } as const,
    }));
    const otherwise = rules.find((_, at) => written[at] === MATCH_ALL)?.next ?? this.at(FORWARD);
    return { kind: 'classify', stage: stage === FIRST_STAGE ? undefined : stage, rules, otherwise };
  }
}

function checkAction(node: NodeOf<'actions'>, { problems }: Context): void {
  const { mark, count, drop, next } = node.entry;
  if (mark === undefined && !count && !drop)
    problems.error(node.path, `${titleOf(node)} does nothing`, 'give it mark, count or drop');
  if (drop && (mark ?? next) !== undefined)
    problems.error(
      [...node.path, 'drop'],
      `${titleOf(node)} drops, so its mark or next would do nothing`,
      'remove them',
    );
}

/** Checks that follow names would blame what a faulty element has only lost. */
function isWhole(chain: Salvaged<Chain>, { problems }: Context): chain is Chain {
  const isSound = (it: object | undefined): boolean => it !== undefined && !problems.isDamaged(it);
  return isSound(chain) && LISTS.every((list) => chain[list]?.every(isSound) ?? true);
}

function translateChain(
  chain: Chain,
  path: Path,
  direction: Direction,
  mtu: number,
  context: Context,
): Pick<Policy, 'entry' | 'classes'> | undefined {
  const { problems } = context;
  const before = problems.found.length;
  const graph = new Graph(chain, path, problems);
  const isLinked = graph.check();
  if (chain.rate === 0) problems.error([...path, 'rate'], 'the rate is 0', 'to pass nothing, set start: drop');
  for (const node of graph.all('meters')) checkMeter(node, mtu, problems);
  for (const node of graph.all('actions')) checkAction(node, context);
  if (!isLinked) {
    checkDroppers(graph, mtu, problems);
    for (const node of graph.all('classifiers')) if (node.entry.match) context.matches.read(node.entry.match, node);
    return undefined;
  }
  const schedule = new Schedule(graph, readDroppers(graph, mtu, problems), problems);
  const entry = new Builder(graph, context).at(graph.start);
  schedule.lay(
    direction,
    [...elementsFrom(entry)].some((it) => it.kind === 'enqueue' && it.class === FORWARD),
  );
  if (problems.found.slice(before).some(({ severity }) => severity === 'error')) return undefined;
  const express = (): unknown => {
    try {
      return casesOf(entry, { isSettled: true, isPort: false });
    } catch (error) {
      throw isRefusal(error) ? new Refusal(`the kernel cannot express this chain: ${explain(error)}`) : error;
    }
  };
  return problems.attempt(path, express, true) === undefined ? undefined : { entry, classes: schedule.classes };
}

export function translateDiffserv(section: Salvaged<DiffservSection>, context: Context): Policy[] {
  const interfaces = Object.entries(section);
  if (interfaces.length > LIMITS.interfaces) {
    context.problems.errorInKey(
      ['diffserv'],
      `${interfaces.length} interfaces have chains; the limit is ${LIMITS.interfaces}`,
    );
    return [];
  }
  return interfaces.flatMap(([name, settings = {}]) => {
    const framing = context.framing(name, settings, ['diffserv', name]);
    return DIRECTIONS.flatMap((direction): Policy[] => {
      const [chain, path] = [settings[direction], ['diffserv', name, direction]];
      const made =
        chain && isWhole(chain, context) && translateChain(chain, path, direction, context.mtuOf(name), context);
      return made ? [{ interface: name, direction, language: 'diffserv', framing, isTree: false, ...made }] : [];
    });
  });
}
