// The class of a packet, by the lookups that the kernel makes: quick at any size, and with no reasons.
import { derived } from '../net/derived.ts';
import { firstReaching } from '../net/ranges.ts';
import { decide, type Decision, type Question } from './decision.ts';
import { holdsMac } from './hosts.ts';
import { alternativesOf, boxesOf, inBox, type Condition, type Packet } from './match.ts';
import { remarked, type Classifier, type Element, type Policy } from './model.ts';

export interface Classified {
  readonly class: string | undefined;
  /** It is dropped whatever a meter may say. */
  readonly isForbidden: boolean;
  readonly tos: number;
}

const decisionOf = derived(({ rules }: Classifier) =>
  decide(rules.flatMap(({ match }, result) => boxesOf(match).map((box) => ({ box, result })))),
);

function answer(question: Question, packet: Packet): number | undefined {
  if (question.kind === 'test') return inBox(question.box, packet) ? question.result : undefined;
  if (question.kind === 'earliest')
    return question.results[Math.min(...question.groups.map((it) => follow(it, packet) ?? Infinity))];
  const value = packet[question.field];
  if (value === undefined) return undefined;
  const branch = question.branches[firstReaching(question.branches, BigInt(value))];
  if (branch === undefined || branch.from > value) return undefined;
  return typeof branch.then === 'number' ? branch.then : follow(branch.then, packet);
}

function follow(decision: Decision, packet: Packet): number | undefined {
  for (const question of decision) {
    const result = answer(question, packet);
    if (result !== undefined) return result;
  }
  return undefined;
}

/** For a packet without MAC addresses, which conforms to every meter. */
export function classify(policy: Policy, arriving: Packet): Classified {
  let [packet, isMetered] = [arriving, false];
  let element: Element = policy.entry;
  while (element.kind !== 'enqueue' && element.kind !== 'drop') {
    if (element.kind === 'classify') {
      element = element.rules[follow(decisionOf(element), packet) ?? -1]?.next ?? element.otherwise;
    } else if (element.kind === 'meter') {
      [element, isMetered] = [element.branches.conform, true];
    } else {
      if (element.kind === 'remark') packet = { ...packet, tos: remarked(packet.tos, element) };
      element = element.next;
    }
  }
  return { class: element.class, isForbidden: element.kind === 'drop' && !isMetered, tos: packet.tos };
}

const isLearnt = (it: Condition): boolean =>
  it.domains !== undefined ||
  holdsMac(it.box.src) ||
  holdsMac(it.box.dst) ||
  alternativesOf(it).some(({ tests, verdict }) => tests ?? verdict);

/** The rules that ask what a tuple does not tell, or not yet, with all that each would take whatever the answer. */
const learningRulesOf = derived(({ rules }: Classifier) =>
  rules.flatMap(({ match, next }, at) => {
    if (!match.conditions.some(isLearnt)) return [];
    const conditions = match.operator === 'or' ? [] : match.conditions.filter((it) => !isLearnt(it));
    return { at, next, boxes: boxesOf({ ...match, conditions }) };
  }),
);

/** Whether a packet may pass, now or once more is known of it, such as the addresses of a domain. */
export function mayPass(element: Element, packet: Packet): boolean {
  if (element.kind === 'drop') return false;
  if (element.kind === 'enqueue' || element.kind === 'meter') return true;
  if (element.kind === 'remark') return mayPass(element.next, { ...packet, tos: remarked(packet.tos, element) });
  if (element.kind !== 'classify') return mayPass(element.next, packet);
  const taken = follow(decisionOf(element), packet) ?? element.rules.length;
  return (
    mayPass(element.rules[taken]?.next ?? element.otherwise, packet) ||
    learningRulesOf(element).some(
      ({ at, next, boxes }) => at < taken && boxes.some((box) => inBox(box, packet)) && mayPass(next, packet),
    )
  );
}
