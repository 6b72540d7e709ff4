// How nftables reads each field of a packet, and how a set of its values is written.
import { ADDRESS_BITS, ALL_ADDRESSES, formatAddress, formatAddressRange, hostBits } from '../net/address.ts';
import type { Family } from '../net/address.ts';
import { HELPERS } from '../net/applications.ts';
import { formatMac } from '../net/mac.ts';
import type { Range } from '../net/ranges.ts';
import { STAGE, WAY, type Field } from '../pipeline/match.ts';
import type { TranslatedField } from '../pipeline/tests.ts';
import { VLAN_TAG } from './control-traffic.ts';
import { CONNECTION_MARK, type Link, type TableFamily } from './plan.ts';

/** One way to read a field. Addresses and the ToS octet have one for each family. */
export interface Reader {
  readonly tag: string;
  readonly family?: Family;
  /** What must hold first, where nft does not add it by itself. */
  readonly guard?: string;
  readonly expression: string;
  /** An expression of the same type, for declaring a set. */
  readonly type: string;
  /** The keys that stand for a range: none if it is of the other family, several if ranges must be spelled out. */
  readonly keys: (range: Range) => readonly string[];
  /** Its keys are always single values. */
  readonly spelledOut?: boolean;
  /** nft 1.1 swaps the bytes of a masked raw field when it is the key of a map to anything but verdicts. */
  readonly verdictsOnly?: boolean;
}

/** The interfaces, for the tests that name them. */
export type Site = readonly Pick<Link, 'name' | 'index' | 'vlan' | 'master' | 'bridge'>[];

export type Readers = Readonly<Record<Field, readonly Reader[]>> & { readonly site?: Site | undefined };

/** The VLAN devices on an interface. Routed packets have no tag, so the device tells the VLAN. */
export interface Vlans {
  readonly expression: string;
  readonly devices: readonly { readonly id: number; readonly index: number }[];
}

export const HEADER = { 4: 'ip', 6: 'ip6' } as const;

/** The test for a family. Outside inet, the one that nft would add by itself may fail on a tagged frame. */
export function familyGuard(table: TableFamily, family: Family): string {
  return table === 'inet' ? `meta nfproto ipv${family}` : `meta protocol ${HEADER[family]}`;
}

/** What must precede an IPv6 extension header or ICMPv6 in a rule. */
export const ipv6Only = (table: TableFamily, rule: string): string =>
  table === 'inet' ? rule : `${familyGuard(table, 6)} ${rule}`;

/** Some kernels read a later fragment's payload as if it held ports. */
export const skipLaterFragments = (table: TableFamily): string[] => [
  'ip frag-off & 0x1fff != 0 return',
  ipv6Only(table, 'frag frag-off != 0 return'),
];

export const hex = (value: number): string => `0x${value.toString(16)}`;

const valuesIn = ({ from, to }: Range): bigint[] =>
  Array.from({ length: Number(to - from) + 1 }, (_, step) => from + BigInt(step));

function address(family: Family, end: 'saddr' | 'daddr'): Reader {
  const { from, to } = ALL_ADDRESSES[family];
  const expression = `${HEADER[family]} ${end}`;
  const keys = (range: Range): string[] => (range.from >= from && range.to <= to ? [formatAddressRange(range)] : []);
  return { tag: `${end}${family}`, family, expression, type: expression, keys };
}

function number(tag: string, expression: string): Reader {
  return { tag, expression, type: expression, keys: ({ from, to }) => [from === to ? `${from}` : `${from}-${to}`] };
}

/** nft has no name for the whole octet, and some releases compare IPv6's unaligned DSCP wrongly in sets. */
export const TOS_BITS = {
  4: { expression: '@nh,8,8', type: '@nh,8,8', shift: 0 },
  6: { expression: '@nh,0,16 & 0xff0', type: '@nh,0,16', shift: 4 },
} as const;

function tos(table: TableFamily, family: Family): Reader {
  const { shift, ...bits } = TOS_BITS[family];
  const keys = (range: Range): string[] => valuesIn(range).map((value) => hex(Number(value) << shift));
  const guard = familyGuard(table, family);
  return { tag: `tos${family}`, family, guard, ...bits, keys, spelledOut: true, verdictsOnly: family === 6 };
}

function flowLabel(table: TableFamily, family: Family): Reader {
  const keys = (range: Range): string[] => (family === 6 ? valuesIn(range).map((it) => hex(Number(it))) : []);
  const bits = { expression: '@nh,0,32 & 0xfffff', type: '@nh,0,32' };
  return {
    tag: `flow${family}`,
    family,
    guard: familyGuard(table, family),
    ...bits,
    keys,
    spelledOut: true,
    verdictsOnly: true,
  };
}

