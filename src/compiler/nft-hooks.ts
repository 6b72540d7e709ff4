// The base chains, which hand each packet to the policies of its interfaces.
import { DIRECTIONS, MAX_DEPTH, type Direction, type ManagementPort } from '../pipeline/model.ts';
import { carryChain } from './nft-actions.ts';
import { exemptOwnTraffic } from './nft-control.ts';
import type { PolicyRules } from './nft-policy.ts';
import type { TableBuilder } from './nft-table.ts';
import type { Link } from './plan.ts';

export interface Hooked extends PolicyRules {
  readonly direction: Direction;
  readonly major: number;
  /** The interfaces whose packets the policy takes, as nft writes them. */
  readonly interfaces: readonly string[];
  /** The class of the gateway's own control traffic. */
  readonly control: string;
  readonly management: readonly ManagementPort[];
}

/** An interface as nft writes it. */
export const interfaceOf = ({ index, name }: Link): string => String(index ?? `"${name}"`);

export const INTERFACE = { input: 'meta iif', output: 'meta oif' } as const;

/**
 * Forwarded packets are classified after NAT is undone and before it is done, and after firewalls, which run at 0.
 * Each stage has the next priority.
 */
export const FIRST_PRIORITY = { input: 200, output: 220 } as const;
/** Up to this many interfaces are tested one by one. */
const MAX_TESTED = 3;

interface Target {
  readonly policy: Hooked;
  readonly rules: readonly string[];
}

function dispatch(table: TableBuilder, stage: string, targets: readonly Target[]): string[] {
  const chainOf = ({ major }: Hooked, rules: readonly string[]): string =>
    table.chain(`tree${major.toString(16)}_${stage}`, rules);
  const key = INTERFACE[(targets[0] as Target).policy.direction];
  if (targets.flatMap(({ policy }) => policy.interfaces).length > MAX_TESTED) {
    const elements = targets.flatMap(({ policy, rules }) =>
      policy.interfaces.map((name) => [name, `goto ${chainOf(policy, rules)}`] as const),
    );
    return [`${key} vmap ${table.hashed(stage, { tag: 'interface', key, value: 'verdict' }, new Map(elements))}`];
  }
  // The first rule usually decides, and is cheaper here than behind a jump.
  return targets.flatMap(({ policy, rules: [first = '', ...rest] }) =>
    policy.interfaces.flatMap((name) => [
      `${key} ${name} ${first}`,
      ...(rest.length > 0 ? [`${key} ${name} goto ${chainOf(policy, rest)}`] : []),
    ]),
  );
}

function carryRule(table: TableBuilder, policies: readonly Hooked[]): string[] {
  const inputs = policies.filter(({ direction }) => direction === 'input').flatMap(({ interfaces }) => interfaces);
  if (inputs.length === 0) return [];
  const elements = new Map(inputs.map((name) => [name, '']));
  const set =
    inputs.length === 1 ? inputs.join() : table.hashed('input', { tag: 'interface', key: 'meta iif' }, elements);
  return [`${INTERFACE.input} ${set} jump ${carryChain(table)}`];
}

/** Each stage that a policy may have, with its name and its rules. `opening` comes before all else. */
export function stagesOf({ stages, actions }: PolicyRules, opening: readonly string[]): [string, readonly string[]][] {
  return Array.from({ length: MAX_DEPTH + 1 }, (_, stage) =>
    stage === MAX_DEPTH
      ? ['act', actions]
      : [`level${stage + 1}`, [...(stage === 0 ? opening : []), ...(stages[stage] ?? [])]],
  );
}

/** A base chain for each stage, shared by policies of one direction. */
export function writeStages<Policy extends Hooked>(
  table: TableBuilder,
  { prefix, hook }: { readonly prefix: string; readonly hook: string },
  policies: readonly Policy[],
  opening: (policy: Policy) => readonly string[],
): void {
  const staged = policies.map((policy) => ({ policy, stages: stagesOf(policy, opening(policy)) }));
  const [first] = staged;
  first?.stages.forEach(([stageName], stage) => {
    const targets = staged
      .map(({ policy, stages }) => ({ policy, rules: stages[stage]?.[1] ?? [] }))
      .filter(({ rules }) => rules.length > 0);
    if (targets.length === 0) return;
    const name = `${prefix}_${stageName}`;
    const where = `type filter hook ${hook} priority ${FIRST_PRIORITY[first.policy.direction] + stage};`;
    table.chain(name, dispatch(table, name, targets), where);
  });
}

/** The hooks of routed interfaces. */
export function writeHooks(table: TableBuilder, policies: readonly Hooked[]): void {
  const [inputs = [], outputs = []] = DIRECTIONS.map((it) => policies.filter(({ direction }) => direction === it));
  writeStages(table, { prefix: 'input', hook: 'forward' }, inputs, () => []);
  writeStages(table, { prefix: 'output', hook: 'forward' }, outputs, () => carryRule(table, policies));
  // The gateway's own packets have a hook to themselves, so that forwarded ones need not be told from them.
  writeStages(table, { prefix: 'own', hook: 'output' }, outputs, ({ control, management }) =>
    exemptOwnTraffic(control, management),
  );
}
