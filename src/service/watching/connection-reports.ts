// Connections as people and scripts read them.
import { SIDES, type Connection, type Side } from '../../monitor/connections/connection.ts';
import { NUMBER, WORD } from '../../monitor/connections/table.ts';
import { CAUSES, type Cause } from '../../monitor/connections/tally.ts';
import { formatAddress, type Address } from '../../net/address.ts';
import { joinEndpoint } from '../../net/endpoint.ts';
import { PROTOCOL } from '../../net/header-fields.ts';
import { formatNumber } from '../../net/numbers.ts';
import { contains, type Ranges } from '../../net/ranges.ts';
import { idOf } from './connection-filter.ts';
import type { CONNECTION_SORTS, ConnectionReport, TALKER_SORTS, TalkerReport } from './protocol.ts';

const SENDERS = ['src', 'dst'] as const;

function translated(it: Connection, side: Side): string | null {
  const { dst, dstPort } = it.end((1 - side) as Side);
  const port = it.port(side);
  if (dst === it.address(side) && (port ?? dstPort) === dstPort) return null;
  return joinEndpoint(formatAddress(dst), port === undefined ? port : dstPort);
}

export function reportConnection(it: Connection): ConnectionReport {
  const [classes = [[], []], startMs] = [it.placement?.classes, it.number(NUMBER.startMs)];
  return {
    id: idOf(it),
    family: it.family,
    protocol: formatNumber(PROTOCOL, it.protocol),
    src: formatAddress(it.address(0)),
    srcPort: it.port(0) ?? null,
    dst: formatAddress(it.address(1)),
    dstPort: it.port(1) ?? null,
    srcTranslated: translated(it, 0),
    dstTranslated: translated(it, 1),
    state: it.state,
    application: it.application ?? null,
    srcClass: it.className(0) ?? null,
    dstClass: it.className(1) ?? null,
    classes: SIDES.flatMap((side) => classes[side]?.map((place) => ({ sender: SENDERS[side], ...place })) ?? []),
    started: new Date(startMs).toISOString(),
    elapsedSeconds: it.elapsedSeconds,
    idleSeconds: Math.floor((performance.now() - it.number(NUMBER.activeMs)) / 1000),
    srcPackets: it.number(NUMBER.packets),
    srcBytes: it.number(NUMBER.bytes),
    srcRate: Math.round(it.number(NUMBER.rate)),
    srcRetransmittedPackets: it.word(WORD.resentPackets) >>> 0,
    srcRetransmittedBytes: it.number(NUMBER.resentBytes),
    dstPackets: it.number(NUMBER.packets + 1),
    dstBytes: it.number(NUMBER.bytes + 1),
    dstRate: Math.round(it.number(NUMBER.rate + 1)),
    dstRetransmittedPackets: it.word(WORD.resentPackets + 1) >>> 0,
    dstRetransmittedBytes: it.number(NUMBER.resentBytes + 1),
  };
}

/** A line of keys and values. A class's name is written as JSON. */
export function accountingRecord(connection: Connection, cause: Cause | undefined): string {
  const it = reportConnection(connection);
  const values = SENDERS.flatMap((end) => [
    `${end}-class=${JSON.stringify(it[`${end}Class`] ?? '')}`,
    `${end}-packets=${it[`${end}Packets`]} ${end}-bytes=${it[`${end}Bytes`]}`,
    `${end}-retransmitted=${it[`${end}RetransmittedPackets`]}`,
  ]);
  return [
    `connection ${it.protocol} ${joinEndpoint(it.src, it.srcPort)} > ${joinEndpoint(it.dst, it.dstPort)}`,
    ...SENDERS.flatMap((end) => (it[`${end}Translated`] === null ? [] : `${end}-nat=${it[`${end}Translated`] ?? ''}`)),
    `application=${it.application ?? '-'} started=${it.started} seconds=${Math.max(0, it.elapsedSeconds - it.idleSeconds)}`,
    ...values,
    `end="${cause ? CAUSES[cause] : connection.isClosing ? 'closed' : 'never answered'}"`,
  ].join(' ');
}

const bothWays =
  (at: number) =>
  (it: Connection): number =>
    -it.number(at) - it.number(at + 1);

/** The least comes first. */
export const CONNECTION_ORDERS: Record<(typeof CONNECTION_SORTS)[number], (it: Connection) => number | bigint> = {
  bytes: bothWays(NUMBER.bytes),
  rate: bothWays(NUMBER.rate),
  packets: bothWays(NUMBER.packets),
  retransmissions: (it) => -it.word(WORD.resentPackets) - it.word(WORD.resentPackets + 1),
  age: (it) => it.number(NUMBER.startMs),
  idle: (it) => it.number(NUMBER.activeMs),
  src: (it) => it.address(0),
  dst: (it) => it.address(1),
};

export type Talker = Omit<TalkerReport, 'host' | 'name'> & { readonly address: Address };

/** The greatest comes first. */
export const TALKER_ORDERS: Record<(typeof TALKER_SORTS)[number], (it: Talker) => number> = {
  rate: (it) => it.sentRate + it.receivedRate,
  bytes: (it) => it.sentBytes + it.receivedBytes,
  sent: (it) => it.sentBytes,
  received: (it) => it.receivedBytes,
  connections: (it) => it.connections,
};

/** Adds a connection to both of its hosts, or to those that are among `only`. */
export function addToTalkers(talkers: Map<Address, Talker>, it: Connection, only: Ranges | undefined): void {
  for (const side of SIDES) {
    const address = it.address(side);
    if (only && !contains(only, address)) continue;
    const talker = talkers.get(address) ?? {
      address,
      connections: 0,
      sentBytes: 0,
      receivedBytes: 0,
      sentRate: 0,
      receivedRate: 0,
    };
    talkers.set(address, talker);
    talker.connections += Number(!it.isOver);
    talker.sentBytes += it.number(NUMBER.bytes + side);
    talker.receivedBytes += it.number(NUMBER.bytes + 1 - side);
    talker.sentRate += Math.round(it.number(NUMBER.rate + side));
    talker.receivedRate += Math.round(it.number(NUMBER.rate + 1 - side));
  }
}
