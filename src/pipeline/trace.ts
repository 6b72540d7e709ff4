// The reference classifier: slow, plain, and the definition of what the kernel must do.
import { formatAddressRange } from '../net/address.ts';
import { ECN_BITS } from '../net/header-fields.ts';
import { Refusal } from '../net/refusal.ts';
import { didYouMean, quote } from '../net/text.ts';
import { traceAcl, type AclTrace } from './acl.ts';
import { hasFirewall, traceFirewall, type FirewallTrace } from './firewall.ts';
import { verdictFor } from './inspection.ts';
import { alternativesOf, inBox, type Condition, type Packet } from './match.ts';
import { COLOURS, PRECOLOURED, remarked } from './model.ts';
import type { Colour, Direction, Element, Meter, Pipeline, Policy, Rule } from './model.ts';
import { mapMatches } from './rewrite.ts';
import type { Place } from './tests.ts';

export interface KeyResult {
  readonly key: string;
  readonly wanted: string;
  readonly matched: boolean;
  /** For a key with domain names, what they stand for now. */
  readonly addresses?: readonly string[];
  /** It asks for bytes or content, which only the question can vouch for. */
  readonly readsData?: true;
}

export interface Attempt {
  readonly name: string;
  readonly note?: string | undefined;
  readonly matched: boolean;
  readonly operator: 'and' | 'or';
  readonly keys: readonly KeyResult[];
}

/** The siblings that were tried under one parent, up to the one that matched. */
export interface Level {
  /** Null for the roots. In a chain, the name of the stage. */
  readonly parent: string | null;
  readonly tried: readonly Attempt[];
}

/** A named element that a packet passes, or what happens to it. */
export type Hop =
  | { readonly kind: 'element' | 'dropper' | 'queue'; readonly name: string }
  | { readonly kind: 'meter'; readonly name: string; readonly colour: Colour }
  | { readonly kind: 'mark'; readonly tos: number }
  | { readonly kind: 'drop' };

export interface PolicyTrace {
  readonly interface: string;
  readonly direction: Direction;
  readonly language: Policy['language'];
  readonly levels: readonly Level[];
  readonly path: readonly Hop[];
  /** Null when the packet matched no root. */
  readonly class: string | null;
  readonly verdict: 'forward' | 'drop';
  /** The ToS octet as the packet arrives and as it leaves. */
  readonly tosBefore: number;
  readonly tosAfter: number;
}

export interface Branch {
  readonly verdict: 'forward' | 'drop';
  readonly classes: readonly { readonly interface: string; readonly direction: Direction; readonly name: string }[];
  readonly policies: readonly PolicyTrace[];
}

/** It is the branch in which each meter gives the packet the best colour that it can have. */
export interface Trace extends Branch {
  /** Every way that it may go, if it meets a meter. */
  readonly branches?: readonly Branch[];
  /** If there is a firewall and the packet opens a connection. `verdict` is for one that the firewall lets through. */
  readonly firewall?: FirewallTrace;
  /** The same for the ACL. */
  readonly acl?: AclTrace;
}

/** The interfaces that a packet arrives on and leaves by, and its VLAN on each where that is not the packet's own. */
export interface Route extends Readonly<Record<Direction, string>> {
  readonly vlans?: Readonly<Partial<Record<Direction, number>>>;
  /** The VLAN devices that stand over them. */
  readonly devices?: Readonly<Record<Direction, string>>;
}

/** A key's result in words: "dst-port is not 443", "schedule night is not active". */
export function explainKey({ key, wanted, matched }: KeyResult): string {
  const verb = matched ? 'is' : 'is not';
  if (key === 'except-schedule') return `schedule ${wanted} ${matched ? 'is not' : 'is'} active`;
  if (key === 'filter') return `filter ${wanted} ${matched ? 'matches' : 'does not match'}`;
  return key === 'schedule' ? `schedule ${wanted} ${verb} active` : `${key} ${verb} ${wanted}`;
}

function tryKey(condition: Condition, packet: Packet): KeyResult {
  const { key, written, domains } = condition;
  const result = { key, wanted: written, matched: alternativesOf(condition).some((box) => inBox(box, packet)) };
  if (alternativesOf(condition).some((box) => box.verdict ?? box.tests?.some(({ kind }) => kind === 'bytes')))
    return { ...result, readsData: true };
  return domains ? { ...result, addresses: domains.known?.map(formatAddressRange) ?? [] } : result;
}

function attempt({ name, note, match }: Rule, packet: Packet): Attempt {
  const keys = match.conditions.map((it) => tryKey(it, packet));
  const matched =
    match.operator === 'or' && keys.length > 0 ? keys.some((key) => key.matched) : keys.every((key) => key.matched);
  return { name, ...(note && { note }), matched, operator: match.operator, keys };
}

/** Ways past this many are left out. */
const MOST_BRANCHES = 81;

type Choose = (possible: readonly Colour[]) => Colour;
const best: Choose = ([first = 'conform']) => first;

function possibleColours({ type, isColourAware, committed, second }: Meter, tos: number): Colour[] {
  const came = (colour: keyof typeof PRECOLOURED): boolean =>
    isColourAware && PRECOLOURED[colour].some((it) => it === tos >> ECN_BITS);
  const atBest = came('violate') ? 2 : Number(came('exceed'));
  if (type === 'token-bucket') return COLOURS.slice(Math.min(atBest, 1), 2);
  // One of an srTCM's buckets may have no room, and then never gives its colour.
  const room = { conform: committed.burstBytes, exceed: second.burstBytes, violate: Infinity };
  return COLOURS.slice(atBest).filter((it) => room[it] > 0);
}

