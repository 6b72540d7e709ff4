// What a rule of `bwm` does besides queueing, dropping and marking: it counts sessions, reports, resets and limits flows.
import { FAMILIES } from '../net/address.ts';
import { policyKey, type Pipeline, type Policy, type TrafficClass } from '../pipeline/model.ts';
import { classId } from './identifiers.ts';
import { HASH_TYPE, hashOf } from './nft-actions.ts';
import { familyGuard, HEADER } from './nft-fields.ts';
import { IS_REQUEST, limitFlows } from './nft-flow-limits.ts';
import { FIRST_PRIORITY } from './nft-hooks.ts';
import { among, words } from './nft-membership.ts';
import { DROP_EVENTS_A_SECOND, notice, type ClassNotice } from './nft-notices.ts';
import type { TableBuilder } from './nft-table.ts';
import { counterName, limitedOf, openedName, OWN_CONTROL } from './plan.ts';

interface Numbered {
  readonly policy: Policy;
  readonly major: number;
  readonly numbers: (name: string) => number[];
}

/** A monitored flow is logged this often. */
const MONITOR = { everySeconds: 60, flows: 16_384, aSecond: 20 };
const RESETS_A_SECOND = 200;
const RESET = 'reject with tcp reset';
const OPENS = {
  tcp: 'meta l4proto tcp tcp flags & (syn | ack) == syn',
  udp: 'meta l4proto udp ct state new ct status & confirmed == 0',
} as const;

function monitoring(table: TableBuilder, port: number | undefined, show: string): string[] {
  const options = `timeout ${MONITOR.everySeconds}s; size ${MONITOR.flows}`;
  const seen = table.dynamic('monitored_flows', { tag: '', key: HASH_TYPE }, options);
  const kinds =
    port === undefined
      ? [true, false].map((is) => among(table, 'meta l4proto', ['tcp', 'udp'], is))
      : [`tcp dport ${port}`];
  return FAMILIES.flatMap((family) =>
    kinds.map((kind) => {
      const ports = kind.includes('!=') ? [] : ['th sport', 'th dport'];
      const key = hashOf(
        'meta priority',
        `${HEADER[family]} saddr`,
        `${HEADER[family]} daddr`,
        'meta l4proto',
        ...ports,
      );
      const limit = `limit rate ${MONITOR.aSecond}/second burst ${MONITOR.aSecond} packets`;
      return `${familyGuard(table.family, family)} ${kind} ${key} != ${seen} ${limit} add ${seen} { ${key} } ${show}`;
    }),
  );
}

function rulesOf(
  table: TableBuilder,
  { flowTable }: Pipeline,
  { policy, major, numbers }: Numbered,
  { name, ceiling, watch = {} }: TrafficClass,
  notices: Map<string, ClassNotice>,
): { readonly chain: string; readonly rules: string[]; readonly requests?: string[] } {
  const [minor = 0] = numbers(name);
  const chain = `tree${major.toString(16)}_rule${minor.toString(16)}`;
  const show = (kind: ClassNotice['kind']): string => {
    notices.set(`${chain}_${kind}`, { kind, interface: policy.interface, policy: policyKey(policy), name });
    return notice(`${chain}_${kind}`);
  };
  const report = watch.alerts ? [`limit rate ${DROP_EVENTS_A_SECOND}/second ${show('blocked')}`] : [];
  const rules = watch.logsFlows ? monitoring(table, watch.logsFlows.port, show('monitor')) : [];
  if (ceiling === 0) rules.push(...report);
  // A SYN has opened nothing at the other end.
  if (watch.resets === 'both')
    rules.push(
      words(
        'tcp flags & (syn | rst) == 0',
        `limit rate ${RESETS_A_SECOND}/second burst ${RESETS_A_SECOND} packets`,
        show('reset'),
      ),
    );
  if (watch.resets) rules.push(`meta l4proto tcp ${table.counter(counterName(major, minor))} ${RESET}`);
  if (!watch.flows || !flowTable) return { chain, rules };
  const counted = [...report, table.counter(counterName(major, numbers(limitedOf(name))[0] ?? 0))];
  const drop = table.chain(`${chain}_drop`, [...counted, 'drop']);
  const refuse = table.chain(`${chain}_refuse`, [...counted, `meta l4proto tcp ${RESET}`, 'drop']);
  const limiting = limitFlows(table, flowTable, { name, limits: watch.flows, drop, refuse, ask: () => show('admit') });
  return { chain, rules: [...rules, ...limiting.rules], requests: limiting.requests };
}

/** Returns the first of a policy's actions, and adds to `notices` what each prefix means. */
export function writeRuleActions(
  table: TableBuilder,
  pipeline: Pipeline,
  numbered: Numbered,
  notices: Map<string, ClassNotice>,
): string[] {
  const { policy, major, numbers } = numbered;
  const { sampling, tracking } = pipeline;
  if (policy.language !== 'bwm') return [];
  const classes = policy.classes.filter(({ isScheduler }) => !isScheduler);
  const byClass = (
    owner: string,
    value: 'verdict' | 'counter',
    valueOf: (it: TrafficClass) => string | undefined,
  ): string => {
    const elements = new Map<string, string>();
    for (const it of classes) {
      const found = valueOf(it);
      if (found !== undefined) for (const minor of numbers(it.name)) elements.set(classId(major, minor), found);
    }
    const type = { tag: 'class', key: 'meta priority', value } as const;
    return elements.size > 0 ? table.hashed(`tree${major.toString(16)}_${owner}`, type, elements) : '';
  };

  const countsUdp = table.family === 'inet' && (sampling?.countsUdp || tracking !== undefined);
  const counting = (sampling ? (countsUdp ? (['tcp', 'udp'] as const) : (['tcp'] as const)) : []).map((protocol) => {
    const map = byClass(`opened_${protocol}`, 'counter', ({ name }) => {
      const counter = openedName(protocol, major, numbers(name)[0] ?? 0);
      table.counters.add(counter);
      return `"${counter}"`;
    });
    return `${OPENS[protocol]} counter name meta priority map ${map}`;
  });
  const own = new Map(classes.map((it) => [it, it.watch && rulesOf(table, pipeline, numbered, it, notices)]));
  const jumping = (part: 'rules' | 'requests', when?: string): string[] => {
    const jumps = byClass(part, 'verdict', (it) => {
      const { chain = '', [part]: rules = [] } = own.get(it) ?? {};
      return rules.length > 0 ? `jump ${table.chain(`${chain}_${part}`, rules)}` : undefined;
    });
    return jumps ? [words(when, `meta priority vmap ${jumps}`)] : [];
  };
  return [...counting, ...jumping('requests', IS_REQUEST), ...jumping('rules')];
}

/** A reset comes from the address that was called, and would be blocked as that end's answer. */
export function spareResets(table: TableBuilder, { policies, acl }: Pipeline): void {
  const resets = (it: Policy): boolean =>
    it.language === 'bwm' && it.classes.some(({ watch }) => watch?.resets ?? watch?.flows);
  if (!policies.some(resets) && !acl?.policies.some(({ action }) => action === 'drop-and-reset')) return;
  const hook = `type filter hook output priority ${FIRST_PRIORITY.output - 2};`;
  table.chain('own_resets', [`tcp flags & rst == rst meta priority set ${OWN_CONTROL}`], hook);
}
