// Queues and schedulers as classes. Only the classes that hold packets compete, by guarantee first, then by priority,
// then by weight. So a scheduler hands on as a guarantee all the rate that it is sure of, and numbers its priorities
// among those of the whole chain.
import { formatRate, MAX_RATE, MIN_RATE, type BitsPerSecond } from '../../net/rate.ts';
import { MAX_DEPTH, type Direction, type Dropper, type TrafficClass } from '../../pipeline/model.ts';
import type { Problems } from '../problems.ts';
import { titleOf, type Graph, type NodeOf } from './graph.ts';
import { FORWARD } from './schema.ts';
import { fractionOf } from './values.ts';

type Input = NodeOf<'queues' | 'schedulers'>;

const RATE_KEYS = ['min-rate', 'max-rate'] as const;
const LAST_PRIORITY = 7;
/** Each level rounds its share down to a whole bit. */
const ROUNDING: BitsPerSecond = MAX_DEPTH;

/** What a scheduler gives one of its inputs. */
interface Portion {
  readonly guarantee: BitsPerSecond;
  /** Its part of what is spare at its priority, on the scale of rates. */
  readonly weight: number;
  readonly priority: number;
  /** It shares its priority with a sibling, of its own or of an ancestor's. */
  readonly hasRivals: boolean;
}

const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);

export class Schedule {
  readonly classes: TrafficClass[] = [];
  private readonly inputs = new Map<string | undefined, Input[]>();

  constructor(
    private readonly graph: Graph,
    private readonly droppers: ReadonlyMap<string, readonly Dropper[]>,
    private readonly problems: Problems,
  ) {
    for (const node of [...graph.all('queues'), ...graph.all('schedulers')]) {
      if (!this.inputs.get(node.entry.next)?.push(node)) this.inputs.set(node.entry.next, [node]);
    }
  }

  /** `hasForward` adds the queue of the packets that are led to none. It gets what the others leave. */
  lay(direction: Direction, hasForward: boolean): void {
    const last = this.inputs.get(undefined) ?? [];
    const [only] = last.length === 1 && !hasForward ? last : [];
    const rate = this.graph.chain.rate ?? (only && this.rateOf(only, 'max-rate')) ?? MAX_RATE;
    const root = this.add(direction, undefined, { guarantee: rate, weight: rate, priority: 1, hasRivals: false }, rate);
    this.classes[0] = { ...root, ownRate: 0, isScheduler: true };
    const next = this.serve(undefined, root, { guarantee: rate, weight: rate, priority: 1, hasRivals: false }, 2);
    if (hasForward)
      this.add(FORWARD, root, {
        guarantee: last.length > 0 ? 0 : rate,
        weight: rate,
        priority: next,
        hasRivals: false,
      });
    if (next - Number(!hasForward) > LAST_PRIORITY) {
      this.problems.warn(
        this.graph.path,
        `the chain has more than ${LAST_PRIORITY} priorities, so the lowest share one`,
        'give some queues the same',
      );
    }
  }

  private rateOf(node: Input, key: 'min-rate' | 'max-rate'): BitsPerSecond | undefined {
    const [written, { rate = MAX_RATE }] = [node.entry[key], this.graph.chain];
    return typeof written === 'string' ? Math.round(rate * fractionOf(written)) : written;
  }

  /** What a priority scheduler must keep for an input. HTB honours a queue's guarantee whatever is left above it. */
  private promiseTo(node: Input): BitsPerSecond {
    const own = this.rateOf(node, 'min-rate') ?? 0;
    if (node.list === 'queues' || node.entry.method !== 'priority') return own;
    const below = sum((this.inputs.get(node.entry.name) ?? []).map((it) => this.promiseTo(it)));
    const most = Math.min(this.rateOf(node, 'max-rate') ?? MAX_RATE, this.graph.chain.rate ?? MAX_RATE);
    // More than it may send is its inputs' fault, and is reported there.
    return below > most ? own : Math.max(own, below);
  }

  private add(
    name: string,
    parent: TrafficClass | undefined,
    portion: Portion,
    maxRate?: BitsPerSecond,
    more = {},
  ): TrafficClass {
    const ceiling = Math.min(maxRate ?? Infinity, parent?.ceiling ?? Infinity);
    const rate = Math.min(Math.floor(portion.guarantee), ceiling);
    const made = {
      ...{ name, parent: parent?.name, description: undefined, rate, maxRate, ceiling, ownRate: rate },
      ...{
        weight: Math.max(MIN_RATE, portion.weight),
        priority: Math.min(portion.priority, LAST_PRIORITY),
        queue: undefined,
      },
      ...more,
    };
    this.classes.push(made);
    return made;
  }

