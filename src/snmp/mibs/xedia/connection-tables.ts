// The connections, and their counters in all and by class.
import { addressBytes } from '../../../kernel/address-bytes.ts';
import { SIDES, type Connection } from '../../../monitor/connections/connection.ts';
import { NUMBER, WORD } from '../../../monitor/connections/table.ts';
import type { Count } from '../../../monitor/connections/tally.ts';
import { formatAddress } from '../../../net/address.ts';
import { kindOfConnection } from '../../../net/applications.ts';
import { explain } from '../../../net/refusal.ts';
import type { Edit } from '../../engine/edit.ts';
import { columnsOf, scalar, scalars, table, type Column, type Group } from '../../smi/declare.ts';
import { SortedRows } from '../../smi/rows.ts';
import {
  counter32,
  gauge32,
  integer32,
  ipAddress,
  oneOf,
  within,
  type Reading,
  type Syntax,
} from '../../smi/syntax.ts';
import { shortName } from '../../state/class-names.ts';
import type { ClassRow } from '../../state/classes.ts';
import { portsOf, type ConnectionRow } from '../../state/connections.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { displayString } from '../base/conventions.ts';
import { NUMBERED_KINDS, xtmApplication, xtmPort, xtmProtocol } from './conventions.ts';
import { timeoutScalar } from './timeouts.ts';

/** In the order of their columns. The first two are gauges. */
const COUNTS: readonly (readonly [name: string, Count, about: string])[] = [
  ['Connected', 'connected', 'Open connections that have finished their handshake, or had an answer.'],
  ['Unconnected', 'unconnected', 'Those that still wait for that.'],
  ['Connected', 'totalConnected', 'Connections that have come so far.'],
  ['TcpConnectFailures', 'tcpConnectFailures', 'TCP calls that were refused, or never answered.'],
  ['KilledInactive', 'killedInactive', 'Open connections that timed out.'],
  ['KilledMgmt', 'killedByManagement', 'Those that a manager or an admin ended.'],
  ['Reclassifications', 'reclassifications', 'Those that were ended because a new policy drops their packets.'],
  ['OutOfWindowRejects', 'outOfWindowRejects', 'TCP segments of known connections that the kernel found invalid.'],
  ['NoResourcesAvailable', 'noResources', 'Connections that a full table refused or threw out.'],
  ['SynProtectTimeouts', 'synProtectTimeouts', 'Half-open connections that monitoring reset.'],
];
const GAUGES = 2;
const syntaxAt = (at: number): Syntax => (at < GAUGES ? gauge32 : counter32);

const ofClass = columnsOf<ClassRow>('xtmClassConnection');
const classCount = (id: number, name: string, count: Count, about: string): Column<ClassRow> =>
  ofClass(
    id,
    name,
    syntaxAt(id - 1),
    about,
    ({ policy = '', name: it }, { host }) => host.tracker?.registry.tallies.classes.get(policy)?.get(it)?.[count] ?? 0,
  );
const NO_CLASSES = new SortedRows<ClassRow>([]);

type Described = readonly [name: string, Syntax, about: string, read: (it: Connection) => Reading];

const ENDS = ['Src', 'Dest'] as const;
const WHO = ['the end that opened it', 'the other end'] as const;
const twoDigits = (value: number): string => String(Math.floor(value)).padStart(2, '0');

const IDENTITY: readonly Described[] = [
  ['Protocol', xtmProtocol, 'Its IP protocol.', (it) => it.protocol],
  ['SrcPort', xtmPort, "The opener's port, or the identifier of ICMP.", (it) => portsOf(it)[0]],
  ['DestPort', xtmPort, "The other end's port.", (it) => portsOf(it)[1]],
  [
    'ApplicationProtocol',
    xtmApplication,
    'Its application.',
    ({ kind = 'none', protocol }) =>
      NUMBERED_KINDS.includes(kind) ? kind : (kindOfConnection(protocol, undefined) ?? 'none'),
  ],
  [
    'ConnectTime',
    displayString,
    'When it began, in ISO 8601.',
    (it) => new Date(it.number(NUMBER.startMs)).toISOString(),
  ],
  [
    'ElapsedTime',
    displayString,
    'How long ago that was, as hours:minutes:seconds.',
    ({ elapsedSeconds: all }) => `${Math.floor(all / 3600)}:${twoDigits((all / 60) % 60)}:${twoDigits(all % 60)}`,
  ],
];

