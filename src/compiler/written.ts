// A policy's rules depend on its matches, actions and numbers, and not on its rates. Most commits can keep them.
import { isDeepStrictEqual } from 'node:util';
import type { Match } from '../pipeline/match.ts';
import type { ClassTree, Ending } from '../pipeline/model.ts';
import { frameReaders, readers, type Site, type Vlans } from './nft-fields.ts';
import { INTERFACE } from './nft-hooks.ts';
import { writePolicy, type Classified, type PolicyRules } from './nft-policy.ts';
import { TableBuilder } from './nft-table.ts';
import type { Counted, Ruleset, TableFamily } from './plan.ts';
import { UNMATCHED } from './scheduler.ts';

interface Source {
  readonly policy: Classified;
  readonly place: Counted;
  readonly family: TableFamily;
  readonly vlans: Vlans['devices'];
  /** Only for a policy whose tests name interfaces or VLANs. */
  readonly site: Site | undefined;
}

export interface Written extends Source {
  readonly rules: PolicyRules;
  readonly table: Ruleset;
}

const minorIn = ({ place }: Source, name = UNMATCHED): number => place.classes.get(name)?.leaf ?? 0;

const sameMatch = (a: Match, b: Match): boolean =>
  a === b ||
  (a.operator === b.operator &&
    a.conditions.length === b.conditions.length &&
    a.conditions.every(({ box, others }, at) =>
      isDeepStrictEqual([box, others], [b.conditions[at]?.box, b.conditions[at]?.others]),
    ));

function givesSameRules(one: Source, other: Source): boolean {
  const same = (a: ClassTree | Ending, b: ClassTree | Ending): boolean => {
    if (a.kind === 'classify') {
      if (b.kind !== 'classify' || a.rules.length !== b.rules.length || !same(a.otherwise, b.otherwise)) return false;
      return a.rules.every(({ match, next }, at) => {
        const rule = b.rules[at];
        return rule !== undefined && sameMatch(match, rule.match) && same(next, rule.next);
      });
    }
    if (a.kind === 'remark') return b.kind === 'remark' && a.tos === b.tos && a.mask === b.mask && same(a.next, b.next);
    return b.kind === a.kind && minorIn(one, a.class) === minorIn(other, b.class);
  };
  return (
    one.family === other.family &&
    one.place.major === other.place.major &&
    isDeepStrictEqual([one.vlans, one.site], [other.vlans, other.site]) &&
    same(one.policy.entry, other.policy.entry)
  );
}

export function writeOnce(source: Source, last: Written | undefined): Written {
  if (last !== undefined && givesSameRules(last, source)) return { ...last, ...source };
  const { policy, place, family, vlans, site } = source;
  const table = new TableBuilder(family);
  const numbers = { major: place.major, minorOf: (name: string | undefined): number => minorIn(source, name) };
  const fields =
    family !== 'inet' ? frameReaders(family) : readers({ expression: INTERFACE[policy.direction], devices: vlans });
  return { ...source, rules: writePolicy(table, policy, numbers, { ...fields, site }), table };
}
