// Reads a written `match` into the pipeline's.
import type * as z from 'zod';
import { ALL_ADDRESSES, FAMILIES } from '../net/address.ts';
import { parseForm } from '../net/applications.ts';
import { parseDomainPattern } from '../net/domain-pattern.ts';
import {
  DSCP,
  ECN_BITS,
  ECN_MASK,
  FLOW_LABEL,
  IP_PROTOCOL,
  PORT,
  PROTOCOL,
  PROTOCOLS_WITH_PORTS,
  TCP_AND_UDP,
  TOS,
  VLAN,
} from '../net/header-fields.ts';
import { parseIcmpType } from '../net/icmp-types.ts';
import { ALL_MACS } from '../net/mac.ts';
import { parseNumber, parseNumberRange, type NumberKind } from '../net/numbers.ts';
import { covers, intersect, range, union, type Range, type Ranges } from '../net/ranges.ts';
import { grouped } from '../net/text.ts';
import {
  boxesOf,
  hasDomains,
  NO_PACKET,
  schedulesOf,
  whileActive,
  type Box,
  type Condition,
  type Match,
} from '../pipeline/match.ts';
import { applicationBoxes, icmpBoxes } from './applications.ts';
import { readEach, readItems, type ItemParser } from './item-list.ts';
import { LIMITS } from './limits.ts';
import type { matchSchema } from './match-schema.ts';
import { looksLikeAddress, parseWithAdvice, refuseName, type Networks } from './networks.ts';
import type { Path, Problem, Problems, Salvaged } from './problems.ts';
import type { Schedules } from './schedules.ts';
import type { Items } from './values.ts';

type Written = z.output<typeof matchSchema>;
type Key = Exclude<keyof Written, 'operator' | 'tos-mask' | 'schedule'>;

const numbers = (kind: NumberKind): ItemParser => {
  return (text) => [parseNumberRange(kind, text)];
};

export function parseProtocol(text: string): Range[] {
  if (text.toLowerCase() === 'icmp') return [range(IP_PROTOCOL.icmp), range(IP_PROTOCOL.icmpv6)];
  return [parseNumberRange(PROTOCOL, text)];
}

function parseCodepoints(text: string): Range[] {
  const { from, to } = parseNumberRange(DSCP, text);
  return [range(Number(from) << ECN_BITS, (Number(to) << ECN_BITS) | ECN_MASK)];
}

/** Every octet that equals one of `values` in the bits of `mask`. */
function octetsLike(values: Ranges, mask: number): Ranges {
  const wanted = new Set<number>();
  for (const { from, to } of values) for (let octet = Number(from); octet <= to; octet++) wanted.add(octet & mask);
  const octets = Array.from({ length: TOS.max + 1 }, (_, octet) => octet);
  return union(octets.filter((octet) => wanted.has(octet & mask)).map((octet) => range(octet)));
}

/** A match that was read with no error, and all that the reading depended on. */
interface Reading {
  readonly match: Match;
  readonly ranges: number;
  /** The texts that named a network or a schedule, or might have, and what they meant. */
  readonly names: readonly NameUse[];
  /** With paths that start at the key `match`. */
  readonly warnings: readonly Problem[];
}

interface NameUse {
  readonly text: string;
  readonly network: Ranges | undefined;
  readonly isSchedule: boolean;
}

const NONE = [] as const;
const readings = new WeakMap<object, Reading>();

/** Turns written matches into the pipeline's, and keeps their total size within the limit. */
export class MatchReader {
  /** The conditions that name applications or domains. */
  readonly stateful = new Set<Condition>();
  private ranges = 0;
  private names: NameUse[] = [];

  constructor(
    private readonly networks: Networks,
    private readonly schedules: Schedules,
    private readonly problems: Problems,
  ) {}

  /**
   * The `match` of an entry, with no schedule active; none if it is faulty. An unchanged match gives the
   * same object again.
   */
  read(salvaged: Salvaged<Written>, holder: { readonly path: Path }): Match | undefined {
    const match = this.recall(salvaged, holder);
    for (const it of match?.conditions ?? []) if (it.domains || it.key === 'application') this.stateful.add(it);
    return match;
  }

  /** Addresses outside a `match`. `groups` has further names. */
  readAddresses(written: Items, path: Path, groups: ReadonlyMap<string, Ranges | undefined>): Ranges | undefined {
    const named = (text: string): Ranges | undefined => {
      const name = text.normalize('NFC');
      return this.networks.get(name) ?? (groups.has(name) ? (groups.get(name) ?? []) : undefined);
    };
    const parse: ItemParser = (text) =>
      looksLikeAddress(text) ? parseWithAdvice(text) : (named(text) ?? refuseName(text, this.networks, this.problems));
    if (this.ranges > LIMITS.matchRanges) return undefined;
    const set = readItems(written, path, this.problems, this.counted(parse), (text) => named(text) !== undefined);
    this.checkSize(path);
    return set;
  }

