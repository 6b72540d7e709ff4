// Finds a packet that ends in a given class. It takes one from the class's own boxes; whenever another rule gets that
// packet first, it cuts the rule's box away and tries again. `trace` has the last word.
import { FAMILIES, parseAddressRange, type Family } from '../net/address.ts';
import { IP_PROTOCOL, PROTOCOLS_WITH_PORTS } from '../net/header-fields.ts';
import { contains, firstReaching, range, union, type Range, type Ranges } from '../net/ranges.ts';
import { boxesOf, fieldsOf, inBox, overlap, type Box, type Field, type Packet } from '../pipeline/match.ts';
import { endOf, type Element, type Pipeline, type Policy, type Rule } from '../pipeline/model.ts';
import { trace, type Route } from '../pipeline/trace.ts';
import { LINK_ADDRESSES, policiesOn } from './layout.ts';

const MOST_BOXES = 16;
/** Each try may walk every class, so a large policy gets fewer. */
const TRIES = { most: 300, least: 10, classesWalked: 200_000 };

/** The members of `set` that are not in `gone`. */
export function without(set: Ranges, gone: Ranges): Ranges {
  const left: Range[] = [];
  for (const { from, to } of set) {
    let next = from;
    for (let at = firstReaching(gone, from), hole = gone[at]; hole && hole.from <= to; hole = gone[++at]) {
      if (hole.from > next) left.push({ from: next, to: hole.from - 1n });
      next = hole.to + 1n;
    }
    if (next <= to) left.push({ from: next, to });
  }
  return left;
}

const addresses = (...written: string[]): Ranges => without(union(written.map(parseAddressRange)), LINK_ADDRESSES);
/** What a router forwards: no loopback, link-local or multicast addresses. */
const ROUTABLE: Readonly<Record<Family, Ranges>> = {
  4: without(addresses('1.0.0.0-223.255.255.255'), addresses('127.0.0.0/8', '169.254.0.0/16')),
  6: addresses('100::-fe7f:ffff:ffff:ffff:ffff:ffff:ffff:ffff'),
};
/** Numbers that name an extension header, behind which the kernel looks for the real protocol. */
const EXTENSION_HEADERS = union([0, 43, 44, 51, 59, 60].map((number) => range(number)));
const PROTOCOLS = { 4: [range(1, 255)], 6: without([range(1, 255)], EXTENSION_HEADERS) };
const PORTS = [range(1, 65535)];

/** The values to use where the class allows them, best first. */
export type Wishes = Readonly<Partial<Record<Field, readonly (bigint | number)[]>>>;

export interface Search {
  readonly pipeline: Pipeline;
  readonly route: Route;
  readonly policy: Policy;
  readonly name: string;
  /** The packet must also lie in one of these; earlier ones are tried first. */
  readonly within: readonly Box[];
  readonly wishes: Wishes;
  /** Addresses that the source and the destination may not have. */
  readonly taken: Readonly<Record<'src' | 'dst', Ranges>>;
  readonly accept: (packet: Packet) => boolean;
}

interface Path {
  /** The rules that a packet must match. */
  readonly rules: readonly Rule[];
  /** The rules that it must not: earlier siblings on the way, and the class's children. */
  readonly rivals: readonly Rule[];
}

function pathTo(element: Element, name: string): Path | undefined {
  if (endOf(element).class === name) return { rules: [], rivals: element.kind === 'classify' ? element.rules : [] };
  if (element.kind !== 'classify') return undefined;
  for (const [at, rule] of element.rules.entries()) {
    const rest = pathTo(rule.next, name);
    if (rest) return { rules: [rule, ...rest.rules], rivals: [...element.rules.slice(0, at), ...rest.rivals] };
  }
  return undefined;
}

/** The packets that lie in a box of each list. */
export function across(a: readonly Box[], b: readonly Box[]): Box[] {
  return a.flatMap((one) => b.flatMap((other) => overlap(one, other) ?? [])).slice(0, MOST_BOXES);
}

/** Boxes of packets that match a class and its ancestors, whether or not another class takes them first. */
export function boxesOfClass(policy: Policy, name: string): Box[] {
  return (
    pathTo(policy.entry, name)?.rules.reduce<Box[]>((boxes, { match }) => across(boxes, boxesOf(match)), [{}]) ?? []
  );
}

