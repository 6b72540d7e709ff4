// A match as the columns of a filter, and the reverse. Both modules end these columns' names alike.
import { addressBytes, addressFromBytes } from '../../kernel/address-bytes.ts';
import { ADDRESS_BITS, ALL_ADDRESSES, familyOf, formatAddressRange, hostBits, type Family } from '../../net/address.ts';
import { ECN_BITS, ECN_MASK, PORT, TCP_AND_UDP } from '../../net/header-fields.ts';
import { covers, type Range, type Ranges } from '../../net/ranges.ts';
import { Refusal } from '../../net/refusal.ts';
import { subnetOf } from '../../net/subnet.ts';
import { boxesOf, fieldsOf, schedulesOf, type Match } from '../../pipeline/match.ts';
import { unlessEmpty, withKeys } from '../engine/edit.ts';
import type { Cell, Cells } from './rows.ts';

/** What the modules differ in. */
export interface Spelling {
  /** The keys of an end's address type and prefix length. */
  readonly typeKey: (end: End) => string;
  readonly lengthKey: (end: End) => string;
  readonly anyProtocol: number;
  readonly hasFlow: boolean;
}

type End = 'Src' | 'Dst';
const ENDS = [
  ['Src', 'src', 'srcPort'],
  ['Dst', 'dst', 'dstPort'],
] as const;

function prefixOf(cells: Cells, end: End, { typeKey, lengthKey }: Spelling): string | undefined {
  const [type, length] = [cells[typeKey(end)] ?? 'unknown', Number(cells[lengthKey(end)] ?? 0)];
  const bytes = Buffer.from(String(cells[`${end}Addr`] ?? ''), 'hex');
  const family: Family = type === 'ipv4' ? 4 : 6;
  if (type === 'unknown' && length === 0) return undefined;
  if (length === 0) return formatAddressRange(ALL_ADDRESSES[family]);
  if (type !== 'unknown' && bytes.length * 8 === ADDRESS_BITS[family] && length <= ADDRESS_BITS[family]) {
    return formatAddressRange(subnetOf({ address: addressFromBytes(bytes), length }));
  }
  throw new Refusal(`the filter's ${end}Addr, its type and its length do not fit together`);
}

function portsOf(cells: Cells, end: End): string | number | undefined {
  const [least, most] = [Number(cells[`${end}L4PortMin`] ?? 0), Number(cells[`${end}L4PortMax`] ?? PORT.max)];
  if (least > most) throw new Refusal(`the filter's ${end}L4PortMax is below its ${end}L4PortMin`);
  return least === most ? least : most - least === PORT.max ? undefined : `${least}-${most}`;
}

/** In the form of the file; none if it takes everything. */
export function matchOfFilter(cells: Cells, spelling: Spelling): object | undefined {
  const unless = (value: Cell | undefined, any: number): Cell | undefined => (value === any ? undefined : value);
  const [src, dst] = [prefixOf(cells, 'Src', spelling), prefixOf(cells, 'Dst', spelling)];
  const isImplied = (one?: string, other?: string): boolean =>
    one?.endsWith('/0') === true && other?.includes(':') === one.includes(':');
  return unlessEmpty(
    withKeys<Record<string, unknown>>(
      {},
      {
        src: isImplied(src, dst) && src !== dst ? undefined : src,
        dst: isImplied(dst, src) ? undefined : dst,
        protocol: unless(cells.Protocol, spelling.anyProtocol),
        'src-port': portsOf(cells, 'Src'),
        'dst-port': portsOf(cells, 'Dst'),
        dscp: unless(cells.Dscp, -1),
        'flow-label': unless(cells.FlowId, 0),
      },
    ),
  );
}

/** None for a match that one filter cannot hold. */
export function filterOfMatch(match: Match, spelling: Spelling): Cells | undefined {
  const [box, ...others] = boxesOf(match);
  if (box === undefined || others.length > 0 || schedulesOf(match) || box.vlan || (box.flowLabel && !spelling.hasFlow))
    return undefined;
  const isImplied = (box.srcPort ?? box.dstPort) !== undefined && covers(box.protocol ?? [], TCP_AND_UDP);
  if (fieldsOf(box).some((field) => box[field]?.length !== 1 && !(field === 'protocol' && isImplied))) return undefined;
  const only = (set: Ranges | undefined): Range | undefined => set?.[0];
  const cells: Record<string, Cell> = {};
  for (const [end, address, port] of ENDS) {
    const [prefix, ports] = [only(box[address]), only(box[port])];
    if (ports) Object.assign(cells, { [`${end}L4PortMin`]: Number(ports.from), [`${end}L4PortMax`]: Number(ports.to) });
    if (prefix === undefined) continue;
    const [free, family] = [hostBits(prefix), familyOf(prefix.from)];
    if (free === undefined || !covers([ALL_ADDRESSES[family]], [prefix])) return undefined;
    cells[`${end}Addr`] = addressBytes(prefix.from).toString('hex');
    Object.assign(cells, {
      [spelling.typeKey(end)]: `ipv${family}`,
      [spelling.lengthKey(end)]: ADDRESS_BITS[family] - free,
    });
  }
  const [protocol, tos, flow] = [isImplied ? undefined : only(box.protocol), only(box.tos), only(box.flowLabel)];
  const isCodepoint = (it: Range): boolean =>
    (Number(it.from) & ECN_MASK) === 0 && it.to - it.from === BigInt(ECN_MASK);
  if ((tos && !isCodepoint(tos)) || [protocol, flow].some((it) => it && it.from !== it.to)) return undefined;
  if (Number(protocol?.from) === spelling.anyProtocol || flow?.from === 0n) return undefined;
  return withKeys<Cells>(cells, {
    Protocol: protocol && Number(protocol.from),
    Dscp: tos && Number(tos.from) >> ECN_BITS,
    FlowId: flow && Number(flow.from),
  });
}
