// Finds the cell behind each problem of the configuration that an import would make.
import type { Problem } from '../../policy/problems.ts';
import type { Claim, Claims } from './claims.ts';
import type { Findings, Place } from './findings.ts';
import type { Draft } from './forest.ts';

export interface Imported {
  readonly classes: readonly Draft[];
  readonly claims: Claims['claims'];
}

function cellFor({ way, subscriber: { row, addresses } }: Claim, [key, , item]: Problem['path']): Place | undefined {
  if (key === 'rate') return row[way] ?? row[`${way}-max`];
  if (key === 'max-rate') return row[`${way}-max`] ?? row[way];
  if (key === 'match') return [...(addresses?.values() ?? [])][typeof item === 'number' ? item : 0];
  return key === 'parent' || key === 'priority' || key === 'description' ? row[key] : undefined;
}

/** The listed child that asks most of a parent's rate. */
function greediestChild({ classes, claims }: Imported, parent: string): Claim | undefined {
  const children = classes.filter((entry) => entry.parent === parent && claims.has(entry.name));
  return claims.get(children.sort((a, b) => (b.rate ?? 0) - (a.rate ?? 0))[0]?.name ?? '');
}

/** What no row has caused is placed at `end`. `isOld` says whether the running configuration has a warning too. */
export function blame(
  problems: readonly Problem[],
  byInterface: ReadonlyMap<string, Imported>,
  { end, isOld }: { end: Place; isOld: (problem: Problem) => boolean },
  findings: Findings,
): void {
  const hadErrors = findings.failed;
  for (const problem of problems) {
    const { severity, path, message, fix } = problem;
    const [section, device, , index, ...inside] = path;
    const imported = section === 'cbq' ? byInterface.get(String(device)) : undefined;
    const entry = typeof index === 'number' ? imported?.classes[index] : undefined;
    const claim = entry && imported?.claims.get(entry.name);
    // A faulty cell leaves its key out, and a faulty address is in its group's list too. Both have been reported.
    if (hadErrors && claim !== undefined && inside.length === 0) continue;
    if (severity === 'error' && inside.length > 2 && inside[0] === 'match' && !claim?.subscriber.addresses?.size)
      continue;
    if (claim === undefined && severity === 'warning' && isOld(problem)) continue;
    const culprit =
      claim ?? (imported && entry && inside[0] === 'rate' ? greediestChild(imported, entry.name) : undefined);
    findings.add(severity, culprit ? (cellFor(culprit, inside) ?? culprit.subscriber.row.name) : end, message, fix);
  }
}
