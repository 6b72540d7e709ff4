// What the rules, the queues and the ACL have done.
import type { AclCounts, RuleFigures, RuleStatistics, Traffic } from '../../../monitor/bwm/reports.ts';
import { derived } from '../../../net/derived.ts';
import { DSCP } from '../../../net/header-fields.ts';
import { parseNumber } from '../../../net/numbers.ts';
import type { Oid } from '../../../net/oid.ts';
import type { AclProtocol, Violation } from '../../../pipeline/acl.ts';
import { DEFAULT_RULE, PRIORITY, REAL_TIME } from '../../../policy/bwm/schema.ts';
import { byName, MAX_KEY, RULES } from '../../bwm/lists.ts';
import { unlessRefused } from '../../bwm/members.ts';
import { columnsOf, scalar, scalars, table, type Column, type Group } from '../../smi/declare.ts';
import { SortedRows, type Row, type Rows } from '../../smi/rows.ts';
import { counter32, type Syntax } from '../../smi/syntax.ts';
import { nameIndex, shortName } from '../../state/class-names.ts';
import { Snapshot } from '../../state/snapshot.ts';
import type { Sources } from '../../state/sources.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { KBIT, natural, REAL_TIME_PRIORITY, textOf, truth } from './codecs.ts';

interface NamedRow extends Row {
  readonly name: string;
}

/** A row for each name. They are listed once a second, and afresh after a commit. */
function rowsOf(
  figures: (sources: Sources) => ReadonlyMap<string, unknown>,
  indexOf: (name: string, sources: Sources) => Oid | undefined,
): (sources: Sources) => Rows<NamedRow> {
  const listings = derived((sources: Sources) =>
    derived(
      () =>
        new Snapshot(
          () =>
            new SortedRows(
              [...figures(sources).keys()].flatMap((name) => {
                const index = indexOf(name, sources);
                return index ? { name, index } : [];
              }),
            ),
        ),
    ),
  );
  return (sources) => listings(sources)(sources.host.running.config).get();
}

/** The classes of the diffserv and tos modes have names like `dscp ef`. The number in one is added to these. */
const CLASS_KEYS = {
  [REAL_TIME]: MAX_KEY + 1,
  priority: MAX_KEY + 100,
  dscp: MAX_KEY + 200,
  precedence: MAX_KEY + 300,
};

function keyIndex(name: string, { host, drafts }: Sources): Oid | undefined {
  if (name === DEFAULT_RULE) return [0];
  const { mode = 'policies' } = host.running.config.bwm ?? {};
  if (mode === 'policies') return byName(drafts.current.items(RULES)).get(name)?.place;
  if (name === REAL_TIME) return [CLASS_KEYS[REAL_TIME]];
  const [kind, value = ''] = name.split(' ') as [keyof typeof CLASS_KEYS, string?];
  return unlessRefused(() => [CLASS_KEYS[kind] + parseNumber(DSCP, value)]);
}

const kilobitsASecond = (bytes: number, { seconds }: RuleFigures): number => (8 * bytes) / KBIT / (seconds || 1);

type Ids = readonly [second: number, period: number];
/** Its numbers in the table by name and in the one by key, where 0 is none; its name, its meaning and its value. */
type Figure = readonly [byName: Ids, byKey: Ids, name: string, about: string, read: (figures: RuleFigures) => number];

function ofTraffic(
  side: string,
  which: string,
  part: (figures: RuleFigures) => Traffic,
  ids: readonly (readonly [Ids, Ids])[],
): Figure[] {
  const figures = [
    ['BandwidthUsed', `kbit/s sent${which}`, (it: RuleFigures) => kilobitsASecond(part(it).bytes, it)],
    [
      'MatchedBandwidth',
      `kbit/s sent, dropped or blocked${which}`,
      (it: RuleFigures) => kilobitsASecond(part(it).matchedBytes, it),
    ],
    ['PacketNumber', `Packets sent, dropped or blocked${which}`, (it: RuleFigures) => part(it).matchedPackets],
  ] as const;
  return figures.map(([name, about, read], at) => [...(ids[at] as readonly [Ids, Ids]), side + name, about, read]);
}

