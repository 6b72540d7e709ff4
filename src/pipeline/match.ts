import type { Address } from '../net/address.ts';
import { ALL_MACS } from '../net/mac.ts';
import { contains, intersect, type Ranges } from '../net/ranges.ts';
import { passes, type Circumstances, type Ends, type Test } from './tests.ts';

/** What a classifier can see of a packet. A later fragment whose first was not seen has no ports. */
interface Fields {
  readonly src: Address;
  readonly dst: Address;
  readonly protocol: number;
  readonly srcPort?: number | undefined;
  readonly dstPort?: number | undefined;
  readonly tos: number;
  readonly vlan?: number | undefined;
  /** Only IPv6 has one. */
  readonly flowLabel?: number | undefined;
  readonly icmpType?: number | undefined;
  /** These three are what connection tracking knows: a STAGE, a WAY, and for a data connection its helper's number. */
  readonly stage?: number | undefined;
  readonly way?: number | undefined;
  readonly helper?: number | undefined;
  /** The number of what has been found in its connection's data. */
  readonly verdict?: number | undefined;
  /** The frame's own addresses, which a `src` or `dst` that holds MAC addresses also takes. */
  readonly srcMac?: Address | undefined;
  readonly dstMac?: Address | undefined;
}

export type Packet = Fields & Circumstances;

export const STAGE = { opens: 0, follows: 1 } as const;
export const WAY = { original: 0, reply: 1 } as const;

export type Field = keyof Fields;
/** Rules test fields in this order. After a MAC address, nft would miss IP in a tagged frame. */
export const FIELDS: readonly Field[] = [
  'protocol',
  'vlan',
  'tos',
  'flowLabel',
  'src',
  'dst',
  'dstPort',
  'srcPort',
  'icmpType',
  'stage',
  'way',
  'helper',
  'verdict',
  'srcMac',
  'dstMac',
];
const MAC_FIELD: Readonly<Partial<Record<Field, Field>>> = { src: 'srcMac', dst: 'dstMac' };

/** The packets that have every one of these fields, with a value in its set, and pass its tests. The empty box holds all. */
export type Box = Readonly<Partial<Record<Field, Ranges>>> & { readonly tests?: readonly Test[] | undefined };

/** One key of a match. */
export interface Condition {
  /** The key and its value as the user wrote them. */
  readonly key: string;
  readonly written: string;
  readonly box: Box;
  /** A packet may be in any of these instead. */
  readonly others?: readonly Box[];
  /** The addresses of these names belong to one end of `box`, once they are known. */
  readonly domains?: { readonly end: 'src' | 'dst'; readonly patterns: readonly string[]; readonly known?: Ranges };
  /** The condition is on the time and not the packet: it holds while any of these is active. */
  readonly schedules?: readonly string[];
}

export const alternativesOf = ({ box, others = [] }: Condition): Box[] => [box, ...others];

/** With no conditions, a match takes every packet. */
export interface Match {
  readonly operator: 'and' | 'or';
  readonly conditions: readonly Condition[];
}

export const MATCH_ALL: Match = { operator: 'and', conditions: [] };

/** The box of a schedule that is not active. */
export const NO_PACKET: Box = { protocol: [] };

export function schedulesOf({ conditions }: Match): readonly string[] | undefined {
  return conditions.find(({ schedules }) => schedules !== undefined)?.schedules;
}

const opened = new WeakMap<Match, Match>();

/** A match as it is while its schedule is active. The same match always gives the same object. */
export function whileActive(match: Match): Match {
  if (schedulesOf(match) === undefined) return match;
  const open = opened.get(match) ?? {
    ...match,
    conditions: match.conditions.map((it) => (it.schedules === undefined ? it : { ...it, box: {} })),
  };
  opened.set(match, open);
  return open;
}

export function matchWith(match: Match, active: ReadonlySet<string>): Match {
  return active.size > 0 && schedulesOf(match)?.some((name) => active.has(name)) ? whileActive(match) : match;
}

export function fieldsOf(box: Box): Field[] {
  return FIELDS.filter((field) => box[field] !== undefined);
}

/** How many things a box asks. Its tests count as one. */
export const demandsOf = (box: Box): number => fieldsOf(box).length + Number(box.tests !== undefined);
export const isOpen = (box: Box): boolean => demandsOf(box) === 0;

export function inBox(box: Box, packet: Packet): boolean {
  if (box.tests?.some((test) => !passes(test, packet))) return false;
  return FIELDS.every((field) => {
    const wanted = box[field];
    const values = [packet[field], packet[MAC_FIELD[field] ?? field]];
    return wanted === undefined || values.some((value) => value !== undefined && contains(wanted, BigInt(value)));
  });
}

/** MAC addresses come last on the line of addresses. */
export const holdsMacs = (set: Ranges | undefined): boolean => (set?.at(-1)?.to ?? 0n) >= ALL_MACS.from;

/** The same frames, as boxes in which `src` and `dst` hold only IP addresses. */
export function splitByMac(box: Box): Box[] {
  const field = (['src', 'dst'] as const).find((it) => holdsMacs(box[it]));
  if (field === undefined) return [box];
  const set = box[field] ?? [];
  const addresses = set.filter(({ from }) => from < ALL_MACS.from);
  const byMac = { ...box, [field]: undefined, [`${field}Mac`]: set.slice(addresses.length) };
  return [...(addresses.length > 0 ? [{ ...box, [field]: addresses }] : []), byMac].flatMap(splitByMac);
}

/** A box as a bridge's port can test it. Connections are not tracked there, so an application is only its ports. */
export function onPort(box: Box): Box[] {
  if (box.helper) return [];
  return splitByMac(box.stage ? { ...box, stage: undefined } : box);
}

/** The packets in both boxes; none if no packet is. */
export function overlap(a: Box, b: Box): Box | undefined {
  const shared: Partial<Record<Field, Ranges>> = { ...a };
  for (const field of fieldsOf(b)) {
    const [ours, theirs = []] = [a[field], b[field]];
    const both = ours === undefined ? theirs : intersect(ours, theirs);
    if (both.length === 0) return undefined;
    shared[field] = both;
  }
  return b.tests ? { ...shared, tests: [...(a.tests ?? []), ...b.tests] } : shared;
}

/** A match as boxes: a packet matches when it is in any of them. */
export function boxesOf({ operator, conditions }: Match): Box[] {
  const only = conditions.length === 1 && !conditions[0]?.others ? conditions[0]?.box : undefined;
  if (only !== undefined)
    return Object.values<{ length: number } | undefined>(only).some((set) => set?.length === 0) ? [] : [only];
  if (operator === 'or' && conditions.length > 0)
    return conditions.flatMap(alternativesOf).flatMap((box) => overlap({}, box) ?? []);
  let all: Box[] = [{}];
  for (const it of conditions) all = all.flatMap((so) => alternativesOf(it).flatMap((box) => overlap(so, box) ?? []));
  return all;
}

export const hasDomains = ({ conditions }: Match): boolean => conditions.some(({ domains }) => domains);

/** The same conversation, seen going the other way. */
export function exchanged<T extends Packet | Box | Ends>({ src, dst, srcPort, dstPort, ...rest }: T): T {
  return { ...rest, src: dst, dst: src, srcPort: dstPort, dstPort: srcPort } as T;
}
