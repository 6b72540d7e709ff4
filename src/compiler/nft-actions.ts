// What is done to a packet once its priority names its class.
import { FAMILIES, type Family } from '../net/address.ts';
import { DSCP_MASK, ECN_BITS, ECN_MASK, TOS } from '../net/header-fields.ts';
import type { Remark } from '../pipeline/model.ts';
import { MARK_SHIFT } from './frame-filter.ts';
import { classId } from './identifiers.ts';
import { familyGuard, HEADER, hex, ipv6Only, TOS_BITS } from './nft-fields.ts';
import type { TableBuilder } from './nft-table.ts';

/** Linux 7.3 takes `ip6 ecn set` and does nothing. IPv6 has no checksum to keep. */
function writeIpv6Ecn(table: TableBuilder, value: number): string {
  const { type: word, shift } = TOS_BITS[6];
  const cleared = `${word} & ${hex(0xffff & ~(ECN_MASK << shift))}`;
  return `${familyGuard(table.family, 6)} ${word} set ${value === 0 ? cleared : `${cleared} | ${hex(value << shift)}`}`;
}

/** nft writes only whole fields with their checksum, so each pattern of the bits that are kept needs a rule. */
function writeField(table: TableBuilder, family: Family, field: 'dscp' | 'ecn', { tos, mask }: Remark): string[] {
  const [bits, shift] = field === 'dscp' ? [DSCP_MASK, ECN_BITS] : [ECN_MASK, 0];
  if ((mask & bits) === 0) return [];
  const kept = bits & ~mask;
  const octet = TOS_BITS[family];
  const patterns = Array.from({ length: TOS.max + 1 }, (_, value) => value).filter((value) => (value & ~kept) === 0);
  return patterns.map((pattern) => {
    const value = ((pattern | (tos & mask)) & bits) >> shift;
    const isRaw = family === 6 && field === 'ecn';
    const write = isRaw ? writeIpv6Ecn(table, value) : `${HEADER[family]} ${field} set ${value}`;
    if (kept === 0) return write;
    return `${familyGuard(table.family, family)} ${octet.type} & ${hex(kept << octet.shift)} == ${hex(pattern << octet.shift)} ${write}`;
  });
}

/** The chain that makes a remark. */
export function remarkChain(table: TableBuilder, remark: Remark): string {
  const name = `remark_${remark.tos.toString(16)}_${remark.mask.toString(16)}`;
  if (table.chains.has(name)) return name;
  return table.chain(
    name,
    FAMILIES.flatMap((family) => [
      ...writeField(table, family, 'dscp', remark),
      ...writeField(table, family, 'ecn', remark),
    ]),
  );
}

/**
 * The chain that moves an input class from the priority to the mark, before the output policy needs the priority.
 * nft cannot combine two values, and the mark's lower bits are other programs', so it goes bit by bit.
 */
export function carryChain(table: TableBuilder): string {
  const bits = Array.from({ length: 15 }, (_, bit) => 2 ** bit);
  return table.chain('carry_input_class', [
    `meta mark set meta mark & ${hex(2 ** MARK_SHIFT - 1)}`,
    ...bits.map(
      (bit) => `meta priority & ${classId(0, bit)} != 0:0 meta mark set meta mark | ${hex(bit * 2 ** MARK_SHIFT)}`,
    ),
  ]);
}

/** Any plain 32-bit integer will do. nft 1.0.6 crashes when it lists a set that is declared by a hash. */
export const HASH_TYPE = 'numgen inc mod 2';
export const hashOf = (...fields: readonly string[]): string => `jhash ${fields.join(' . ')} mod 4294967295 seed 1`;

export const DATAGRAM = {
  4: {
    type: 'ip saddr . ip daddr . ip id . ip protocol',
    key: 'ip saddr . ip daddr . ip id . ip protocol',
    isFragment: 'ip frag-off & 0x3fff != 0',
    offset: 'ip frag-off & 0x1fff',
  },
  6: {
    type: HASH_TYPE,
    // nft cannot look a value up by `frag id` itself, but it can by a hash of it.
    key: hashOf('ip6 saddr', 'ip6 daddr', 'frag id'),
    isFragment: 'exthdr frag exists',
    offset: 'frag frag-off',
  },
} as const;

/** Rules that give later fragments the class of their first, without connection tracking. */
export function followFirstFragment(table: TableBuilder, owner: string): string[] {
  return FAMILIES.map((family) => {
    const guarded = (rule: string): string => (family === 6 ? ipv6Only(table.family, rule) : rule);
    const { type, key, isFragment, offset } = DATAGRAM[family];
    const name = `${owner}_fragments${family}`;
    const map = table.dynamic(name, { tag: '', key: type, value: 'meta priority' }, 'timeout 2s; size 16384');
    const chain = table.chain(
      name,
      [
        `${offset} != 0 meta priority set ${key} map ${map}`,
        // `update` would keep the class of an earlier datagram with the same identifier.
        `${offset} == 0 delete ${map} { ${key} : meta priority }`,
        `${offset} == 0 update ${map} { ${key} : meta priority }`,
      ].map(guarded),
    );
    return guarded(`${isFragment} jump ${chain}`);
  });
}