/** For a field whose values nft has words for. */
function worded(tag: string, expression: string, words: Readonly<Record<number, readonly string[]>>): Reader {
  const keys = (range: Range): string[] => valuesIn(range).flatMap((value) => words[Number(value)] ?? []);
  return { tag, expression, type: expression, keys, spelledOut: true };
}

const VERDICT: Reader = {
  tag: 'verdict',
  expression: `ct mark & ${hex(CONNECTION_MARK.verdict)}`,
  type: 'ct mark',
  keys: (range) => valuesIn(range).map((it) => hex(Number(it) << CONNECTION_MARK.verdictShift)),
  spelledOut: true,
};

const TRACKED = {
  verdict: [VERDICT],
  stage: [
    worded('stage', 'ct state', {
      [STAGE.opens]: ['new'],
      [STAGE.follows]: ['established', 'related', 'invalid', 'untracked'],
    }),
  ],
  way: [worded('way', 'ct direction', { [WAY.original]: ['original'], [WAY.reply]: ['reply'] })],
  helper: [
    worded(
      'helper',
      'ct helper',
      Object.fromEntries(Object.entries(HELPERS).map(([name, it]) => [it.number, [`"${name}"`]])),
    ),
  ],
};

/** It reads ICMP and ICMPv6 alike, and a box says which. */
const ICMP_TYPE: Reader = {
  ...number('icmp', '@th,0,8'),
  keys: (range) => valuesIn(range).map(String),
  spelledOut: true,
};

function ipReaders(table: TableFamily): Omit<Readers, 'vlan' | 'srcMac' | 'dstMac'> {
  return {
    src: [address(4, 'saddr'), address(6, 'saddr')],
    dst: [address(4, 'daddr'), address(6, 'daddr')],
    protocol: [number('protocol', 'meta l4proto')],
    srcPort: [number('sport', 'th sport')],
    dstPort: [number('dport', 'th dport')],
    tos: [tos(table, 4), tos(table, 6)],
    flowLabel: [flowLabel(table, 4), flowLabel(table, 6)],
    icmpType: [ICMP_TYPE],
    ...TRACKED,
  };
}

/** For routed packets, whose boxes have no MAC fields. */
export function readers({ expression, devices }: Vlans): Readers {
  const indexes = ({ from, to }: Range): string[] =>
    devices.filter(({ id }) => from <= id && id <= to).map(({ index }) => String(index));
  const vlan = { tag: 'vlan', expression, type: expression, keys: indexes, spelledOut: true };
  return { ...ipReaders('inet'), vlan: [vlan], srcMac: [], dstMac: [] };
}

function mac(end: 'saddr' | 'daddr'): Reader {
  const expression = `ether ${end}`;
  const keys = (range: Range): string[] => valuesIn(range).map(formatMac);
  return { tag: `${end}_mac`, expression, type: expression, keys, spelledOut: true };
}

/** nft's own `vlan id` takes one type of tag at a time. */
export const OUTER_TAG: Reader = {
  tag: 'vlan',
  guard: `@ll,96,16 { ${VLAN_TAG.types.map(hex).join(', ')} }`,
  expression: '@ll,112,16 & 0xfff',
  type: '@ll,112,16',
  keys: (range) => valuesIn(range).map(String),
  spelledOut: true,
  verdictsOnly: true,
};

/** For the frames of a bridge's port. The kernel has set the outer tag aside, so IP is found behind one tag. */
export function frameReaders(table: TableFamily): Readers {
  return { ...ipReaders(table), vlan: [OUTER_TAG], srcMac: [mac('saddr')], dstMac: [mac('daddr')] };
}

/** Outside NAT, the opener has the address that replies go to, and the other end the one that was called. */
export function translatedReader(field: TranslatedField, way: keyof typeof WAY, family: Family): Reader {
  const isOpeners = field.startsWith('src') === (way === 'original');
  const tuple = isOpeners ? 'ct reply' : 'ct original';
  if (field.endsWith('Port')) return { ...number('dport', 'th dport'), expression: `${tuple} proto-dst` };
  return { ...address(family, 'daddr'), expression: `${tuple} ${HEADER[family]} daddr` };
}

/** The prefix length of a range of addresses that is a prefix. */
export function prefixLength({ family, spelledOut }: Reader, range: Range): number | undefined {
  const free = family === undefined || spelledOut ? undefined : hostBits(range);
  return family === undefined || free === undefined ? undefined : ADDRESS_BITS[family] - free;
}

/** Reads only the first bits of an address, so that prefixes of that length can be looked up as exact keys. */
export function masked(reader: Reader, length: number): Reader {
  const family = reader.family ?? 4;
  const mask = ALL_ADDRESSES[family].to - ((1n << BigInt(ADDRESS_BITS[family] - length)) - 1n);
  return {
    ...reader,
    tag: `${reader.tag}_${length}`,
    expression: `${reader.expression} & ${formatAddress(mask)}`,
    keys: ({ from }) => [formatAddress(from)],
  };
}
