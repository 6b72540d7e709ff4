// Which auto classes a packet is to have.
import { formatAddressRange } from '../net/address.ts';
import { DSCP, ECN_BITS, PROTOCOL } from '../net/header-fields.ts';
import { formatNumber } from '../net/numbers.ts';
import { firstReaching, range, type Range } from '../net/ranges.ts';
import type { Packet } from './match.ts';
import type { Growth, Piece } from './state.ts';

/** One level of auto classes. */
export interface FlowStep {
  /** For people, and unique among siblings. */
  readonly label: string;
  /** As the configuration would have it. */
  readonly match: Readonly<Record<string, string | number>>;
}

const KEYS = { src: 'src', dst: 'dst', protocol: 'protocol', srcPort: 'src-port', dstPort: 'dst-port', tos: 'dscp' };

/** None if the packet has no value that the class takes. */
export function partOf({ field, ranges, divisor }: Piece, packet: Packet): Range | undefined {
  if (packet[field] === undefined) return undefined;
  const value = BigInt(packet[field]);
  const whole = ranges ? ranges[firstReaching(ranges, value)] : range(value);
  if (whole === undefined || whole.from > value) return undefined;
  if (divisor === 0) return range(value);
  const size = (whole.to - whole.from) / BigInt(divisor) + 1n;
  const from = value - ((value - whole.from) % size);
  return range(from, from + size > whole.to ? whole.to : from + size - 1n);
}

function spell({ field }: Piece, part: Range): string | number {
  if (field === 'src' || field === 'dst') return formatAddressRange(part);
  const value = Number(part.from);
  if (field === 'tos') return formatNumber(DSCP, value >> ECN_BITS);
  return field === 'protocol' ? formatNumber(PROTOCOL, value) : value;
}

/** From the top, as far as the packet has values. */
export function stepsFor({ levels }: Growth, packet: Packet): FlowStep[] {
  const steps: FlowStep[] = [];
  const hasBothEnds = levels.flat().filter(({ field }) => field === 'src' || field === 'dst').length > 1;
  for (const pieces of levels) {
    const [words, match]: [string[], Record<string, string | number>] = [[], {}];
    for (const piece of pieces) {
      const [part, key] = [partOf(piece, packet), KEYS[piece.field]];
      if (part === undefined) return steps;
      const value = (match[key] = spell(piece, part));
      const isBare = key === 'src' || key === 'protocol' || (key === 'dst' && !hasBothEnds);
      words.push(isBare ? String(value) : `${key === 'dst' ? 'to' : key} ${value}`);
    }
    steps.push({ label: words.join(' '), match });
  }
  return steps;
}