  private checkSize(path: Path): void {
    if (this.ranges <= LIMITS.matchRanges) return;
    this.problems.error(
      path,
      `the matches hold more than ${grouped(LIMITS.matchRanges)} addresses, ports and ranges`,
      'merge addresses into prefixes, or name large networks in fewer classes',
    );
  }

  private recall(salvaged: Salvaged<Written>, holder: { readonly path: Path }): Match | undefined {
    if (this.ranges > LIMITS.matchRanges) return undefined;
    const { problems, ranges } = this;
    const known = readings.get(salvaged);
    if (known !== undefined && this.stillHolds(known)) {
      this.ranges += known.ranges;
      if (salvaged.schedule !== undefined) for (const name of schedulesOf(known.match) ?? []) this.schedules.use(name);
      for (const it of known.warnings) problems.warn([...holder.path, ...it.path], it.message, it.fix);
      return known.match;
    }
    const before = problems.found.length;
    const match = this.readAnew(salvaged, [...holder.path, 'match']);
    const names = this.names.length === 0 ? NONE : this.names.splice(0);
    if (match === undefined || problems.isDamaged(salvaged)) return match;
    const warnings =
      problems.found.length === before
        ? NONE
        : problems.found.slice(before).map((it) => ({ ...it, path: it.path.slice(holder.path.length) }));
    readings.set(salvaged, { match, ranges: this.ranges - ranges, names, warnings });
    return match;
  }

  private stillHolds({ ranges, names }: Reading): boolean {
    if (this.ranges + ranges > LIMITS.matchRanges) return false;
    for (const { text, network, isSchedule } of names) {
      if (this.networks.get(text) !== network || this.schedules.timetables.has(text) !== isSchedule) return false;
    }
    return true;
  }

  private lookUp(written: string): NameUse {
    const text = written.normalize('NFC');
    const use = { text, network: this.networks.get(text), isSchedule: this.schedules.timetables.has(text) };
    this.names.push(use);
    return use;
  }

  private readAnew(salvaged: Salvaged<Written>, path: Path): Match | undefined {
    const written = salvaged as Written;
    const { problems, networks } = this;
    const before = problems.found.length;
    const { operator = 'and', 'tos-mask': mask } = written;
    const conditions: Condition[] = [];

    const isName = (text: string): boolean => text.includes(',') && this.lookUp(text).network !== undefined;
    const add = (key: Key, parse: ItemParser, toBox: (set: Ranges) => Box): Ranges | undefined => {
      const value = written[key];
      if (value === undefined) return undefined;
      const set = readItems(value, [...path, key], problems, this.counted(parse), isName);
      const masked = key === 'tos' && mask !== undefined ? ` under mask 0x${mask.toString(16)}` : '';
      if (set !== undefined) conditions.push({ key, written: spell(value) + masked, box: toBox(set) });
      return set;
    };
    const address: ItemParser = (text) =>
      looksLikeAddress(text)
        ? parseWithAdvice(text)
        : (this.lookUp(text).network ?? refuseName(text, networks, problems));
    const src = add('src', address, (set) => ({ src: set }));
    const dst = add('dst', address, (set) => ({ dst: set }));
    const protocols = add('protocol', parseProtocol, (set) => ({ protocol: set }));
    // The protocol key does its own narrowing, so that a trace blames it and not the ports.
    const protocol = operator === 'and' && protocols ? PROTOCOLS_WITH_PORTS : TCP_AND_UDP;
    const srcPorts = add('src-port', numbers(PORT), (set) => ({ protocol, srcPort: set }));
    const dstPorts = add('dst-port', numbers(PORT), (set) => ({ protocol, dstPort: set }));
    add('dscp', parseCodepoints, (set) => ({ tos: set }));
    add('tos', numbers(TOS), (set) => ({ tos: octetsLike(set, mask ?? TOS.max) }));
    add(
      'flow-label',
      (text) => [range(parseNumber(FLOW_LABEL, text))],
      (set) => ({ flowLabel: set }),
    );
    add('vlan', numbers(VLAN), (set) => ({ vlan: set }));
    readNamed(written, path, problems, conditions);
    if (written.schedule !== undefined) conditions.push(this.readSchedule(written.schedule, [...path, 'schedule']));

    if (mask !== undefined && !('tos' in written)) {
      problems.error([...path, 'tos-mask'], 'tos-mask has no tos to apply to', 'add tos, or remove tos-mask');
    }
    if (operator === 'and' && protocols && (srcPorts ?? dstPorts) && intersect(protocols, protocol).length === 0) {
      problems.error([...path, 'protocol'], 'this protocol has no ports', 'remove the ports, or set operator: or');
    }
    this.checkSize(path);
    if (problems.found.length > before) return undefined;

    const match = { operator, conditions: conditions.slice() };
    const isSettled = !hasDomains(match);
    const isEmpty = (): boolean => isSettled && boxesOf(whileActive(match)).length === 0;
    if (operator === 'and' && isSettled && src && dst && !shareFamily(src, dst)) {
      problems.warn(path, 'no packet can match: one of src and dst is IPv4 and the other IPv6');
    } else if ((written.application ?? written['icmp-type']) !== undefined && isEmpty()) {
      problems.warn(path, 'no packet can match: its keys exclude each other', 'remove one, or set operator: or');
    } else if (written.tos !== undefined && isEmpty()) {
      problems.warn(path, 'no packet can match: dscp and tos exclude each other');
    } else if (operator === 'and' && protocols && (srcPorts ?? dstPorts) && !covers(PROTOCOLS_WITH_PORTS, protocols)) {
      problems.warn(
        [...path, 'protocol'],
        'some of these protocols have no ports, so they never match',
        'give them a class of their own',
      );
    } else if (conditions.length === 0 && !problems.isDamaged(salvaged)) {
      problems.warn(path, 'the match has no condition, so it takes every packet', 'add one, or remove the match');
    }
    if (written.protocol !== undefined && /\bipv6\b(?!-)/i.test(spell(written.protocol))) {
      problems.warn(
        [...path, 'protocol'],
        'the protocol ipv6 is IPv6 inside a tunnel',
        'write 41 if that is meant, or src: "::/0" for all of IPv6',
      );
    }
    return match;
  }

