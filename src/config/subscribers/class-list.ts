// An interface's list of classes after an import.
import { quote } from '../../net/text.ts';
import { MAX_DEPTH } from '../../pipeline/model.ts';
import type { ClassEntry } from '../../policy/cbq/schema.ts';
import type { AddressLists } from './addresses.ts';
import type { Claim, Claims } from './claims.ts';
import { WAYS, type Way } from './columns.ts';
import { entryFor, withAddresses } from './entries.ts';
import type { Findings } from './findings.ts';
import { ADDRESS_KEY, families, familyOf, isGroup, isRoot, orderOf, type Draft } from './forest.ts';

type Drafts = Map<string, Draft>;

/** Keeps the listed classes, their ancestors, and a direction that the file says nothing of. */
function prune(drafts: Drafts, { claims, ways }: Claims): void {
  const listedWays = new Set<Way | undefined>([...claims.values()].map(({ way }) => way));
  const kept = new Set<string>();
  for (const start of claims.keys()) {
    let name: string | undefined = start;
    for (; name !== undefined && !kept.has(name); name = drafts.get(name)?.parent) kept.add(name);
  }
  for (const name of drafts.keys()) if (!kept.has(name) && listedWays.has(ways.get(name))) drafts.delete(name);
}

/** Gives each group its children's addresses, from the leaves up. */
function fillGroups(
  drafts: Drafts,
  before: readonly ClassEntry[],
  { claims, ways }: Claims,
  lists: AddressLists,
): void {
  const [childrenBefore, children] = [families(before), families(drafts.values())];
  const entriesBefore = new Map(before.map((entry) => [entry.name, entry]));
  const fill = (entry: Draft, depth: number): string[] => {
    const way = ways.get(entry.name) as Way;
    const key = ADDRESS_KEY[way];
    const below = depth > MAX_DEPTH || !drafts.has(entry.name) ? [] : (children.get(entry.name) ?? []);
    const theirs = below.flatMap((child) => fill(child, depth + 1));
    const [cells, was] = [claims.get(entry.name)?.subscriber.addresses, entriesBefore.get(entry.name)];
    const wanted =
      cells === undefined && was !== undefined
        ? isGroup(was, way, childrenBefore.get(was.name), lists)
        : !cells?.size && entry.match === undefined;
    if (theirs.length === 0 || !wanted || isRoot(entry)) return lists.inMatch(entry.match?.[key]);
    const start =
      was && isGroup(was, way, childrenBefore.get(was.name), lists) ? { ...entry, match: was.match } : entry;
    drafts.set(entry.name, withAddresses(start, way, [...new Set(theirs)], lists));
    return theirs;
  };
  for (const root of [...drafts.values()].filter(isRoot)) fill(root, 1);
}

function takesAll({ match = {} }: Draft, lists: AddressLists): boolean {
  const isWholeFamily = (item: string): boolean => item.endsWith('/0');
  return Object.entries(match).every(
    ([key, value]) => key === 'operator' || (/^(src|dst)$/.test(key) && lists.inMatch(value).some(isWholeFamily)),
  );
}

/** A class that is new to its parent goes before the sibling that takes everything; otherwise at the end. */
function inOrder(drafts: Drafts, claims: Claims['claims'], lists: AddressLists): Draft[] {
  const isNewcomer = (entry: Draft): boolean => {
    const claim = claims.get(entry.name);
    if (claim === undefined || takesAll(entry, lists)) return false;
    const { existing } = claim;
    return existing === undefined || familyOf(existing) !== familyOf(entry) || takesAll(existing, lists);
  };
  const position = new Map([...drafts.keys()].map((name, at) => [name, at]));
  const inFront = new Map<string, Draft[]>();
  const moved = new Set<string>();
  for (const siblings of families(drafts.values()).values()) {
    const at = siblings.findIndex((entry) => takesAll(entry, lists));
    const catchAll = siblings[at];
    if (catchAll === undefined) continue;
    const late = siblings.slice(at + 1).filter(isNewcomer);
    late.sort((a, b) => (position.get(a.name) ?? 0) - (position.get(b.name) ?? 0));
    const order = orderOf(catchAll);
    inFront.set(
      catchAll.name,
      late.map((entry) => (orderOf(entry) > order ? { ...entry, order } : entry)),
    );
    for (const { name } of late) moved.add(name);
  }
  return [...drafts.values()].flatMap((it) => (moved.has(it.name) ? [] : [...(inFront.get(it.name) ?? []), it]));
}

/** Warns of what a list seldom means to do. */
function warnOfSurprises(drafts: Drafts, { claims, ways }: Claims, findings: Findings): void {
  for (const { name, way, existing, subscriber } of claims.values()) {
    const [entry, { row, addresses }] = [drafts.get(name) as Draft, subscriber];
    if (isRoot(entry) || entry.parent === undefined) continue;
    if (entry.match === undefined && !addresses?.size && (existing === undefined || existing.match !== undefined)) {
      const message = `${quote(row.name.text)} has no addresses, so it takes every packet that its siblings leave`;
      findings.warn(row.addresses[0] ?? row.name, message, 'list some, or write "any" if that is meant');
    }
    if (existing === undefined && row[`${way}-max`] === undefined) {
      const message = 'with no column of maximums, this is a guarantee and not a limit';
      findings.warn(row[way] ?? row.name, message, `add a column ${way}-max to set one`, `no ${way}-max`);
    }
  }
  for (const way of WAYS) {
    const roots = [...drafts.values()].filter((entry) => isRoot(entry) && ways.get(entry.name) === way);
    const changed = roots.map(({ name }) => claims.get(name)).find((it): it is Claim => !!it && !it.existing?.match);
    if (changed === undefined || roots.some(({ match }) => match === undefined)) continue;
    const { row } = changed.subscriber;
    const message = 'every root has addresses, so the packets of all other addresses are dropped';
    findings.warn(row.addresses[0] ?? row.name, message, 'add a root with none if that is not meant');
  }
}

export function classList(
  before: readonly ClassEntry[],
  claims: Claims,
  options: { prune: boolean; lists: AddressLists },
  findings: Findings,
): Draft[] {
  const { lists } = options;
  const drafts: Drafts = new Map(before.map((entry) => [entry.name, entry]));
  for (const claim of claims.claims.values()) drafts.set(claim.name, entryFor(claim, lists));
  if (options.prune) prune(drafts, claims);
  fillGroups(drafts, before, claims, lists);
  warnOfSurprises(drafts, claims, findings);
  return inOrder(drafts, claims.claims, lists);
}
