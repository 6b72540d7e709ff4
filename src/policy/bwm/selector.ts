// The packets that a rule, or a policy of the ACL, takes.
import type * as z from 'zod';
import { range, type Ranges } from '../../net/ranges.ts';
import { holdsMac } from '../../pipeline/hosts.ts';
import { matchWith, MATCH_ALL, NO_PACKET, WAY, type Condition, type Match } from '../../pipeline/match.ts';
import type { Passage } from '../../pipeline/tests.ts';
import type { Context } from '../context.ts';
import type { Path } from '../problems.ts';
import type { Groups } from './groups.ts';
import type { RULE_DIRECTIONS } from './schema.ts';
import type { selectorKeys } from './selector-schema.ts';
import type { Service, Services } from './services.ts';
import { mirror, outsideNat } from './views.ts';

type Written = z.output<z.ZodObject<typeof selectorKeys>>;

export interface Setting extends Context {
  readonly groups: Groups;
  readonly services: Services;
}

export interface Selector {
  /** A packet meets all conditions of any one of these. The filter's are not among them. */
  readonly choices: readonly (readonly Condition[])[];
  readonly filter: { readonly name: string; readonly service: Service } | undefined;
  readonly isAfterNat: boolean;
  readonly isTimed: boolean;
}

export const crossing = (passage: Passage, written: string, names: readonly string[], isAmong = true): Condition => ({
  key: `the way ${passage}`,
  written,
  box: { tests: [{ kind: 'interface', passage, names, isAmong }] },
});

export const arrivingIn = (written: string, vlans: Ranges): Condition => ({
  key: 'the VLAN coming in',
  written,
  box: { tests: [{ kind: 'vlan', passage: 'in', vlans }] },
});

/** None if any part is faulty. */
export function readSelector(entry: Written, path: Path, setting: Setting): Selector | undefined {
  const { problems, matches, schedules, groups, services } = setting;
  const parts: (Condition | undefined)[] = [];
  for (const key of ['src', 'dst'] as const) {
    const written = entry[key];
    if (written === undefined || /^any$/i.test(String(written))) continue;
    const set = matches.readAddresses(written, [...path, key], groups.macs.values);
    parts.push(set && { key, written: [written].flat().join(', '), box: { [key]: set } });
  }
  const { 'port-group': portGroup, 'vlan-group': vlanGroup } = entry;
  if (portGroup !== undefined) {
    const names = groups.ports.at([...path, 'port-group'], portGroup);
    parts.push(names && crossing('in', portGroup, names));
  }
  if (vlanGroup !== undefined) {
    const vlans = groups.vlans.at([...path, 'vlan-group'], vlanGroup);
    parts.push(vlans && arrivingIn(vlanGroup, vlans));
  }
  for (const key of ['schedule', 'except-schedule'] as const) {
    const written = entry[key];
    if (written === undefined) continue;
    const holds = schedules.active.has(written) === (key === 'schedule');
    const use = (): Condition => (schedules.use(written), { key, written, box: holds ? {} : NO_PACKET });
    parts.push(problems.attempt([...path, key], use));
  }
  const match = entry.match ? matches.read(entry.match, { path }) : MATCH_ALL;
  const service = entry.filter === undefined ? [] : services.at([...path, 'filter'], entry.filter);
  if (!match || !service || !parts.every((it) => it !== undefined)) return undefined;

  const isAfterNat = entry['classification-point'] === 'after-nat';
  const { operator, conditions } = matchWith(match, schedules.active);
  if (
    isAfterNat &&
    [...parts, ...conditions].some(({ box, domains }) => domains ?? [box.src, box.dst].some(holdsMac))
  ) {
    const message = 'domains and MAC addresses stand for hosts inside NAT';
    problems.error([...path, 'classification-point'], message, 'remove this key');
  }
  const choices = operator === 'or' && conditions.length > 0 ? conditions.map((it) => [it]) : [conditions];
  return {
    choices: choices.map((chosen) => [...parts, ...chosen]),
    filter: entry.filter === undefined ? undefined : { name: entry.filter, service },
    isAfterNat,
    isTimed: [...parts, ...conditions].some(({ key }) => key.endsWith('schedule')),
  };
}

const running = (way: keyof typeof WAY): Condition => ({
  key: 'the sender',
  written: way === 'original' ? 'the opener' : 'the end that was called',
  box: { way: [range(WAY[way])] },
});

/** The matches for the packets from src to dst, and for those that come back. */
export function matchesOf(
  { choices, filter, isAfterNat }: Selector,
  direction: (typeof RULE_DIRECTIONS)[number],
  verdictsOf?: (filters: readonly string[]) => Ranges,
): { readonly forth: Match[]; readonly back: Match[] } {
  const [box = NO_PACKET, ...others] = (filter?.service ?? []).map((it) =>
    verdictsOf && it.contents.length > 0 ? { ...it.box, verdict: verdictsOf(it.contents) } : it.box,
  );
  const filtering = filter ? [{ key: 'filter', written: filter.name, box, ...(others.length > 0 && { others }) }] : [];
  const matches = (way: keyof typeof WAY): Match[] =>
    choices.map((chosen) => {
      const turned = way === 'reply' ? [...chosen, ...filtering].map(mirror) : [...chosen, ...filtering];
      const conditions = isAfterNat ? turned.map(outsideNat) : turned;
      return { operator: 'and', conditions: direction === 'session' ? [...conditions, running(way)] : conditions };
    });
  return { forth: matches('original'), back: direction === 'one-way' ? [] : matches('reply') };
}
