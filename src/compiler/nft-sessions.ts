// The chains that `bwm` needs outside its policies.
import { derived } from '../net/derived.ts';
import { alternativesOf, type Match } from '../pipeline/match.ts';
import { rulesFrom, type Element, type Pipeline, type Policy } from '../pipeline/model.ts';
import type { Test } from '../pipeline/tests.ts';
import { writeAcl } from './nft-acl.ts';
import type { Site } from './nft-fields.ts';
import { writeInspection } from './nft-inspection.ts';
import type { ClassNotice } from './nft-notices.ts';
import { spareResets } from './nft-rule-actions.ts';
import type { TableBuilder } from './nft-table.ts';
import { markArrivals } from './nft-tests.ts';
import type { Link, TableFamily } from './plan.ts';

const placeTestsIn = (matches: readonly Match[]): Test[] =>
  matches
    .flatMap(({ conditions }) => conditions.flatMap(alternativesOf))
    .flatMap(({ tests = [] }) => tests.filter((it) => 'passage' in it));

const placeTestsFrom = derived((entry: Element) => placeTestsIn(rulesFrom(entry).map(({ match }) => match)));

const placeTestsOf = ({ language, entry }: Policy): Test[] => (language === 'bwm' ? placeTestsFrom(entry) : []);

/** None for a policy whose rules do not depend on the other interfaces. */
export function siteFor(policy: Policy, links: readonly Link[]): Site | undefined {
  if (placeTestsOf(policy).length === 0) return undefined;
  return links.map(({ name, index, vlan, master, bridge }) => ({ name, index, vlan, master, bridge }));
}

export function writeSessions(
  tables: Readonly<Record<TableFamily, TableBuilder>>,
  pipeline: Pipeline,
  links: readonly Link[],
  notices: Map<string, ClassNotice>,
): void {
  const { policies, acl, inspection } = pipeline;
  const judged = acl?.policies.flatMap(({ opening, answering }) => [...opening, ...answering]) ?? [];
  const tests = [...policies.flatMap(placeTestsOf), ...placeTestsIn(judged)];
  const names = tests.flatMap((it) => (it.kind === 'interface' && it.passage === 'in' && it.isAmong ? it.names : []));
  const isOnPort = (it: Policy): boolean => links.some(({ name, bridge }) => bridge && name === it.interface);
  if (names.length > 0)
    markArrivals(
      tables,
      [...new Set(names)],
      links,
      policies.some((it) => it.language === 'bwm' && isOnPort(it)),
    );
  if (acl) writeAcl(tables.inet, acl, links, notices);
  if (inspection) writeInspection(tables.inet, inspection);
  spareResets(tables.inet, pipeline);
}
