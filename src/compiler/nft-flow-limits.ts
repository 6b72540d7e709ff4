// Limits for each client or flow. All classes share two tables, in which each element carries its own bucket or count.
import { createHash } from 'node:crypto';
import { FAMILIES, type Family } from '../net/address.ts';
import type { FlowLimits, FlowTable } from '../pipeline/state.ts';
import { HASH_TYPE } from './nft-actions.ts';
import { familyGuard, HEADER, hex } from './nft-fields.ts';
import { words } from './nft-membership.ts';
import { notice } from './nft-notices.ts';
import type { TableBuilder } from './nft-table.ts';
import { CONNECTION_MARK, IDENTITY_LABEL, NOTICE } from './plan.ts';

export interface Limited {
  /** Keeps its elements apart from those of other classes. */
  readonly name: string;
  readonly limits: FlowLimits;
  /** The chains that count a packet, and drop it or reset its connection. */
  readonly drop: string;
  readonly refuse: string;
  /** The statement that asks the service to admit a connection. */
  readonly ask: () => string;
}

const METHODS = ['GET ', 'POST', 'HEAD', 'PUT ', 'DELE', 'OPTI', 'PATC', 'CONN', 'TRAC'];
export const IS_REQUEST = `ct direction original meta l4proto tcp @ih,0,32 { ${METHODS.map((it) => hex(Buffer.from(it).readUInt32BE())).join(', ')} }`;
/** A bucket holds a second of its rate, and must hold two frames. */
const LEAST_BUCKET_BYTES = 3028;
const ADMISSIONS_A_SECOND = 4000;

/** What must hold first, and what is hashed. */
function keysOf(key: FlowLimits['key']): (readonly [guard: string | undefined, fields: string[]])[] {
  if (key === 'full-session') return [[undefined, ['ct id']]];
  if (key === 'cookie' || key === 'sip-call') return [[`ct label ${IDENTITY_LABEL}`, ['ct label']]];
  const fields = (family: Family): string[] => [
    `ct original ${HEADER[family]} saddr`,
    ...(key === 'session'
      ? ['ct original proto-src']
      : key === 'connection'
        ? [`ct reply ${HEADER[family]} saddr`]
        : []),
  ];
  // nft knows the type of a connection's port only after a protocol.
  const protocols = key === 'session' ? ['tcp', 'udp', 'sctp'].map((it) => `meta l4proto ${it}`) : [undefined];
  return FAMILIES.flatMap((family) =>
    protocols.map((it) => [words(familyGuard('inet', family), it), fields(family)] as const),
  );
}

/** The rules for all of a class's packets, and those for the packets that pass IS_REQUEST. */
export function limitFlows(
  table: TableBuilder,
  { most, idleSeconds }: FlowTable,
  it: Limited,
): Record<'rules' | 'requests', string[]> {
  const { key, rate, sessions, requestsASecond, isLate } = it.limits;
  const type = { tag: '', key: HASH_TYPE };
  const buckets = (): string =>
    table.dynamic(`flow_rates_${idleSeconds}_${most}`, type, `timeout ${idleSeconds}s; size ${most}`);
  /** An element keeps the limit that it was made with, so another limit gets other elements. */
  const limiting = (
    when: string | undefined,
    set: string,
    limit: string,
    more: string[],
    verdict: string,
  ): string[] => {
    const seed = createHash('sha256').update(`${it.name}\n${limit}`).digest().readUInt32BE();
    const verb = limit.startsWith('ct count') ? 'add' : 'update';
    return keysOf(key).flatMap(([guard, fields]) => {
      const hash = `jhash ${[...fields, ...more].join(' . ')} mod 4294967295 seed ${seed}`;
      return [
        words(when, guard, `${verb} ${set} { ${hash} ${limit} } goto ${verdict}`),
        words(when, guard, `${hash} != ${set} limit rate 1/second burst 1 packets`, notice(NOTICE.full)),
      ];
    });
  };

  const [rules, requests]: [string[], string[]] = [[], []];
  if (isLate) {
    const { admitted, refused } = CONNECTION_MARK;
    rules.push(
      `ct mark & ${hex(refused)} != 0 goto ${it.refuse}`,
      `ct mark & ${hex(admitted)} == 0 limit rate ${ADMISSIONS_A_SECOND}/second burst ${ADMISSIONS_A_SECOND} packets ${it.ask()}`,
    );
  } else if (sessions !== undefined) {
    const counts = table.dynamic(`flow_sessions_${most}`, type, `size ${most}`);
    rules.push(
      ...limiting('ct state new ct status & confirmed == 0', counts, `ct count over ${sessions}`, [], it.refuse),
    );
  }
  // The kernel gives connections room for labels only while some rule could set one.
  if (it.limits.identifier !== undefined) table.chain('make_room_for_labels', [`ct label set ${IDENTITY_LABEL}`]);
  if (requestsASecond !== undefined) {
    const limit = `limit rate over ${requestsASecond}/second burst ${requestsASecond} packets`;
    requests.push(...limiting(undefined, buckets(), limit, [], it.drop));
  }
  if (rate !== undefined) {
    const bytes = Math.round(rate / 8);
    const limit = `limit rate over ${bytes} bytes/second burst ${Math.max(0, LEAST_BUCKET_BYTES - bytes)} bytes`;
    rules.push(...limiting(undefined, buckets(), limit, ['ct direction'], it.drop));
  }
  return { rules, requests };
}
