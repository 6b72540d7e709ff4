// The rules that show the service a class's packets: the first of a flow that is to get a class, and those it drops.
import { FAMILIES, type Family } from '../net/address.ts';
import { policyKey, type Policy } from '../pipeline/model.ts';
import type { Growth, Piece } from '../pipeline/state.ts';
import { classId } from './identifiers.ts';
import { HASH_TYPE, hashOf } from './nft-actions.ts';
import { familyGuard, HEADER, skipLaterFragments } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';
import { NOTICE_GROUP } from './plan.ts';

export interface ClassNotice {
  /** The last five are of a rule of `bwm`, or of a policy of its ACL. */
  readonly kind: 'grow' | 'drop' | 'blocked' | 'monitor' | 'reset' | 'admit' | 'acl';
  readonly interface: string;
  readonly policy: string;
  readonly name: string;
}

/** Each flow is shown once a second, and no more than this many flows. */
const FLOWS_A_SECOND = 4096;
export const DROP_EVENTS_A_SECOND = 5;
export const HEADER_BYTES = 128;

export const notice = (prefix: string, options = `snaplen ${HEADER_BYTES}`): string =>
  `log prefix "${prefix}" group ${NOTICE_GROUP} ${options}`;

const fieldsFor = (family: Family): Record<Piece['field'], string> => ({
  src: `${HEADER[family]} saddr`,
  dst: `${HEADER[family]} daddr`,
  protocol: 'meta l4proto',
  srcPort: 'th sport',
  dstPort: 'th dport',
  tos: '@nh,0,16',
});

function growingRules(table: TableBuilder, tree: string, { levels }: Growth, prefix: string): string[] {
  const seen = table.dynamic(
    `${tree}_shown`,
    { tag: '', key: HASH_TYPE },
    `timeout 1s; gc-interval 250ms; size ${FLOWS_A_SECOND}`,
  );
  const rules = FAMILIES.map((family) => {
    const key = hashOf('meta priority', ...levels.flat().map(({ field }) => fieldsFor(family)[field]));
    return `${familyGuard(table.family, family)} ${key} != ${seen} add ${seen} { ${key} } ${notice(prefix)}`;
  });
  return [...skipLaterFragments(table.family), ...rules];
}

/** Returns the first of a policy's actions, and adds to `notices` what each prefix means. */
export function writeNotices(
  table: TableBuilder,
  policy: Policy,
  { major, numbers }: { readonly major: number; readonly numbers: (name: string) => number[] },
  notices: Map<string, ClassNotice>,
): string[] {
  const [tree, jumps] = [`tree${major.toString(16)}`, new Map<string, string>()];
  for (const { name, ceiling, watch } of policy.classes) {
    const growth = ceiling > 0 ? watch?.growth : undefined;
    if (!growth && !(ceiling === 0 && watch?.logsDrops)) continue;
    const [kind, owner] = growth ? (['grow', growth.owner] as const) : (['drop', name] as const);
    const chain = `${tree}_${kind}${(numbers(owner)[0] ?? 0).toString(16)}`;
    if (!notices.has(chain)) {
      notices.set(chain, { kind, interface: policy.interface, policy: policyKey(policy), name: owner });
      const limited = `limit rate ${DROP_EVENTS_A_SECOND}/second ${notice(chain)}`;
      table.chain(chain, growth ? growingRules(table, tree, growth, chain) : [limited]);
    }
    for (const minor of numbers(name)) jumps.set(classId(major, minor), `jump ${chain}`);
  }
  const type = { tag: 'class', key: 'meta priority', value: 'verdict' } as const;
  return jumps.size === 0 ? [] : [`meta priority vmap ${table.hashed(`${tree}_notice`, type, jumps)}`];
}
