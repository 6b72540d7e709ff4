// Divides a policy between nftables and the tree's eBPF filter. nftables gets one level of classes, in which a path
// stands for all that it cannot do itself.
import { createHash } from 'node:crypto';
import { explain, isRefusal, Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { elementsFrom, endOf, needsRed, policyKey } from '../pipeline/model.ts';
import type { ClassTree, Count, Drop, Element, Ending, Meter, Policy } from '../pipeline/model.ts';
import { casesOf, followers, type Outcome, type Setting } from '../pipeline/outcomes.ts';
import { countOf, dropsOf, SORTS, type Counted, type Machine } from './plan.ts';

export interface Paths {
  readonly tree: ClassTree;
  /** By the name that each path has in the tree. */
  readonly outcomes: ReadonlyMap<string, Outcome>;
  /** The paths, and the cells that they use, with their sorts. */
  readonly numbered: ReadonlyMap<string, string>;
  /** Whether the filter rewrites packets, which is after all classifying. */
  readonly remarks: boolean;
}

export const counterAt = (it: Count<Outcome> | Drop): string =>
  it.kind === 'drop' ? dropsOf(it.class) : countOf(it.name, it.colour);

/** A meter keeps its tokens for as long as it keeps its name and its parameters. */
export const bucketOf = ({ name, type, committed, second }: Meter<Outcome>): string =>
  ['\tbucket', name, type, committed.rate, committed.burstBytes, second.rate, second.burstBytes].join('\t');

/** Where a path leads a packet that conforms, and that no test of its ToS octet picks out. */
export function usualEnd(outcome: Outcome): ReturnType<typeof endOf> {
  if (outcome.kind === 'enqueue' || outcome.kind === 'drop') return outcome;
  return usualEnd(outcome.kind === 'tos' ? outcome.no : (followers(outcome)[0] as Outcome));
}

/** For a class, the numbers that nftables gives its packets: its own, and those of the paths that lead to it. */
export function numbersOf({ outcomes }: Paths, { classes }: Counted): (name: string) => number[] {
  const paths = new Map<string | undefined, string[]>();
  for (const [path, outcome] of outcomes) {
    const end = usualEnd(outcome).class;
    if (!paths.get(end)?.push(path)) paths.set(end, [path]);
  }
  return (name) => [name, ...(paths.get(name) ?? [])].map((it) => classes.get(it)?.leaf ?? 0);
}

const dependsOnTos = (it: Element): boolean =>
  it.kind === 'remark' ||
  (it.kind === 'classify' && it.rules.some(({ match }) => match.conditions.some(({ box }) => box.tos)));

function needOf(outcome: Outcome): string {
  if (outcome.kind === 'meter') return `the meter ${quote(outcome.name)}`;
  if (outcome.kind === 'count' && (outcome.isAskedFor || outcome.next.kind === 'remark'))
    return `the action ${quote(outcome.name)}`;
  if (outcome.kind === 'enqueue') return `the droppers of ${quote(outcome.class)}`;
  return 'next' in outcome ? needOf(outcome.next) : 'a mark';
}

class Divider {
  readonly outcomes = new Map<string, Outcome>();
  readonly numbered = new Map<string, string>();
  remarks = false;
  private readonly digests = new Map<Outcome, string>();
  /** The queues whose packets must be told their dropper. */
  private readonly sorted: ReadonlySet<string>;

  constructor(
    private readonly policy: Policy,
    private readonly setting: Setting,
    private readonly canMeter: boolean,
  ) {
    this.sorted = new Set(
      policy.classes.flatMap((it) => (needsRed(it.droppers) && !it.droppers?.[0]?.seesAll ? it.name : [])),
    );
  }

  endingOf(outcome: Outcome): Ending {
    const plain = this.plain(outcome);
    if (plain) return plain;
    if (!this.canMeter) {
      throw new Refusal(
        `${needOf(outcome)} on ${policyKey(this.policy)} needs eBPF, which only real root may load`,
        'run Weir as root, outside a user namespace',
      );
    }
    const name = `\tpath\t${this.digest(outcome)}`;
    this.outcomes.set(name, outcome);
    this.numbered.set(name, SORTS.path);
    return { kind: 'enqueue', class: name };
  }

  /** What nftables can do alone. It remarks by the class, and only a class tree has one remark for each. */
  private plain(outcome: Outcome): Ending | undefined {
    if (outcome.kind === 'count') return this.canMeter || outcome.isAskedFor ? undefined : this.plain(outcome.next);
    if (outcome.kind === 'enqueue') return this.sorted.has(outcome.class) ? undefined : outcome;
    if (outcome.kind !== 'remark') return outcome.kind === 'drop' ? outcome : undefined;
    const { next } = outcome;
    return this.policy.language !== 'diffserv' && this.setting.isSettled && next.kind === 'enqueue'
      ? { ...outcome, next }
      : undefined;
  }

  /** Of all but a meter's parameters, so that a change of those leaves nftables alone. Notes the cells on its way. */
  private digest(outcome: Outcome): string {
    const known = this.digests.get(outcome);
    if (known !== undefined) return known;
    const own: unknown[] = [outcome.kind];
    if (outcome.kind === 'count' || outcome.kind === 'drop') {
      own.push(counterAt(outcome));
      this.numbered.set(counterAt(outcome), SORTS.counter);
    } else if (outcome.kind === 'meter') {
      own.push(outcome.name);
      this.numbered.set(bucketOf(outcome), SORTS.bucket);
    } else if (outcome.kind === 'remark') {
      own.push(outcome.tos, outcome.mask);
      this.remarks = true;
    } else {
      own.push(
        ...(outcome.kind === 'tos'
          ? outcome.octets.flatMap(({ from, to }) => [from, to])
          : [outcome.class, outcome.dropper]),
      );
    }
    const text = [...own, ...followers(outcome).map((it) => this.digest(it))].join('\n');
    const digest = createHash('sha256').update(text).digest('base64').slice(0, 16);
    this.digests.set(outcome, digest);
    return digest;
  }
}

export function dividePolicy(policy: Policy, setting: Setting, { features }: Machine): Paths {
  if (policy.isTree && (setting.isSettled || ![...elementsFrom(policy.entry)].some(dependsOnTos))) {
    return { tree: policy.entry as ClassTree, outcomes: new Map(), numbered: new Map(), remarks: false };
  }
  let cases;
  try {
    cases = casesOf(policy.entry, setting);
  } catch (error) {
    throw isRefusal(error) ? new Refusal(`the kernel cannot express ${policyKey(policy)}: ${explain(error)}`) : error;
  }
  const divider = new Divider(policy, setting, features.has('metering'));
  const rules = cases.map(({ box, outcome }) => ({
    name: '',
    match: { operator: 'and', conditions: [{ key: '', written: '', box }] } as const,
    next: divider.endingOf(outcome),
  }));
  const { outcomes, numbered, remarks } = divider;
  return {
    tree: { kind: 'classify', rules: rules.slice(0, -1), otherwise: rules.at(-1)?.next as Ending },
    outcomes,
    numbered,
    remarks,
  };
}
