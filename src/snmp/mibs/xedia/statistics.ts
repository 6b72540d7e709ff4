// The statistics of each class, now and in its history.
import { MAX_SUB_ID } from '../../../net/oid.ts';
import { columnsOf, table, type Table } from '../../smi/declare.ts';
import { counter32, gauge32, integer32, unsigned32, within, type Syntax } from '../../smi/syntax.ts';
import type { ClassRow } from '../../state/classes.ts';
import type { KeptField, PastSample } from '../../state/history.ts';

/** In the order of their columns. */
const STATISTICS: readonly (readonly [name: string, field: KeptField, syntax: Syntax, about: string])[] = [
  ['HighWater', 'highWater', counter32, 'The longest backlog, in packets, that a reading has found.'],
  [
    'Idle',
    'creditUs',
    integer32,
    'Microseconds of its guarantee that it has saved up, or if negative has spent ahead.',
  ],
  ['QueuedPkts', 'backlogPackets', gauge32, 'Packets that wait.'],
  ['Octets', 'bytes', counter32, "Octets sent, of its own packets and not its children's."],
  ['Pkts', 'packets', counter32, 'Its own packets sent.'],
  ['OverLimits', 'overLimits', counter32, 'Its borrowings and its throttles together.'],
  ['BorrowAttempts', 'borrowedPackets', counter32, 'Packets sent on borrowed bandwidth.'],
  [
    'DroppedOctets',
    'droppedBytes',
    counter32,
    'Octets dropped: exact for a filter, and for a queue estimated from the size of the packets sent.',
  ],
  ['DroppedPkts', 'droppedPackets', counter32, 'Packets dropped.'],
  ['Throttles', 'throttles', counter32, 'How often it had to stop at its ceiling.'],
  ['Unsatisfieds', 'unsatisfieds', counter32, 'How often xtmClassUnsatisfied has become true.'],
  ['AggrOctets', 'aggregateBytes', counter32, 'Octets that its descendants have sent.'],
  ['AggrPkts', 'aggregatePackets', counter32, 'Packets that its descendants have sent.'],
];

const [present, past] = [columnsOf<ClassRow>('xtmClassStats'), columnsOf<PastSample>('xtmClassHistory')];

export const STATISTICS_TABLES: readonly Table[] = [
  table({
    name: 'xtmClassStats',
    at: 'xtmObjects.3',
    about: "Each class's counters.",
    index: { augments: 'xtmClassEntry' },
    rows: ({ classRows }) => classRows,
    columns: STATISTICS.map(([name, field, syntax, about], at) =>
      present(at + 1, name, syntax, about, (row, { meter }) => meter.sampleOf(row)?.[field] ?? 0),
    ),
  }),
  table({
    name: 'xtmClassHistory',
    at: 'xtmObjects.4',
    about: 'Samples of the statistics of the classes that have history enabled.',
    index: ['ifIndex', 'xtmClassName', 'xtmClassHistoryIndex'],
    rows: ({ history }) => history,
    columns: [
      past(1, 'Index', within(unsigned32, 1, MAX_SUB_ID), "The sample's number, which rises from 1."),
      ...STATISTICS.map(([name, field, syntax], at) =>
        past(at + 2, name, syntax, `xtmClassStats${name} at that time.`, ({ value }) => value(field)),
      ),
    ],
  }),
];
