// A name in a match stands for the addresses that DNS has given for it.
import type { Address } from '../net/address.ts';
import { range, union } from '../net/ranges.ts';
import { hasDomains, type Condition } from './match.ts';
import type { Pipeline } from './model.ts';
import { mapMatches } from './rewrite.ts';

export function withDomains(pipeline: Pipeline, addressesOf: (pattern: string) => Iterable<Address>): Pipeline {
  if (!pipeline.domains) return pipeline;
  const widen = (condition: Condition): Condition => {
    const { box, domains } = condition;
    if (!domains) return condition;
    const known = union(domains.patterns.flatMap((it) => Array.from(addressesOf(it), (address) => range(address))));
    const all = union([...(box[domains.end] ?? []), ...known]);
    return { ...condition, box: { [domains.end]: all }, domains: { ...domains, known } };
  };
  return mapMatches(pipeline, (match) =>
    hasDomains(match) ? { ...match, conditions: match.conditions.map(widen) } : match,
  );
}
