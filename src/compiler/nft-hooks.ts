// The base chains, which hand each packet to the policies of its interfaces.
import { DIRECTIONS, MAX_DEPTH, type Direction } from '../pipeline/model.ts';
import { carryChain, exemptOwnTraffic } from './nft-actions.ts';
import type { PolicyRules } from './nft-policy.ts';
import type { TableBuilder } from './nft-table.ts';

export interface Hooked extends PolicyRules {
  readonly direction: Direction;
  readonly major: number;
  /** The interfaces whose packets the policy takes, as nft writes them. */
  readonly interfaces: readonly string[];
  /** The class of the gateway's own control traffic. */
  readonly control: string;
}

export const INTERFACE = { input: 'meta iif', output: 'meta oif' } as const;

/**
 * Forwarded packets are classified after NAT is undone and before it is done, and after firewalls, which run at 0.
 * Each stage has the next priority.
 */
const FIRST_PRIORITY = { input: 200, output: 220 } as const;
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

export function writeHooks(table: TableBuilder, policies: readonly Hooked[]): void {
  for (const direction of DIRECTIONS) {
    const own = policies.filter((policy) => policy.direction === direction && policy.interfaces.length > 0);
    // The gateway's own packets have a hook to themselves, so that forwarded ones need not be told from them.
    for (const hook of direction === 'input' || own.length === 0 ? ['forward'] : ['forward', 'output']) {
      const opening = (policy: Hooked): string[] => {
        if (direction === 'input') return [];
        return hook === 'output' ? exemptOwnTraffic(policy.control) : carryRule(table, policies);
      };
      for (let stage = 0; stage <= MAX_DEPTH; stage++) {
        const targets = own.flatMap((policy) => {
          const body = (stage === MAX_DEPTH ? policy.actions : policy.stages[stage]) ?? [];
          const rules = stage === 0 ? [...opening(policy), ...body] : body;
          return rules.length > 0 ? [{ policy, rules }] : [];
        });
        if (targets.length === 0) continue;
        const name = `${hook === 'output' ? 'own' : direction}_${stage === MAX_DEPTH ? 'act' : `level${stage + 1}`}`;
        const where = `type filter hook ${hook} priority ${FIRST_PRIORITY[direction] + stage};`;
        table.chain(name, dispatch(table, name, targets), where);
      }
    }
  }
}
