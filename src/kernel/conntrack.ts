// The kernel's table of connections: its events, its listing, and changes to single entries.
import { existsSync, readFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import type { Helper } from '../net/applications.ts';
import { IP_PROTOCOL } from '../net/header-fields.ts';
import { addressBytes } from './address-bytes.ts';
import { Channel } from './netlink-channel.ts';
import { ask, attribute, bigEndian, nested, NETLINK, type Slice } from './netlink.ts';
import { attempt } from './program.ts';
import { addressIn, familyIn, inverse, kindOf, newTuple, portIn, protocolIn, TUPLE, zoneIn } from './tuple.ts';
import { INET } from './udp-socket.ts';

const SUBSYSTEM = 1 << 8;
const MESSAGE = { new: SUBSYSTEM, get: SUBSYSTEM | 1, delete: SUBSYSTEM | 2, statistics: SUBSYSTEM | 4 } as const;
/** New, changed and destroyed. */
const GROUPS = [1, 2, 3];
/** struct nfgenmsg */
const HEADER_SIZE = 4;
// prettier-ignore
const CTA = {
  original: 1, reply: 2, status: 3, protocolInfo: 4, timeout: 7, mark: 8, originalCounts: 9, replyCounts: 10, id: 12, master: 14,
  zone: 18, timestamp: 20, markMask: 21, labels: 22,
} as const;
const PART = { addresses: 1, transport: 2 } as const;
const ADDRESSES = { 4: { src: 1, dst: 2 }, 6: { src: 3, dst: 4 } } as const;
const TRANSPORT = { protocol: 1, srcPort: 2, dstPort: 3 } as const;
/** The identifier, which the type and the code follow. */
const ICMP_ID: Readonly<Record<number, number>> = { [IP_PROTOCOL.icmp]: 4, [IP_PROTOCOL.icmpv6]: 7 };
const COUNT = { packets: 1, bytes: 2 } as const;
const TCP_INFO = { tcp: 1, state: 1 } as const;
const START = 1;
const STATISTIC = { drop: 10, earlyDrop: 11 } as const;

export const STATUS = { replied: 0x2, assured: 0x4 } as const;
// prettier-ignore
export const TCP_STATES = [
  'none', 'syn-sent', 'syn-received', 'established', 'fin-wait', 'close-wait', 'last-ack', 'time-wait', 'closed', 'syn-sent',
] as const;
export type TcpState = (typeof TCP_STATES)[number];

function readTuple(slice: Slice, tuple: Int32Array): void {
  tuple.fill(0);
  let family: 4 | 6 = 4;
  slice.attribute(PART.addresses)?.each((type, value) => {
    family = type <= ADDRESSES[4].dst ? 4 : 6;
    const start = type === ADDRESSES[family].src ? TUPLE.src : TUPLE.dst;
    for (let at = 0; at < value.length; at += 4) tuple[start + at / 4] = value.i32be(at);
  });
  let [protocol, ports] = [0, 0];
  slice.attribute(PART.transport)?.each((type, value) => {
    if (type === TRANSPORT.protocol) protocol = value.u8();
    else if (type === TRANSPORT.srcPort || type === ICMP_ID[protocol]) ports |= value.u16be() << 16;
    else if (type === TRANSPORT.dstPort) ports |= value.u16be();
    else ports |= type - 1 === ICMP_ID[protocol] ? value.u8() << 8 : value.u8();
  });
  tuple[TUPLE.ports] = ports;
  tuple[TUPLE.kind] = kindOf(protocol, family);
}

/** What one message says. It is filled anew for the next, and a message need not have everything. */
export class Entry {
  readonly original = newTuple();
  readonly reply = newTuple();
  /** For a connection that a helper expected, the one that announced it. */
  readonly master = newTuple();
  hasMaster = false;
  id = 0;
  status = 0;
  /** An event leaves it out unless it is set. */
  mark: number | undefined;
  tcpState: number | undefined;
  timeoutSeconds: number | undefined;
  startMs: number | undefined;
  /** The packets and bytes of the opener, and then of the other end. */
  readonly counts = new Float64Array(4);
  hasCounts = false;

  read(body: Slice): this {
    this.hasMaster = this.hasCounts = false;
    this.tcpState = this.timeoutSeconds = this.startMs = this.mark = undefined;
    this.status = 0;
    body.after(HEADER_SIZE).each(this.take);
    return this;
  }

  private readonly take = (type: number, value: Slice): void => {
    if (type === CTA.original) readTuple(value, this.original);
    else if (type === CTA.reply) readTuple(value, this.reply);
    else if (type === CTA.id) this.id = value.i32be();
    else if (type === CTA.status) this.status = value.i32be();
    else if (type === CTA.mark) this.mark = value.bigEndian();
    else if (type === CTA.timeout) this.timeoutSeconds = value.bigEndian();
    else if (type === CTA.protocolInfo) this.tcpState = value.attribute(TCP_INFO.tcp)?.attribute(TCP_INFO.state)?.u8();
    else if (type === CTA.timestamp) this.startMs = (value.attribute(START)?.bigEndian() ?? 0) / 1e6 || undefined;
    else if (type === CTA.originalCounts || type === CTA.replyCounts) {
      const at = type === CTA.originalCounts ? 0 : 2;
      this.counts[at] = value.attribute(COUNT.packets)?.bigEndian() ?? 0;
      this.counts[at + 1] = value.attribute(COUNT.bytes)?.bigEndian() ?? 0;
      this.hasCounts = true;
    } else if (type === CTA.master) {
      readTuple(value, this.master);
      this.hasMaster = true;
    } else if (type === CTA.zone) {
      for (const it of [this.original, this.reply])
        it[TUPLE.kind] = kindOf(protocolIn(it), familyIn(it), value.u16be());
    }
  };
}

function naming(tuple: Int32Array, ...more: Buffer[]): Buffer {
  const [family, protocol, zone] = [familyIn(tuple), protocolIn(tuple), zoneIn(tuple)];
  const [src, dst, id] = [portIn(tuple, 'src'), portIn(tuple, 'dst'), ICMP_ID[protocol]];
  const transport =
    id === undefined
      ? [attribute(TRANSPORT.srcPort, bigEndian(2, src)), attribute(TRANSPORT.dstPort, bigEndian(2, dst))]
      : [attribute(id, bigEndian(2, src)), attribute(id + 1, Buffer.of(dst >> 8)), attribute(id + 2, Buffer.of(dst))];
  const ends = (['src', 'dst'] as const).map((end) =>
    attribute(ADDRESSES[family][end], addressBytes(addressIn(tuple, end))),
  );
  return Buffer.concat([
    Buffer.of(INET[family].domain, 0, 0, 0),
    nested(
      CTA.original,
      nested(PART.addresses, ...ends),
      nested(PART.transport, attribute(TRANSPORT.protocol, Buffer.of(protocol)), ...transport),
    ),
    ...(zone === 0 ? [] : [attribute(CTA.zone, bigEndian(2, zone))]),
    ...more,
  ]);
}

/** Pauses every few hundred entries. One that comes or goes meanwhile may be missed. */
export function* listConnections(visit: (entry: Entry) => void): Generator<void> {
  const [channel, entry] = [new Channel(NETLINK.netfilter), new Entry()];
  try {
    yield* channel.list({ type: MESSAGE.get, body: Buffer.alloc(HEADER_SIZE) }, (body) => visit(entry.read(body)));
  } finally {
    channel.close();
  }
}

/** An event waits in about a kilobyte of the kernel's memory. */
const eventBufferBytes = (): number => Math.min(32 * 2 ** 20, Math.floor(totalmem() / 64));

export function hearConnections(hear: (entry: Entry, isGone: boolean) => void, onLoss: () => void): Channel {
  const [channel, entry] = [new Channel(NETLINK.netfilter), new Entry()];
  channel.listen({
    groups: GROUPS,
    bufferBytes: eventBufferBytes(),
    hear: ({ type, body }) => hear(entry.read(body), type === MESSAGE.delete),
    onLoss,
  });
  return channel;
}

/** Each names an entry by its original tuple. One that has gone meanwhile is no error. */
export class Entries {
  private readonly channel = new Channel(NETLINK.netfilter);
  private readonly entry = new Entry();

  get(tuple: Int32Array): Entry | undefined {
    const answer = this.channel.ask({ type: MESSAGE.get, body: naming(tuple), single: true });
    return typeof answer === 'number' ? undefined : this.entry.read(answer);
  }

  delete(tuple: Int32Array, id: number): void {
    this.channel.ask({ type: MESSAGE.delete, body: naming(tuple, attribute(CTA.id, bigEndian(4, id))), changes: true });
  }

  /** By a packet as it is forwarded. NAT has changed one end by then, so one of its two directions is the kernel's. */
  find(tuple: Int32Array): Entry | undefined {
    return this.get(tuple) ?? this.get(inverse(tuple));
  }

  /** Writes the bits of `mask` in its mark, and all of its labels. Returns whether the kernel took that. */
  setMark(tuple: Int32Array, mark: number, mask: number, labels?: Buffer): boolean {
    const marking = [attribute(CTA.mark, bigEndian(4, mark)), attribute(CTA.markMask, bigEndian(4, mask))];
    const body = naming(tuple, ...marking, ...(labels ? [attribute(CTA.labels, labels)] : []));
    return this.channel.ask({ type: MESSAGE.new, body, changes: true }) === 0;
  }

  /** It holds until the entry's next packet. */
  setTimeout(tuple: Int32Array, seconds: number): void {
    const body = naming(tuple, attribute(CTA.timeout, bigEndian(4, seconds)));
    this.channel.ask({ type: MESSAGE.new, body, changes: true });
  }

  close(): void {
    this.channel.close();
  }
}

/** How often a full table has refused a connection, or has thrown one out to make room. */
export function readOverflows(): number {
  const query = { family: NETLINK.netfilter, type: MESSAGE.statistics, body: Buffer.alloc(HEADER_SIZE) };
  const onEachProcessor = ask(query, (body) =>
    Object.values(STATISTIC).reduce(
      (sum, type) => sum + (body.after(HEADER_SIZE).attribute(type)?.bigEndian() ?? 0),
      0,
    ),
  );
  return onEachProcessor.reduce((sum, count) => sum + count, 0);
}

/** 0 while the kernel has no connection tracking loaded. */
export function readTrackingSetting(name: 'count' | 'max' | 'udp_timeout_stream'): number {
  const path = `/proc/sys/net/netfilter/nf_conntrack_${name}`;
  return existsSync(path) ? Number(readFileSync(path, 'utf8')) : 0;
}

/** The kernel loads a helper when a rule names it, but not the part that takes it through NAT. */
export async function loadNatHelper(name: Helper): Promise<void> {
  const module = `nf_nat_${name}`;
  if (existsSync('/proc/modules') && !existsSync(`/sys/module/${module}`))
    await attempt('modprobe', [module]).catch(() => undefined);
}