function choose(set: Ranges, wishes: readonly (bigint | number)[] = []): bigint | undefined {
  const [first] = set;
  // The first address of a network is not a host's.
  const fallback = first && (first.to - first.from > 2n ? first.from + 1n : first.from);
  return wishes.map(BigInt).find((wish) => contains(set, wish)) ?? fallback;
}

function sample(box: Box, wishes: Wishes): Packet | undefined {
  const pick = (field: Field, set = box[field] ?? []): bigint | undefined => choose(set, wishes[field]);
  const [src, protocol, tos] = [pick('src'), pick('protocol'), pick('tos')];
  const dst = src === undefined ? undefined : pick('dst', without(box.dst ?? [], [range(src)]));
  if (src === undefined || dst === undefined || protocol === undefined || tos === undefined) return undefined;
  const port = (field: Field): number | undefined =>
    contains(PROTOCOLS_WITH_PORTS, protocol) ? Number(pick(field)) : undefined;
  return { src, dst, protocol: Number(protocol), tos: Number(tos), srcPort: port('srcPort'), dstPort: port('dstPort') };
}

/** The parts of `box` that lie outside `obstacle`, one for each field that allows a way round. */
function around(box: Box, obstacle: Box): Box[] {
  return fieldsOf(obstacle).flatMap((field) => {
    const left = without(box[field] ?? [], obstacle[field] ?? []);
    return left.length === 0 ? [] : [{ ...box, [field]: left }];
  });
}

/** All that the lab can send in one family, less what rivals take by one field alone, which may be thousands of hosts. */
function sendable(family: Family, { taken }: Search, rivals: readonly Box[]): Box {
  const free = (field: Field, all: Ranges): Ranges =>
    without(all, union(rivals.flatMap((box) => (fieldsOf(box).length === 1 ? (box[field] ?? []) : []))));
  return {
    src: free('src', without(ROUTABLE[family], taken.src)),
    dst: free('dst', without(ROUTABLE[family], taken.dst)),
    protocol: free('protocol', PROTOCOLS[family]),
    tos: free('tos', [range(0, 255)]),
    srcPort: PORTS,
    dstPort: PORTS,
  };
}

/** Boxes that the route's other policy forwards, or at least lets in at a root. */
function passable({ pipeline, route, policy }: Search): Box[] {
  const other = policiesOn(pipeline, route).find((it) => it !== policy);
  const open = other?.classes.filter(({ ceiling }) => ceiling > 0).slice(0, MOST_BOXES) ?? [];
  return [...(other ? open.flatMap(({ name }) => boxesOfClass(other, name)) : []), {}];
}

export function findPacket(search: Search): Packet | undefined {
  const { pipeline, route, policy, name, within, wishes, accept } = search;
  const rivals = pathTo(policy.entry, name)?.rivals.flatMap(({ match }) => boxesOf(match)) ?? [];
  const own = across(within, boxesOfClass(policy, name)).filter((box) => box.vlan === undefined);
  const open = passable(search);
  const waiting = FAMILIES.flatMap((family) => across(across([sendable(family, search, rivals)], own), open));
  const classes = pipeline.policies.reduce((total, it) => total + it.classes.length, 0);
  let tries = Math.max(TRIES.least, Math.min(TRIES.most, TRIES.classesWalked / classes));
  for (let box = waiting.shift(); box !== undefined && tries-- > 0; box = waiting.shift()) {
    const packet = sample(box, wishes);
    if (packet === undefined) continue;
    const steps = trace(pipeline, route, packet).policies;
    const ours = steps.find((step) => step.direction === policy.direction);
    const dropper = steps.find((step) => step !== ours && step.verdict === 'drop');
    if (ours?.class === name && dropper === undefined && accept(packet)) return packet;
    const other = policiesOn(pipeline, route).find((it) => it.direction === dropper?.direction);
    const filter = other && dropper?.class ? boxesOfClass(other, dropper.class) : [];
    const obstacle = [...rivals, ...filter].find((it) => inBox(it, packet));
    if (obstacle !== undefined) waiting.unshift(...around(box, obstacle));
  }
  return undefined;
}

/** The packets of one protocol. */
export function protocolBox(name: keyof typeof IP_PROTOCOL): Box {
  return { protocol: [range(IP_PROTOCOL[name])] };
}