// prettier-ignore
const COUNTERS: readonly Figure[] = [
  ...ofTraffic('', '', (it) => it, [[[2, 8], [3, 17]], [[15, 16], [7, 22]], [[3, 10], [4, 19]]]),
  ...ofTraffic('Inbound', ' at ports that are not outside', (it) => it.inbound,
    [[[17, 18], [8, 23]], [[19, 20], [9, 24]], [[21, 22], [10, 25]]]),
  ...ofTraffic('Outbound', ' at outside ports', (it) => it.outbound,
    [[[23, 24], [11, 26]], [[25, 26], [12, 27]], [[27, 28], [13, 28]]]),
  [[4, 11], [0, 0], 'FullQueueFailuresBW', 'kbit/s dropped by full queues', (it) => kilobitsASecond(it.fullQueueBytes, it)],
  [[5, 12], [0, 0], 'AgedPacketsFailuresBW', 'kbit/s dropped for waiting too long', (it) => kilobitsASecond(it.agedBytes, it)],
  [[0, 9], [0, 18], 'PeakBandwidth', 'kbit/s of the busiest second', (it) => it.peakRate / KBIT],
  [[29, 30], [14, 29], 'NewTCPConnections', 'TCP connections opened', (it) => it.newTcp],
  [[31, 32], [15, 30], 'NewUDPConnections', 'UDP sessions begun, if connections are tracked,', (it) => it.newUdp ?? 0],
  [[33, 34], [16, 31], 'QueuedBW', 'The mean backlog in kbit', (it) => kilobitsASecond(it.queuedBytes, it)],
];

// prettier-ignore
const THRESHOLDS: readonly Figure[] = [
  [[6, 13], [5, 20], 'GuaranteedReached', 'its guarantee', (it) => it.guaranteedReached],
  [[7, 14], [6, 21], 'MaximumReached', 'its maximum', (it) => it.maxReached],
];

const column = columnsOf<NamedRow>('rsBWMStatistics');

/** `view` is the place of the table's numbers in a figure, and the suffixes end its columns' names. */
function figureColumns(view: 0 | 1, second: string, period: string): Column<NamedRow>[] {
  const made = (
    figure: Figure,
    time: keyof RuleStatistics,
    suffix: string,
    syntax: Syntax,
    about: string,
  ): Column<NamedRow> =>
    column(figure[view][time === 'lastSecond' ? 0 : 1], figure[2] + suffix, syntax, about, ({ name }, { host }) => {
      const figures = host.bwm.statistics.get(name)?.[time];
      const value = figures ? Math.round(figure[4](figures)) : 0;
      return syntax === truth ? value > 0 : value;
    });
  return [
    ...COUNTERS.flatMap((it) => [
      made(it, 'lastSecond', second, counter32, `${it[3]} in the last second.`),
      made(it, 'lastPeriod', period, counter32, `${it[3]} in the last period.`),
    ]),
    ...THRESHOLDS.flatMap((it) => [
      made(it, 'lastSecond', second, truth, `Whether it reached ${it[3]} in the last second.`),
      made(
        it,
        'lastPeriod',
        `Counter${period}`,
        natural,
        `The seconds of the last period in which it reached ${it[3]}.`,
      ),
    ]),
  ].filter(({ id }) => id > 0);
}

const nameColumn = (id: number, name: string): Column<NamedRow> =>
  column(id, name, textOf(255), `A rule, a class of the diffserv and tos modes, or ${DEFAULT_RULE}.`, (row) =>
    shortName(row.name),
  );

const ruleTables = [
  table<NamedRow>({
    name: 'rsBWMStatistics',
    at: 'rsBWM.30',
    about: 'What each rule has done on all ports, without its children. These Counters are levels, and do not add up.',
    index: ['rsBWMStatisticsPolicyName'],
    rows: rowsOf(
      ({ host }) => host.bwm.statistics,
      (name) => nameIndex(name),
    ),
    columns: [nameColumn(1, 'PolicyName'), ...figureColumns(0, 'LastSec', 'LastPeriod')],
  }),
  table<NamedRow>({
    name: 'rsBWMStatisticsNew',
    at: 'rsBWM.65',
    about: 'The same figures by key.',
    index: ['rsBWMStatisticsPolicyKey'],
    rows: rowsOf(({ host }) => host.bwm.statistics, keyIndex),
    columns: [
      column(
        1,
        'PolicyKey',
        natural,
        `The rule's key; 0 for ${DEFAULT_RULE}, and above ${MAX_KEY} for a class of the diffserv and tos modes.`,
        ({ index }) => index[0],
      ),
      nameColumn(2, 'PolicyNameSec'),
      ...figureColumns(1, 'Second', 'Period'),
    ],
  }),
];

