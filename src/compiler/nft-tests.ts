// How a rule makes the tests of a box, and the marks that tell which port of a bridge a packet came by.
import type { Family } from '../net/address.ts';
import { contains } from '../net/ranges.ts';
import { overlap, WAY, type Box } from '../pipeline/match.ts';
import { ASN1_HEADER_BYTES, TRANSLATED_FIELDS, type BytesTest, type Test } from '../pipeline/tests.ts';
import { MARK_SHIFT } from './frame-filter.ts';
import { familyGuard, hex, OUTER_TAG, translatedReader, type Site } from './nft-fields.ts';
import { among, membership, words } from './nft-membership.ts';
import type { TableBuilder } from './nft-table.ts';
import type { TableFamily } from './plan.ts';

interface Place {
  readonly table: TableBuilder;
  /** None in a rule for both. */
  readonly family: Family | undefined;
  readonly site: Site;
}

type Of<Kind> = Extract<Test, { kind: Kind }>;

// prettier-ignore
const BASES = {
  ethernet: '@ll', 'ip-header': '@nh', 'ipv6-header': '@nh', 'ip-data': '@th', 'l4-header': '@th', 'tcp-data': '@ih', asn1: '@ih',
} as const;
const ONLY_IN: Partial<Record<BytesTest['base'], Family>> = { 'ip-header': 4, 'ipv6-header': 6 };
const OPERATORS = { equal: '==', 'not-equal': '!=', 'greater-than': '>', 'less-than': '<' } as const;
/** The first byte of an ASN.1 length, for each of ASN1_HEADER_BYTES. */
const ASN1_LENGTHS = ['< 0x80', '== 0x81', '== 0x82'];

/** An input class never has the top bit of the mark, which is why the two can share its upper half. */
const ARRIVAL = { flag: 0x8000, mask: hex(2 ** 32 - 2 ** MARK_SHIFT), others: hex(2 ** MARK_SHIFT - 1) };
const markOf = ({ index = 0 }: Site[number]): string => hex((ARRIVAL.flag | (index % ARRIVAL.flag)) * 2 ** MARK_SHIFT);

export const dependsOnFamily = (test: Test): boolean =>
  test.kind === 'translated' || (test.kind === 'bytes' && ONLY_IN[test.base] !== undefined);

/** Whether it reads what only a datagram's first fragment has. */
export const readsPastIp = (test: Test): boolean => test.kind === 'bytes' && ['@th', '@ih'].includes(BASES[test.base]);

const compare = ({ base, offset, length, mask, comparison, pattern }: BytesTest, skipped = 0): string =>
  `${BASES[base]},${(skipped + offset) * 8},${length * 8} & ${hex(mask)} ${OPERATORS[comparison]} ${hex(pattern)}`;

const isAsn1 = (test: Test): test is BytesTest => test.kind === 'bytes' && test.base === 'asn1';

/** All read one value, so its length has the same form for all. */
const inAsn1 = (tests: readonly BytesTest[]): string[] =>
  ASN1_HEADER_BYTES.map((header, form) =>
    words('@ih,8,8', ASN1_LENGTHS[form], ...tests.map((it) => compare(it, header))),
  );

function bytes(test: BytesTest, { table, family }: Place): string[] {
  const only = ONLY_IN[test.base];
  if (only === undefined) return [compare(test)];
  return only === family ? [`${familyGuard(table.family, only)} ${compare(test)}`] : [];
}

/** An interface stands for its VLAN devices and for its ports too. */
function linksOf(names: readonly string[], site: Site): Site {
  const indexes = site.filter(({ name }) => names.includes(name)).map(({ index }) => index);
  const isUnder = (index: number | undefined): boolean => index !== undefined && indexes.includes(index);
  return site.filter((it) => names.includes(it.name) || isUnder(it.vlan?.trunk) || (it.bridge && isUnder(it.master)));
}

