// Resets both ends of TCP connections. An end takes a reset only at exactly the number that it waits for, which moves
// while data flows. So the connection is first cut, by a table that answers each of its segments with the fitting reset.
// Then a raw socket sends each end a reset at the last number seen, and a SYN, which makes an idle end say its number.
import { closeSync } from 'node:fs';
import { OWN_CONTROL, RESET_TABLE } from '../compiler/plan.ts';
import { FAMILIES, familyOf, formatAddress, type Address, type Family } from '../net/address.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { addressBytes } from './address-bytes.ts';
import { execute } from './execute.ts';
import { IPV4, IPV6, PORTS, TCP, transportChecksum } from './headers.ts';
import { MSG_DONTWAIT, quietCall, SOCK_CLOEXEC, SOCK_RAW, socket } from './libc.ts';
import { hasResetTable } from './nft-objects.ts';
import { INET, socketName } from './udp-socket.ts';

/** One end, by the segments that it sends, as they arrive. */
export interface TcpEnd {
  readonly src: Address;
  readonly dst: Address;
  readonly srcPort: number;
  readonly dstPort: number;
  /** The last number that it acknowledged, if one was seen. */
  readonly awaits: number | undefined;
}

export const CUT_SECONDS = 3;
const IPPROTO_RAW = 255;
const HOPS = 64;
const ENDS_PER_COMMAND = 200;
const TABLE = `inet ${RESET_TABLE}`;

const sendto = quietCall('long sendto(int fd, const void *data, size_t length, int flags, const void *to, int size)');

function tableCommands(): string[] {
  const each = (rule: (ip: string, set: string) => string): string =>
    FAMILIES.map((family) => `${rule(family === 4 ? 'ip' : 'ip6', `@ends${family}`)};`).join(' ');
  const answering = each(
    (ip, set) =>
      `tcp flags & (ack | rst) == ack ${ip} saddr . ${ip} daddr . tcp sport . tcp dport ${set} reject with tcp reset`,
  );
  // Neither NAT nor a class may touch what goes to an end.
  const passing = each(
    (ip, set) => `${ip} daddr . ${ip} saddr . tcp dport . tcp sport ${set} meta priority set ${OWN_CONTROL} notrack`,
  );
  const sets = FAMILIES.map((it) => {
    const type = `ipv${it}_addr . ipv${it}_addr . inet_service . inet_service`;
    return `add set ${TABLE} ends${it} { type ${type}; timeout ${CUT_SECONDS}s; }`;
  });
  const chain = (hook: string, rules: string): string =>
    `table ${TABLE} { chain at_${hook} { type filter hook ${hook} priority raw; ${rules} }; }`;
  return [`add table ${TABLE}`, ...sets, chain('prerouting', answering), chain('output', `${passing} ${answering}`)];
}

/** For CUT_SECONDS, nothing more that these ends send gets through. */
export async function cut(ends: readonly TcpEnd[]): Promise<void> {
  const commands = hasResetTable() ? [] : tableCommands();
  for (const family of FAMILIES) {
    const keys = ends
      .filter(({ src }) => familyOf(src) === family)
      .map((it) => `${formatAddress(it.src)} . ${formatAddress(it.dst)} . ${it.srcPort} . ${it.dstPort}`);
    for (let at = 0; at < keys.length; at += ENDS_PER_COMMAND)
      commands.push(`add element ${TABLE} ends${family} { ${keys.slice(at, at + ENDS_PER_COMMAND).join(', ')} }`);
  }
  await execute({ program: 'nft', commands });
}

/** Returns whether there was one. */
export async function removeResetTable(): Promise<boolean> {
  if (!hasResetTable()) return false;
  await execute({ program: 'nft', commands: [`delete table ${TABLE}`] });
  return true;
}

/** A segment to an end, from its peer. The kernel completes an IPv4 header. */
function segmentTo(end: TcpEnd, flags: number, sequence: number): Buffer {
  const [src, dst, protocol] = [end.dst, end.src, IP_PROTOCOL.tcp];
  const tcp = Buffer.alloc(TCP.size);
  tcp.writeUInt16BE(end.dstPort, PORTS.src);
  tcp.writeUInt16BE(end.srcPort, PORTS.dst);
  tcp.writeInt32BE(sequence | 0, TCP.sequence);
  tcp[TCP.dataOffset] = (TCP.size / 4) << 4;
  tcp[TCP.flags] = flags;
  tcp.writeUInt16BE(transportChecksum({ src, dst, protocol }, tcp), TCP.checksum);
  const layout = familyOf(src) === 4 ? IPV4 : IPV6;
  const ip = Buffer.alloc(layout.size);
  if (layout === IPV4) Object.assign(ip, { [IPV4.version]: 0x45, [IPV4.ttl]: HOPS, [IPV4.protocol]: protocol });
  else Object.assign(ip, { [IPV6.version]: 0x60, [IPV6.hopLimit]: HOPS, [IPV6.next]: protocol });
  ip.writeUInt16BE(TCP.size + (layout === IPV4 ? IPV4.size : 0), layout.length);
  addressBytes(src).copy(ip, layout.src);
  addressBytes(dst).copy(ip, layout.dst);
  return Buffer.concat([ip, tcp]);
}

/** Pauses after each end. An end that cannot be reached is passed over. */
export function* provoke(ends: readonly TcpEnd[]): Generator<void> {
  const sockets = new Map<Family, number>();
  try {
    for (const end of ends) {
      const family = familyOf(end.src);
      const fd = sockets.get(family) ?? socket(INET[family].domain, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_RAW);
      sockets.set(family, fd);
      const name = socketName(end.src, 0);
      const reset = end.awaits === undefined ? [] : [segmentTo(end, TCP.rst, end.awaits)];
      // The SYN goes first: after a reset, a server would take it for a new call.
      for (const packet of [segmentTo(end, TCP.syn, (end.awaits ?? 0) - 2), ...reset])
        sendto(fd, packet, packet.length, MSG_DONTWAIT, name, name.length);
      yield;
    }
  } finally {
    for (const fd of sockets.values()) closeSync(fd);
  }
}
