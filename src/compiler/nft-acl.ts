// The stateful ACL. A packet that belongs to no session has its priority name a policy, which then counts and judges it.
import { SESSION_KINDS, type Acl, type AclPolicy, type AclProtocol, type Violation } from '../pipeline/acl.ts';
import { decide } from '../pipeline/decision.ts';
import { boxesOf } from '../pipeline/match.ts';
import { classId } from './identifiers.ts';
import { conditionsOf } from './nft-conditions.ts';
import { DecisionWriter } from './nft-decision.ts';
import { readers, type Site } from './nft-fields.ts';
import { notice, type ClassNotice } from './nft-notices.ts';
import type { TableBuilder } from './nft-table.ts';
import { ACL_MAJOR, aclCounter, LEARNING_SET } from './plan.ts';

/** Just after the firewall. */
const FIRST_PRIORITY = 10;
const IN_SESSION = 'ct state established,related accept';
const IS_SYN = 'tcp flags & (syn | ack | rst) == syn';
const IS_FIRST = 'ct status & confirmed == 0';

class AclWriter {
  private readonly fields;

  constructor(
    private readonly table: TableBuilder,
    private readonly acl: Acl,
    site: Site,
    private readonly notices: Map<string, ClassNotice>,
  ) {
    const devices = site.flatMap(({ index = 0, vlan }) => (vlan ? { index, id: vlan.id } : []));
    this.fields = { ...readers({ expression: 'meta iif', devices }), site };
  }

  write(): void {
    const accepting = this.byPolicy('accepting', undefined, ({ action }) => (action === 'accept' ? '' : undefined));
    const stages = {
      opening: this.decision('opening'),
      // Which end opened a session cannot be told from its middle, so either may have.
      answering: [
        'ct state new meta l4proto != tcp accept',
        `${IS_SYN} accept`,
        `meta priority ${accepting} accept`,
        ...this.decision('answering'),
      ],
      act: this.acting(accepting),
    };
    Object.entries(stages).forEach(([name, rules], at) =>
      this.table.chain(
        `acl_${name}`,
        [IN_SESSION, ...rules],
        `type filter hook forward priority ${FIRST_PRIORITY + at};`,
      ),
    );
  }

  private decision(side: 'opening' | 'answering'): string[] {
    const entries = this.acl.policies.flatMap((it, at) =>
      it[side].flatMap(boxesOf).map((box) => ({ box, result: ACL_MAJOR * 2 ** 16 + at + 1 })),
    );
    return new DecisionWriter(this.table, this.fields, `acl_${side}`).write(decide(entries), false);
  }

  private byPolicy(
    name: string,
    value: 'verdict' | 'counter' | undefined,
    valueOf: (it: AclPolicy) => string | undefined,
  ): string {
    const elements = this.acl.policies.flatMap((it, at) => {
      const found = valueOf(it);
      return found === undefined ? [] : [[classId(ACL_MAJOR, at + 1), found] as const];
    });
    return this.table.hashed(
      `acl_${name}`,
      { tag: 'policy', key: 'meta priority', ...(value && { value }) },
      new Map(elements),
    );
  }

  private counting(what: AclProtocol | Violation): string {
    const map = this.byPolicy(what, 'counter', (it) => {
      const name = aclCounter(it)(what);
      this.table.counters.add(name);
      return `"${name}"`;
    });
    return `counter name meta priority map ${map}`;
  }

  /** The element expires by itself, and later commits leave it alone. */
  private learning(): string[] {
    const { learningSeconds: seconds } = this.acl;
    if (seconds === 0) return [];
    const name = `${LEARNING_SET}_${seconds}`;
    const elements = new Map([[`6 timeout ${Math.floor(seconds / 86_400)}d${seconds % 86_400}s`, '']]);
    this.table.sets.set(name, { keyword: 'set', declaration: 'typeof meta l4proto; flags timeout;', elements });
    return [`meta l4proto @${name}`];
  }

  private violations(verdict: string): string {
    const [{ table }, { midSession, invalidReset, unaskedReplies }] = [this, this.acl];
    const ending = (passes: boolean): string => (passes ? `goto ${verdict}` : 'drop');
    const chain = (what: Violation, ...rules: string[]): string =>
      `goto ${table.chain(`acl_${what}`, [this.counting(what), ...rules])}`;
    const midway = chain(
      'midSession',
      ...this.learning().map((it) => `${it} ${ending(true)}`),
      ending(midSession === 'accept'),
    );
    const unasked = chain('unaskedReply', ending(unaskedReplies === 'accept'));
    return table.chain('acl_violation', [
      `tcp flags & rst == rst ${invalidReset === 'accept' ? ending(true) : chain('invalidReset', ending(invalidReset === 'report'))}`,
      `tcp flags & syn == syn ${chain('badHandshake', 'drop')}`,
      `meta l4proto tcp ${midway}`,
      `icmp type echo-reply ${unasked}`,
      `icmpv6 type echo-reply ${unasked}`,
      `meta l4proto { icmp, ipv6-icmp } ${chain('icmpAnomaly', 'drop')}`,
      'drop',
    ]);
  }

  private reporting(): string[] {
    const { table, acl } = this;
    if (!acl.policies.some(({ reports }) => reports)) return [];
    const jumps = this.byPolicy('report', 'verdict', (it) => {
      if (!it.reports) return undefined;
      const prefix = aclCounter(it)('report');
      this.notices.set(prefix, { kind: 'acl', interface: '', policy: it.action, name: it.name });
      return `jump ${table.chain(prefix, [`limit rate ${acl.reportsASecond}/second burst ${acl.reportsASecond} packets ${notice(prefix)}`])}`;
    });
    return [`meta priority vmap ${jumps}`];
  }

  private acting(accepting: string): string[] {
    const { table } = this;
    const resetting = this.byPolicy('resetting', undefined, ({ action }) =>
      action === 'drop-and-reset' ? '' : undefined,
    );
    const verdict = table.chain('acl_verdict', [
      `meta priority ${accepting} meta priority set 0:0 accept`,
      `meta priority ${resetting} meta l4proto tcp reject with tcp reset`,
      'drop',
    ]);
    const kinds = [...SESSION_KINDS].flatMap(([kind, boxes]) => {
      const counting = this.counting(kind);
      return boxes.flatMap((box) => conditionsOf(table, this.fields, box)).map((it) => `${it} ${counting} return`);
    });
    const violation = this.violations(verdict);
    return [
      `ct state invalid goto ${violation}`,
      `${IS_SYN.replace('==', '!=')} goto ${violation}`,
      `${IS_FIRST} jump ${table.chain('acl_session', [...this.reporting(), ...kinds])}`,
      `goto ${verdict}`,
    ];
  }
}

export function writeAcl(table: TableBuilder, acl: Acl, site: Site, notices: Map<string, ClassNotice>): void {
  new AclWriter(table, acl, site, notices).write();
}
