// Fragment control. Its chains run before connection tracking puts a datagram together.
import { FAMILIES, type Family } from '../net/address.ts';
import { LARGEST_DATAGRAM_BYTES, type FragmentControl, type FragmentRule } from '../pipeline/state.ts';
import { DATAGRAM, HASH_TYPE, hashOf } from './nft-actions.ts';
import { familyGuard } from './nft-fields.ts';
import { interfaceOf } from './nft-hooks.ts';
import type { TableBuilder } from './nft-table.ts';
import { FRAGMENT_NAMES as NAMES, type Link, type TableFamily } from './plan.ts';

const BEFORE_REASSEMBLY = -450;
const UNIT_BYTES = 8;
const MOST_FINISHED = 65_536;

/** `length` counts `headerBytes` besides the data. */
const FRAGMENT = {
  4: {
    ...DATAGRAM[4],
    key: hashOf(DATAGRAM[4].key),
    isLast: 'ip frag-off & 0x2000 == 0',
    length: 'ip length',
    headerBytes: 20,
  },
  6: { ...DATAGRAM[6], isLast: 'frag more-fragments 0', length: 'ip6 length', headerBytes: 8 },
} as const;

class FragmentWriter {
  constructor(
    private readonly table: TableBuilder,
    private readonly control: FragmentControl,
    private readonly largestMtu: number,
  ) {}

  /** Rules that send the fragments for which `where` holds through an interface's control. */
  entry(rule: FragmentRule, where: string): string[] {
    return FAMILIES.map((family) => {
      const name = `${NAMES.counter('seen', rule.interface)}_${family}`;
      const chain = this.table.chain(name, this.rulesOf(rule, family, name));
      return `${this.guard(family)} ${FRAGMENT[family].isFragment} ${where} jump ${chain}`;
    });
  }

  private guard(family: Family): string {
    return familyGuard(this.table.family, family);
  }

  private rulesOf({ interface: device, action, mostBytes }: FragmentRule, family: Family, name: string): string[] {
    const [seen, filtered] = [NAMES.counter('seen', device), NAMES.counter('filtered', device)];
    const drop = `${this.table.counter(filtered)} drop`;
    if (action === 'filter') return [this.table.counter(seen), drop];
    const rules = [
      ...(mostBytes < LARGEST_DATAGRAM_BYTES ? this.limiting(family, mostBytes, drop, name) : []),
      ...(action === 'classify' ? this.following(family, drop) : []),
    ];
    return [this.table.counter(seen), ...rules.map((it) => `${this.guard(family)} ${it}`)];
  }

  /** nft cannot add, so each offset within a frame of the limit has a rule with the length that is left. */
  private limiting(family: Family, mostBytes: number, drop: string, name: string): string[] {
    const { offset, length, headerBytes } = FRAGMENT[family];
    const last = Math.floor(mostBytes / UNIT_BYTES);
    const first = Math.max(0, last - Math.ceil(this.largestMtu / UNIT_BYTES));
    const near = Array.from({ length: last - first + 1 }, (_, step) => {
      const at = first + step;
      return `${this.guard(family)} ${offset} == ${at} ${length} > ${Math.min(0xffff, mostBytes - at * UNIT_BYTES + headerBytes)} ${drop}`;
    });
    return [`${offset} > ${last} ${drop}`, `${offset} >= ${first} jump ${this.table.chain(`${name}_size`, near)}`];
  }

  /** A fragment that crosses two such interfaces comes here twice, and the second time changes nothing. */
  private following(family: Family, drop: string): string[] {
    const [{ table }, { idleSeconds, lastSeconds, mostOutstanding }] = [this, this.control];
    const { offset, key, isLast } = FRAGMENT[family];
    const refuse = `${table.counter(NAMES.refused)} ${drop}`;
    if (mostOutstanding === 0) return [`${offset} == 0 ${refuse}`, drop];
    // A deleted element takes up room until it is collected.
    const set = (name: string, seconds: number, size: number): string =>
      table.dynamic(
        `${name}_${seconds}_${size}`,
        { tag: '', key: HASH_TYPE },
        `timeout ${seconds}s; gc-interval 100ms; size ${size}`,
      );
    const [open, done] = [set(NAMES.open, idleSeconds, mostOutstanding), set(NAMES.done, lastSeconds, MOST_FINISHED)];
    return [
      `${isLast} ${key} ${open} delete ${open} { ${key} } ${table.counter(NAMES.ended)} update ${done} { ${key} } return`,
      `${key} ${open} update ${open} { ${key} } return`,
      `${offset} == 0 add ${open} { ${key} } ${table.counter(NAMES.begun)} return`,
      `${offset} == 0 ${refuse}`,
      `${key} != ${done} ${drop}`,
    ];
  }
}

export function writeFragments(
  tables: Readonly<Record<TableFamily, TableBuilder>>,
  control: FragmentControl,
  links: readonly Link[],
): void {
  const largestMtu = Math.max(1500, ...links.filter(({ type }) => type !== 'loopback').map(({ mtu }) => mtu));
  const chains = new Map<string, [TableBuilder, string, string[]]>();
  const add = (table: TableBuilder, hook: string, rule: FragmentRule, where: string): void => {
    const name = `${table.family} ${hook}`;
    const rules = [
      ...(chains.get(name)?.[2] ?? []),
      ...new FragmentWriter(table, control, largestMtu).entry(rule, where),
    ];
    chains.set(name, [table, hook, rules]);
  };
  for (const rule of control.rules) {
    const link = links.find(({ name }) => name === rule.interface);
    if (link?.bridge) {
      add(tables.bridge, 'prerouting', rule, `meta iif ${interfaceOf(link)}`);
      add(tables.bridge, 'postrouting', rule, `meta oif ${interfaceOf(link)}`);
    } else if (link) {
      add(tables.inet, 'prerouting', rule, `meta iif ${interfaceOf(link)}`);
      // By the time that it is routed, a fragment may have become part of a whole.
      add(tables.inet, 'prerouting', rule, `meta iif != ${interfaceOf(link)} fib daddr oif ${interfaceOf(link)}`);
    }
  }
  for (const [table, hook, rules] of chains.values())
    table.chain(`fragments_${hook}`, rules, `type filter hook ${hook} priority ${BEFORE_REASSEMBLY};`);
}