const PROGRESS: readonly Described[] = [
  [
    'State',
    displayString,
    'A state of TCP, such as SynSent, Established or TimeWait; for other protocols OneWay or TwoWay.',
    ({ state }) => state.replace(/(?:^|-)(.)/g, (_, letter: string) => letter.toUpperCase()),
  ],
  ...SIDES.flatMap((side): Described[] => [
    [`${ENDS[side]}Pkts`, counter32, `Packets from ${WHO[side]}.`, (it) => it.number(NUMBER.packets + side)],
    [`${ENDS[side]}Octets`, counter32, 'Their octets, IP headers included.', (it) => it.number(NUMBER.bytes + side)],
    [
      `${ENDS[side]}RetransmittedPkts`,
      counter32,
      'TCP segments that it sent again.',
      (it) => it.word(WORD.resentPackets + side),
    ],
    [
      `${ENDS[side]}RetransmittedOctets`,
      counter32,
      'The octets of data that it sent again.',
      (it) => it.number(NUMBER.resentBytes + side),
    ],
  ]),
];

function kill({ connection }: ConnectionRow, value: 'true' | 'false', edit: Edit): void {
  const { tracker, log } = edit.sources.host;
  if (value === 'false' || !connection.isTcp) return;
  const failed = (error: unknown): void => log.error(`SNMP: a connection could not be reset: ${explain(error)}`);
  edit.afterwards(() => void tracker?.kill([connection]).catch(failed));
}

function columns(prefix: string, first: number, described: readonly Described[]): Column<ConnectionRow>[] {
  const column = columnsOf<ConnectionRow>(prefix);
  const about = 'true resets both ends of a TCP connection, and does nothing to any other.';
  return [
    ...described.map(([name, syntax, text, read], at) =>
      column(first + at, name, syntax, text, (row) => read(row.connection)),
    ),
    column(first + described.length, 'Kill', oneOf('true', 'false'), about, () => 'false', kill),
  ];
}

const bySide = (describe: (side: 0 | 1) => Described): Described[] => SIDES.map(describe);

export const CONNECTION_GROUPS: readonly Group[] = [
  scalars('xtmConnectionsGlobal', [
    ...COUNTS.map(([name, count, about], at) =>
      scalar(
        at + 1,
        `xtmConnections${at < GAUGES ? 'Current' : 'Total'}${name}`,
        syntaxAt(at),
        about,
        ({ connections }) => connections.tracker?.registry.tallies.all[count] ?? 0,
      ),
    ),
    ...timeoutScalar(
      11,
      'xtmConnectionsSynProtectTimeout',
      'syn-timeout',
      'How long a monitored connection may be half open',
    ),
  ]),
  table({
    name: 'xtmConnection',
    at: 'xtmObjects.11',
    about: 'The IPv4 connections, while the tracker runs.',
    index: ['SrcIpAddress', 'DestIpAddress', 'Protocol', 'SrcPort', 'DestPort'].map((it) => `xtmConnection${it}`),
    rows: ({ connections }) => connections.byEnds,
    columns: columns('xtmConnection', 1, [
      ...bySide((side) => [
        `${ENDS[side]}IpAddress`,
        ipAddress,
        `The address of ${WHO[side]}, inside NAT.`,
        (it) => addressBytes(it.address(side)),
      ]),
      ...IDENTITY,
      ...PROGRESS,
    ]),
  }),
  table({
    name: 'xtmClassConnection',
    at: 'xtmObjects.12',
    about: "The connections that have packets in each class, not counting its children's, while the tracker runs.",
    index: ['ifIndex', 'xtmClassName'],
    rows: (sources) => (sources.connections.tracker ? sources.classRows : NO_CLASSES),
    columns: [
      ...COUNTS.map(([name, count, about], at) =>
        classCount(at + 1, `${at < GAUGES ? 'Cur' : 'Total'}${name}`, count, about),
      ),
      classCount(11, 'RetransPkts', 'retransmittedPackets', 'TCP segments that they sent again, in either direction.'),
      classCount(12, 'RetransOctets', 'retransmittedBytes', 'The octets of data in those.'),
    ],
  }),
  table({
    name: 'xtmConnectionTime',
    at: 'xtmObjects.13',
    about: 'The connections of both families, in the order that the tracker learnt of them.',
    index: ['xtmConnectionTimeIndex'],
    rows: ({ connections }) => connections.byNumber,
    columns: [
      columnsOf<ConnectionRow>('xtmConnectionTime')(
        1,
        'Index',
        within(integer32, 0, MAX_INT32),
        'A number that rises from 1.',
      ),
      ...columns('xtmConnectionTime', 2, [
        ...bySide((side) => [
          `${ENDS[side]}IpAddressString`,
          displayString,
          `The address of ${WHO[side]}, inside NAT.`,
          (it) => formatAddress(it.address(side)),
        ]),
        ...IDENTITY,
        ...bySide((side) => [
          `${ENDS[side]}ClassName`,
          displayString,
          `The last class that the packets of ${WHO[side]} pass.`,
          (it) => shortName(it.className(side) ?? ''),
        ]),
        ...PROGRESS,
      ]),
    ],
  }),
];