function crossing({ passage, names, isAmong }: Of<'interface'>, { table, site }: Place): string[] {
  const links = linksOf(names, site);
  const isRouted = table.family === 'inet';
  // A routed packet is given to a bridge before its port is chosen.
  const bridges = passage === 'out' && isRouted ? links.flatMap(({ bridge }) => bridge?.name ?? []) : [];
  const all = [...new Set([...names, ...links.map(({ name }) => name), ...bridges])].filter((it) => !/["*\\]/.test(it));
  const byName = (): string =>
    among(
      table,
      passage === 'in' ? 'iifname' : 'oifname',
      all.map((it) => `"${it}"`),
      isAmong,
    );
  if (all.length === 0) return isAmong ? [] : [''];
  if (passage === 'out' || !isAmong) return [byName()];
  const marked = links.filter(({ bridge }) => bridge ?? !isRouted);
  return [...(isRouted ? [byName()] : []), ...marked.map((it) => `meta mark & ${ARRIVAL.mask} == ${markOf(it)}`)];
}

function inVlan({ passage, vlans }: Of<'vlan'>, { table, site }: Place): string[] {
  if (table.family !== 'inet') return [membership(table, OUTER_TAG, vlans)];
  const devices = site
    .filter(({ vlan }) => vlan && contains(vlans, BigInt(vlan.id)))
    .map(({ index = 0 }) => String(index));
  return devices.length > 0 ? [among(table, passage === 'in' ? 'meta iif' : 'meta oif', devices)] : [];
}

function translated(box: Box, { table, family = 4 }: Place): string[] {
  return (Object.keys(WAY) as (keyof typeof WAY)[]).flatMap((way) => {
    const parts = TRANSLATED_FIELDS.flatMap((field) => {
      const reader = translatedReader(field, way, family);
      return box[field] ? { reader, ranges: box[field].filter((range) => reader.keys(range).length > 0) } : [];
    });
    if (parts.some(({ ranges }) => ranges.length === 0)) return [];
    const tested = parts.map(({ reader, ranges }) => membership(table, reader, ranges));
    // nft knows the type of a connection's port only after a protocol, which a named set does not tell it.
    const hasPorts = (box.srcPort ?? box.dstPort) && 'meta l4proto { tcp, udp, dccp, sctp, udplite }';
    return [words(familyGuard(table.family, family), hasPorts, `ct direction ${way}`, ...tested)];
  });
}

function alternatives(test: Test, place: Place): string[] {
  if (test.kind === 'bytes') return bytes(test, place);
  if (test.kind === 'interface') return crossing(test, place);
  if (test.kind === 'vlan') return inVlan(test, place);
  if (test.kind === 'translated') return translated(test.box, place);
  return place.table.family === 'inet' || place.family ? [] : ['meta protocol != { ip, ip6 }'];
}

/** All tests hold if any one of these does. */
export function testConditions(tests: readonly Test[], place: Place): string[] {
  const boxes = tests.flatMap((it): Box[] => (it.kind === 'translated' ? [it.box] : []));
  const box = boxes.reduce<Box | undefined>((so, next) => so && overlap(so, next), {});
  if (box === undefined) return [];
  const merged: Test[] = tests.filter((it) => it.kind !== 'translated' && !isAsn1(it));
  if (boxes.length > 0) merged.push({ kind: 'translated', box });
  const first = tests.some(isAsn1) ? inAsn1(tests.filter(isAsn1)) : [''];
  return merged.reduce((so, test) => so.flatMap((a) => alternatives(test, place).map((b) => words(a, b))), first);
}

/** A bridge's ports are unknown to routing, and all interfaces to a bridge's last hook. */
export function markArrivals(
  tables: Readonly<Record<TableFamily, TableBuilder>>,
  names: readonly string[],
  site: Site,
  hasPortPolicies: boolean,
): void {
  const links = linksOf(names, site);
  const marking = (it: Site[number]): string =>
    `meta iif ${it.index ?? 0} meta mark set meta mark & ${ARRIVAL.others} | ${markOf(it)}`;
  const hook = 'type filter hook prerouting priority 0;';
  const [ports, routed] = [links.filter(({ bridge }) => bridge), links.filter(({ bridge }) => !bridge)];
  if (ports.length > 0) tables.bridge.chain('arrivals', ports.map(marking), hook);
  const isMarked = `meta mark & ${hex(ARRIVAL.flag * 2 ** MARK_SHIFT)} != 0 accept`;
  if (hasPortPolicies && routed.length > 0) tables.inet.chain('arrivals', [isMarked, ...routed.map(marking)], hook);
}