export function tracePolicy(policy: Policy, packet: Packet, choose = best): PolicyTrace {
  const [levels, path]: [Level[], Hop[]] = [[], []];
  let element: Element = policy.entry;
  let parent: string | null = null;
  let tos = packet.tos;
  while (element.kind !== 'enqueue' && element.kind !== 'drop') {
    if (element.kind === 'meter') {
      const colour = choose(possibleColours(element, tos));
      path.push({ kind: 'meter', name: element.name, colour });
      element = element.branches[colour];
    } else if (element.kind === 'classify') {
      const tried: Attempt[] = [];
      levels.push({ parent: policy.language === 'diffserv' ? (element.stage ?? null) : parent, tried });
      const winner: Rule | undefined = element.rules.find((rule) => {
        const result = attempt(rule, { ...packet, tos });
        tried.push(result);
        return result.matched;
      });
      parent = winner?.name ?? parent;
      element = winner?.next ?? element.otherwise;
    } else {
      if (element.kind === 'remark') path.push({ kind: 'mark', tos: (tos = remarked(tos, element)) });
      else if (element.colour === undefined && element.name !== 'drop')
        path.push({ kind: 'element', name: element.name });
      element = element.next;
    }
  }
  if (element.kind === 'enqueue' && element.dropper !== undefined)
    path.push({ kind: 'dropper', name: element.dropper });
  path.push(element.kind === 'drop' ? { kind: 'drop' } : { kind: 'queue', name: element.class });
  return {
    interface: policy.interface,
    direction: policy.direction,
    language: policy.language,
    levels,
    path,
    class: element.class ?? null,
    verdict: element.kind === 'drop' ? 'drop' : 'forward',
    tosBefore: packet.tos,
    tosAfter: tos,
  };
}

function follow(pipeline: Pipeline, route: Route, packet: Packet, choose: Choose): Branch {
  const policies: PolicyTrace[] = [];
  for (const direction of ['input', 'output'] as const) {
    const policy = pipeline.policies.find((it) => it.direction === direction && it.interface === route[direction]);
    const before = policies.at(-1);
    if (policy === undefined || before?.verdict === 'drop') continue;
    const [tos, vlan] = [before?.tosAfter ?? packet.tos, route.vlans?.[direction] ?? packet.vlan];
    policies.push(tracePolicy(policy, { ...packet, tos, vlan }, choose));
  }
  return {
    verdict: policies.at(-1)?.verdict ?? 'forward',
    classes: policies.flatMap((it) =>
      it.class === null ? [] : [{ interface: it.interface, direction: it.direction, name: it.class }],
    ),
    policies,
  };
}

/** Follows the packet once for each sequence of colours. */
function allBranches(followWith: (choose: Choose) => Branch): Branch[] {
  const branches: Branch[] = [];
  const waiting: Colour[][] = [[]];
  for (let given; branches.length < MOST_BRANCHES && (given = waiting.pop());) {
    const [told, chosen] = [given, [] as Colour[]];
    const choose: Choose = (possible) => {
      const colour = told[chosen.length];
      if (colour === undefined)
        waiting.push(
          ...possible
            .slice(1)
            .map((it) => [...chosen, it])
            .reverse(),
        );
      chosen.push(colour ?? best(possible));
      return colour ?? best(possible);
    };
    branches.push(followWith(choose));
  }
  return branches;
}

/** The content tests that the named filters stand for. Refuses a name that no rule could ask about. */
function testsOf(pipeline: Pipeline, names: ReadonlySet<string>): Set<number> {
  const known = new Set(pipeline.inspection?.filters.keys());
  mapMatches(pipeline, (match) => {
    for (const test of match.conditions.flatMap(alternativesOf).flatMap(({ tests = [] }) => tests))
      if (test.kind === 'bytes') known.add(test.filter);
    return match;
  });
  const unknown = [...names].find((name) => !known.has(name));
  if (unknown !== undefined)
    throw new Refusal(`no rule has a filter ${quote(unknown)} with content or OMPC`, didYouMean(unknown, known));
  return new Set([...names].flatMap((name) => pipeline.inspection?.filters.get(name) ?? []));
}

/** Follows a forwarded packet through the input policy and then the output policy, which sees any remarking. */
export function trace(pipeline: Pipeline, route: Route, asked: Packet): Trace {
  const { router, inspection, acl } = pipeline;
  const routed = (name: string): string => router.interfaces.find((it) => it.name === name)?.master ?? name;
  const placeOf = (direction: Direction): Place => ({
    names: [route[direction], routed(route[direction]), route.devices?.[direction] ?? []].flat(),
    vlan: route.vlans?.[direction] ?? asked.vlan,
  });
  const matched = asked.filters && testsOf(pipeline, asked.filters);
  const entry = pipeline.policies.find(({ language }) => language === 'bwm')?.entry;
  const placed = { ...asked, places: { in: placeOf('input'), out: placeOf('output') } };
  const verdict = inspection && matched && entry && verdictFor(inspection, entry, () => placed, matched)?.number;
  const packet = { ...placed, verdict };

  const branches = allBranches((choose) => follow(pipeline, route, packet, choose));
  const first = branches[0] as Branch;
  const isBridged = route.input !== route.output && routed(route.input) === routed(route.output);
  return {
    ...first,
    ...(first.policies.some(({ path }) => path.some(({ kind }) => kind === 'meter')) && { branches }),
    ...(hasFirewall(router) &&
      !isBridged && { firewall: traceFirewall(router, routed(route.input), routed(route.output), packet) }),
    ...(acl && !isBridged && { acl: traceAcl(acl, packet) }),
  };
}