  private check(
    scheduler: NodeOf<'schedulers'> | undefined,
    inputs: readonly Input[],
    { ceiling, rate }: TrafficClass,
    leastOf: (node: Input) => BitsPerSecond,
  ): void {
    const title = scheduler ? titleOf(scheduler) : 'the line';
    let promised = 0;
    for (const node of inputs) {
      const fail = (key: string, message: string, fix?: string): void =>
        this.problems.error([...node.path, key], message, fix);
      const [least, most = Infinity] = [leastOf(node), this.rateOf(node, 'max-rate')];
      const relative = RATE_KEYS.find((key) => typeof node.entry[key] === 'string');
      const tiny = RATE_KEYS.find((key) => (this.rateOf(node, key) ?? MIN_RATE) < MIN_RATE);
      if (relative && this.graph.chain.rate === undefined)
        fail(relative, `${titleOf(node)} has a percentage, and the chain has no rate`, 'set the rate');
      else if (tiny)
        fail(tiny, `the ${tiny} of ${titleOf(node)} is below the least of ${formatRate(MIN_RATE)}`, 'raise it');
      else if (most < least) fail('max-rate', `the max-rate of ${titleOf(node)} is below its min-rate`);
      else if (promised <= ceiling && (promised += least) > ceiling)
        fail(
          'min-rate',
          `with ${titleOf(node)}, the min-rates of ${title} exceed its ${formatRate(ceiling)}`,
          'lower one',
        );
      if (most > ceiling && most < Infinity && !this.problems.failed) {
        this.problems.warn(
          [...node.path, 'max-rate'],
          `${titleOf(node)} cannot reach its max-rate: ${title} allows ${formatRate(ceiling)}`,
          'lower or remove it',
        );
      }
      if (node.entry.priority !== undefined && scheduler && scheduler.entry.method !== 'priority') {
        this.problems.warn(
          [...node.path, 'priority'],
          `the priority of ${titleOf(node)} has no effect, as ${title} is weighted`,
          'remove it',
        );
      }
    }
    if (scheduler?.entry.method === 'priority' && promised > rate + ROUNDING && !this.problems.failed) {
      this.problems.error(
        scheduler.path,
        `the min-rates of ${title} add up to ${formatRate(promised)}, but it is sure of only ${formatRate(rate)}`,
        'lower them, or raise the min-rate of each scheduler from it to the line',
      );
    }
  }

  /** Lays out the inputs of a scheduler, or of the line, which is a priority scheduler. Returns the next free priority. */
  private serve(
    scheduler: NodeOf<'schedulers'> | undefined,
    own: TrafficClass,
    portion: Portion,
    depth: number,
  ): number {
    const inputs = this.inputs.get(scheduler?.entry.name) ?? [];
    const isWeighted = scheduler !== undefined && scheduler.entry.method !== 'priority';
    const leastOf = (node: Input): number => (isWeighted ? (this.rateOf(node, 'min-rate') ?? 0) : this.promiseTo(node));
    this.check(scheduler, inputs, own, leastOf);
    const rankOf = ({ entry }: Input): number => (isWeighted ? 0 : (entry.priority ?? 0));
    const ranks = [...new Set(inputs.map(rankOf))].sort((a, b) => b - a);
    if (scheduler && ranks.length > 1 && portion.hasRivals && own.rate === 0 && !this.problems.failed) {
      this.problems.error(
        scheduler.path,
        `the kernel cannot keep the priorities of ${titleOf(scheduler)} within a share that is not guaranteed`,
        'give a min-rate to each scheduler from it to the line',
      );
    }
    const spare = Math.max(0, own.rate - sum(inputs.map(leastOf)));
    let priority = portion.priority;
    for (const rank of ranks) {
      const band = inputs.filter((it) => rankOf(it) === rank);
      const lightest = Math.min(...band.map((it) => leastOf(it) || Infinity), MAX_RATE);
      // Those without a min-rate must not take from the others'.
      const left = (own.ceiling - sum(band.map(leastOf))) / band.filter((it) => leastOf(it) === 0).length;
      const weightOf = (node: Input): number => leastOf(node) || Math.max(MIN_RATE, Math.min(lightest, left));
      const [total, first] = [sum(band.map(weightOf)), priority];
      for (const node of band) {
        const part = weightOf(node) / total;
        const guarantee = isWeighted ? own.rate * part : leastOf(node) + (rank === ranks[0] ? spare * part : 0);
        const given = {
          guarantee,
          weight: portion.weight * part,
          priority: first,
          hasRivals: portion.hasRivals || band.length > 1,
        };
        priority = Math.max(priority, this.place(node, own, given, depth));
      }
    }
    return priority;
  }

  private place(node: Input, parent: TrafficClass, portion: Portion, depth: number): number {
    const [{ name, description }, maxRate] = [node.entry, this.rateOf(node, 'max-rate')];
    if (node.list === 'queues') {
      this.add(name, parent, portion, maxRate, {
        description,
        queue: node.entry.queue,
        droppers: this.droppers.get(name),
      });
      return portion.priority + 1;
    }
    if (depth < MAX_DEPTH)
      return this.serve(
        node,
        this.add(name, parent, portion, maxRate, { description, ownRate: 0, isScheduler: true }),
        portion,
        depth + 1,
      );
    this.problems.error(
      node.path,
      `${titleOf(node)} is nested deeper than the ${MAX_DEPTH - 2} schedulers that the kernel allows`,
    );
    return portion.priority;
  }
}