/** The module has these counts as integers. */
const wrapped = (count: number): number => count % (MAX_INT32 + 1);

const queues = scalars('rsBWM', [
  scalar(4, 'rsBWMActualQueueSize', natural, 'The packets in all queues now.', (it) => it.queues.get().backlogPackets),
  scalar(
    5,
    'rsBWMAverageQueueSize',
    natural,
    'Their mean over the last seconds.',
    (it) => it.queues.get().averageBacklogPackets,
  ),
  scalar(6, 'rsBWMQueueRedDropped', natural, 'The packets that RED has dropped. It wraps at 2^31.', (it) =>
    wrapped(it.queues.get().redDroppedPackets),
  ),
]);

const RANKS = new SortedRows(
  Array.from({ length: PRIORITY.unmatched - PRIORITY.realTime + 1 }, (_, at) => {
    const rank = PRIORITY.realTime + at;
    return { rank, index: [rank === PRIORITY.realTime ? REAL_TIME_PRIORITY : rank] };
  }),
);
const rank = columnsOf<(typeof RANKS.all)[number]>('rsBWM');

const priorities = table({
  name: 'rsBWMPriority',
  at: 'rsBWM.7',
  about: 'What all ports have sent at each priority.',
  index: ['rsBWMPriority'],
  rows: () => RANKS,
  columns: [
    rank(
      1,
      'Priority',
      natural,
      `0 to 7, 8 for what no rule matches, or ${REAL_TIME_PRIORITY} for real-time.`,
      ({ index }) => index[0],
    ),
    rank(2, 'PacketsSent', natural, 'The packets. It wraps at 2^31.', (row, it) =>
      wrapped(it.queues.get().sentPackets.get(row.rank) ?? 0),
    ),
  ],
});

const summary = columnsOf<NamedRow>('rsBWMACLSummaryReports');
const count = (id: number, name: string, about: string, read: (counts: AclCounts) => number): Column<NamedRow> =>
  summary(id, name, natural, about, (row, { host }) => {
    const counts = host.bwm.aclSummary.get(row.name);
    return counts ? read(counts) : 0;
  });

// prettier-ignore
const SESSIONS: Readonly<Record<AclProtocol, readonly [id: number, name: string]>> = {
  tcp: [2, 'TCP'], udp: [4, 'UDP'], icmp: [6, 'ICMP'], other: [8, 'Other'], gre: [15, 'GRE'], sctp: [17, 'SCTP'],
  l2tp: [19, 'L2TP'], gtp: [21, 'GTP'], ipinip: [23, 'IPinIP'],
};
const FAULTS: Readonly<Record<Violation, readonly [id: number, name: string, about: string]>> = {
  midSession: [10, 'TCPMidSess', 'TCP packets of no known session.'],
  invalidReset: [11, 'TCPRstInvalid', 'RSTs outside their windows.'],
  badHandshake: [12, 'TCPHandshakeViolation', 'Packets that broke a handshake.'],
  unaskedReply: [13, 'ICMPSmurf', 'Echo replies that nobody asked for.'],
  icmpAnomaly: [14, 'ICMPPacketAnomaly', 'Other ICMP messages that fit no session.'],
};

const aclSummary = table<NamedRow>({
  name: 'rsBWMACLSummaryReports',
  at: 'rsBWMACL.14',
  about: "What each of the ACL's policies did in the last whole period.",
  index: ['rsBWMACLSummaryReportsPolicyName'],
  rows: rowsOf(
    ({ host }) => host.bwm.aclSummary,
    (name) => nameIndex(name),
  ),
  columns: [
    summary(1, 'PolicyName', textOf(255), `A policy, or ${DEFAULT_RULE}.`, ({ name }) => shortName(name)),
    ...Object.entries(SESSIONS).flatMap(([protocol, [id, name]]) => [
      count(
        id,
        `${name}Allow`,
        `Accepted sessions of the kind ${protocol}.`,
        (it) => it.accepted[protocol as AclProtocol],
      ),
      count(
        id + 1,
        `${name}Drop`,
        `Dropped attempts of the kind ${protocol}.`,
        (it) => it.dropped[protocol as AclProtocol],
      ),
    ]),
    ...Object.entries(FAULTS).map(([fault, [id, name, about]]) =>
      count(id, name, about, (it) => it.violations[fault as Violation]),
    ),
  ],
});

export const STATISTICS_GROUPS: readonly Group[] = [queues, priorities, ...ruleTables, aclSummary];
