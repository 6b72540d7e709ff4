// Gives each queue its droppers. The kernel keeps a dropper inside its queue, which limits where one can stand.
import { grouped, quote } from '../../net/text.ts';
import type { Dropper } from '../../pipeline/model.ts';
import { LIMITS } from '../limits.ts';
import type { Problems } from '../problems.ts';
import { titleOf, type Graph, type NodeOf } from './graph.ts';
import { RANDOM_DEFAULTS } from './schema.ts';
import { fractionOf } from './values.ts';

/** RED keeps a length times its weight in 31 bits. */
const MAX_WEIGHTED_BYTES = 2 ** 30;
const RANDOM_KEYS = ['min-threshold', 'max-threshold', 'probability', 'weight', 'ecn'] as const;

/** The queue that a dropper leads to, with only marks between them. */
export function queueOf(graph: Graph, { entry }: NodeOf<'droppers'>): NodeOf<'queues'> | undefined {
  let node = graph.nodes.get(entry.next);
  while (node?.list === 'actions' && node.entry.mark !== undefined && !node.entry.count)
    node = graph.nodes.get(node.entry.next ?? '');
  return node?.list === 'queues' ? node : undefined;
}

function read(node: NodeOf<'droppers'>, mtu: number, problems: Problems): Dropper {
  const [{ entry, path }, title] = [node, titleOf(node)];
  const { name, type = 'tail', limit: limitBytes, 'min-threshold': minBytes, 'max-threshold': maxBytes } = entry;
  if (limitBytes < 2 * mtu) {
    problems.error(
      [...path, 'limit'],
      `the limit of ${title}, ${grouped(limitBytes)} bytes, is below twice the MTU`,
      `give at least ${grouped(2 * mtu)}; it counts bytes`,
    );
  }
  if (type !== 'random') {
    const key = RANDOM_KEYS.find((it) => entry[it] !== undefined);
    if (key)
      problems.errorInKey(
        [...path, key],
        `${title} is of the type ${type}, which has no ${key}`,
        'remove it, or set type: random',
      );
  } else if (minBytes === undefined || maxBytes === undefined) {
    problems.error(path, `${title} is random, and lacks min-threshold or max-threshold`, 'give both');
  } else {
    const { probability = RANDOM_DEFAULTS.probability, weight = RANDOM_DEFAULTS.weight, ecn: marksEcn = false } = entry;
    if (minBytes >= maxBytes || maxBytes > limitBytes)
      problems.error(
        [...path, 'max-threshold'],
        `the max-threshold of ${title} must be above its min-threshold, and at most its limit`,
      );
    if (!Number.isInteger(Math.log2(weight)))
      problems.error(
        [...path, 'weight'],
        `the weight of ${title} is not a power of two`,
        `try ${2 ** Math.round(Math.log2(weight))}`,
      );
    return {
      name,
      type,
      limitBytes,
      random: { minBytes, maxBytes, probability: fractionOf(probability), weight, marksEcn },
    };
  }
  return { name, type, limitBytes };
}

function checkTogether(queue: NodeOf<'queues'>, droppers: readonly Dropper[], graph: Graph, problems: Problems): void {
  const weight = droppers.find(({ random }) => random)?.random?.weight;
  if (queue.entry.queue !== undefined)
    problems.errorInKey(
      [...queue.path, 'queue'],
      `${titleOf(queue)} has a dropper, which decides its kind`,
      'remove the key',
    );
  droppers.forEach(({ name, type, limitBytes, random }, at) => {
    const node = graph.nodes.get(name) as NodeOf<'droppers'>;
    const fail = (message: string, fix?: string): void => problems.error(node.path, `${titleOf(node)} ${message}`, fix);
    if (at === LIMITS.droppersPerQueue) fail(`is one too many for ${titleOf(queue)}, which can have ${at}`);
    if (type === 'head' && droppers.length > 1)
      fail(`drops from the head of ${titleOf(queue)}, so the kernel allows no other dropper there`, 'use tail');
    if (random && random.weight !== weight)
      fail(`shares the average of ${titleOf(queue)} with a dropper of another weight`, 'give them the same');
    if (weight !== undefined && (random?.maxBytes ?? limitBytes) * weight >= MAX_WEIGHTED_BYTES)
      fail(`has a threshold too large for the kernel at a weight of ${weight}`, 'lower either');
  });
}

/** The checks that need no sound links. */
export function checkDroppers(graph: Graph, mtu: number, problems: Problems): void {
  for (const node of graph.all('droppers')) read(node, mtu, problems);
}

/** By the name of their queue. */
export function readDroppers(graph: Graph, mtu: number, problems: Problems): Map<string, Dropper[]> {
  const found = new Map<string, Dropper[]>();
  for (const node of graph.all('droppers')) {
    const [dropper, queue] = [read(node, mtu, problems), queueOf(graph, node)?.entry.name];
    if (queue !== undefined) found.set(queue, [...(found.get(queue) ?? []), dropper]);
    else
      problems.error(
        [...node.path, 'next'],
        `${titleOf(node)} leads to ${quote(node.entry.next)}, but the kernel can drop by length only at a queue's door`,
        'name a queue, and put counts and meters before the dropper',
      );
  }
  for (const [queue, droppers] of found)
    checkTogether(graph.nodes.get(queue) as NodeOf<'queues'>, droppers, graph, problems);
  return found;
}
