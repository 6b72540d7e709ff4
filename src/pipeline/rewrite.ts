import type { Match } from './match.ts';
import { byColour, type Drop, type Element, type Enqueue, type Pipeline } from './model.ts';

/** A pipeline with its matches changed. A rule that leads to no change stays the same object. */
export function mapMatches(pipeline: Pipeline, inMatch: (match: Match) => Match): Pipeline {
  const changed = new Map<Element, Element>();
  const copy = (it: Exclude<Element, Enqueue | Drop>): Element => {
    if (it.kind === 'meter') return { ...it, branches: byColour((colour) => inElement(it.branches[colour])) };
    if (it.kind !== 'classify') return { ...it, next: inElement(it.next) };
    const rules = it.rules.map((rule) => {
      const [match, next] = [inMatch(rule.match), inElement(rule.next)];
      return match === rule.match && next === rule.next ? rule : { ...rule, match, next };
    });
    return { ...it, rules, otherwise: inElement(it.otherwise) };
  };
  const inElement = (it: Element): Element => {
    if (it.kind === 'enqueue' || it.kind === 'drop') return it;
    if (!changed.has(it)) changed.set(it, copy(it));
    return changed.get(it) as Element;
  };
  const { policies, router, acl } = pipeline;
  const judges = acl?.policies.map((it) => ({
    ...it,
    opening: it.opening.map(inMatch),
    answering: it.answering.map(inMatch),
  }));
  return {
    ...pipeline,
    policies: policies.map((policy) => ({ ...policy, entry: inElement(policy.entry) })),
    router: { ...router, rules: router.rules.map((rule) => ({ ...rule, match: inMatch(rule.match) })) },
    ...(acl && judges && { acl: { ...acl, policies: judges } }),
  };
}