  private readSchedule(written: Items, path: Path): Condition {
    const parse = (text: string): string[] => {
      const name = this.lookUp(text).text;
      this.schedules.use(name);
      return [name];
    };
    const isName = (text: string): boolean => text.includes(',') && this.lookUp(text).isSchedule;
    const schedules = [...new Set(readEach(written, path, this.problems, parse, isName))];
    return { key: 'schedule', written: schedules.join(' or '), box: NO_PACKET, schedules };
  }

  private counted(parse: ItemParser): ItemParser {
    return (text) => {
      if (this.ranges > LIMITS.matchRanges) return [];
      const ranges = parse(text);
      this.ranges += ranges.length;
      return ranges;
    };
  }
}

/** Adds the conditions of the keys that hold only names. A domain's addresses join those of `src` or `dst`. */
function readNamed(written: Written, path: Path, problems: Problems, conditions: Condition[]): void {
  const each = <T>(key: Key, parse: (text: string) => T): T[] | undefined =>
    written[key] === undefined ? undefined : readEach(written[key], [...path, key], problems, (it) => [parse(it)]);
  const add = <T>(key: Key, parse: (text: string) => T, toBoxes: (items: readonly T[]) => Box[]): void => {
    const [box, ...others] = toBoxes(each(key, parse) ?? []);
    if (box) conditions.push({ key, written: spell(written[key] ?? ''), box, others });
  };
  if (written.application !== undefined) add('application', parseForm, applicationBoxes);
  if (written['icmp-type'] !== undefined) add('icmp-type', parseIcmpType, icmpBoxes);
  for (const end of ['src', 'dst'] as const) {
    const patterns = each(`${end}-domain`, parseDomainPattern);
    if (patterns === undefined) continue;
    const [at, domains, names] = [conditions.findIndex(({ key }) => key === end), { end, patterns }, spell(patterns)];
    const own = conditions[at];
    if (own) conditions[at] = { ...own, written: `${own.written}, ${names}`, domains };
    else conditions.push({ key: `${end}-domain`, written: names, box: { [end]: [] }, domains });
  }
}

function spell(value: Items): string {
  return typeof value === 'object' ? value.join(', ') : String(value);
}

function shareFamily(a: Ranges, b: Ranges): boolean {
  if ([a, b].some((set) => (set.at(-1)?.to ?? ALL_MACS.from) >= ALL_MACS.from)) return true;
  return FAMILIES.some((family) => [a, b].every((set) => intersect(set, [ALL_ADDRESSES[family]]).length > 0));
}
