// The reference classifier: slow, plain, and the definition of what the kernel must do.
import { hasFirewall, traceFirewall, type FirewallTrace } from './firewall.ts';
import { inBox, type Packet } from './match.ts';
import type { Direction, Element, Pipeline, Policy, Rule } from './model.ts';

export interface KeyResult {
  readonly key: string;
  readonly wanted: string;
  readonly matched: boolean;
}

export interface Attempt {
  readonly name: string;
  readonly matched: boolean;
  readonly operator: 'and' | 'or';
  readonly keys: readonly KeyResult[];
}

/** The siblings that were tried under one parent, up to the one that matched. */
export interface Level {
  /** Null for the roots. */
  readonly parent: string | null;
  readonly tried: readonly Attempt[];
}

export interface PolicyTrace {
  readonly interface: string;
  readonly direction: Direction;
  readonly levels: readonly Level[];
  /** Null when the packet matched no root. */
  readonly class: string | null;
  readonly verdict: 'forward' | 'drop';
  /** The ToS octet as the packet arrives and as it leaves. */
  readonly tosBefore: number;
  readonly tosAfter: number;
}

export interface Trace {
  readonly verdict: 'forward' | 'drop';
  readonly classes: readonly { readonly interface: string; readonly direction: Direction; readonly name: string }[];
  readonly policies: readonly PolicyTrace[];
  /** If there is a firewall and the packet opens a connection. `verdict` is for one that the firewall lets through. */
  readonly firewall?: FirewallTrace;
}

/** The interfaces that a packet arrives on and leaves by, and its VLAN on each where that is not the packet's own. */
export interface Route extends Readonly<Record<Direction, string>> {
  readonly vlans?: Readonly<Partial<Record<Direction, number>>>;
}

/** A key's result in words: "dst-port is not 443", "schedule night is not active". */
export function explainKey({ key, wanted, matched }: KeyResult): string {
  const verb = matched ? 'is' : 'is not';
  return key === 'schedule' ? `schedule ${wanted} ${verb} active` : `${key} ${verb} ${wanted}`;
}

function attempt({ name, match }: Rule, packet: Packet): Attempt {
  const keys = match.conditions.map(({ key, written, box }) => ({ key, wanted: written, matched: inBox(box, packet) }));
  const matched =
    match.operator === 'or' && keys.length > 0 ? keys.some((key) => key.matched) : keys.every((key) => key.matched);
  return { name, matched, operator: match.operator, keys };
}

export function tracePolicy(policy: Policy, packet: Packet): PolicyTrace {
  const levels: Level[] = [];
  let element: Element = policy.entry;
  let parent: string | null = null;
  let tos = packet.tos;
  while (element.kind === 'classify' || element.kind === 'remark') {
    if (element.kind === 'remark') {
      tos = (tos & ~element.mask) | (element.tos & element.mask);
      element = element.next;
      continue;
    }
    const tried: Attempt[] = [];
    levels.push({ parent, tried });
    const winner: Rule | undefined = element.rules.find((rule) => {
      const result = attempt(rule, { ...packet, tos });
      tried.push(result);
      return result.matched;
    });
    parent = winner?.name ?? parent;
    element = winner?.next ?? element.otherwise;
  }
  return {
    interface: policy.interface,
    direction: policy.direction,
    levels,
    class: element.class ?? null,
    verdict: element.kind === 'drop' ? 'drop' : 'forward',
    tosBefore: packet.tos,
    tosAfter: tos,
  };
}

/** Follows a forwarded packet through the input policy and then the output policy, which sees any remarking. */
export function trace(pipeline: Pipeline, route: Route, packet: Packet): Trace {
  const policies: PolicyTrace[] = [];
  for (const direction of ['input', 'output'] as const) {
    const policy = pipeline.policies.find((it) => it.direction === direction && it.interface === route[direction]);
    const before = policies.at(-1);
    if (policy === undefined || before?.verdict === 'drop') continue;
    const [tos, vlan] = [before?.tosAfter ?? packet.tos, route.vlans?.[direction] ?? packet.vlan];
    policies.push(tracePolicy(policy, { ...packet, tos, vlan }));
  }
  const { router } = pipeline;
  const routed = (name: string): string => router.interfaces.find((it) => it.name === name)?.master ?? name;
  const isBridged = route.input !== route.output && routed(route.input) === routed(route.output);
  return {
    verdict: policies.at(-1)?.verdict ?? 'forward',
    classes: policies.flatMap((it) =>
      it.class === null ? [] : [{ interface: it.interface, direction: it.direction, name: it.class }],
    ),
    policies,
    ...(hasFirewall(router) &&
      !isBridged && { firewall: traceFirewall(router, routed(route.input), routed(route.output), packet) }),
  };
}
