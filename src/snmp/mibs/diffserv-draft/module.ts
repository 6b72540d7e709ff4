// DIFF-SERV-MIB, the draft of July 2000.
import type { Oid } from '../../../net/oid.ts';
import { PORT } from '../../../net/header-fields.ts';
import { RANDOM_DEFAULTS } from '../../../policy/diffserv/schema.ts';
import { address, addressType, burstSize, codepointOrAny, direction, markTable } from '../../chains/columns.ts';
import { portFields, rateFields, tallied, thresholdFields, usersOf } from '../../chains/columns.ts';
import { NOWHERE, ONLY_IN_THE_FILE, placeAt, type ChainRow } from '../../chains/rows.ts';
import { chainTable, field, hasIds, NEEDED, nextFreeOf, type Field } from '../../chains/tables.ts';
import { columnsOf, scalars, type Column, type Module, type Table } from '../../smi/declare.ts';
import { counter32, counter64, integer32, objectId, oneOf, unsigned32, within } from '../../smi/syntax.ts';
import type { Sources } from '../../state/sources.ts';
import { rowPointer, timeStamp } from '../base/conventions.ts';
import { AT, DRAFT, DROP_ACTION, MAX_RATE, MIN_RATE, RATE_SCALE } from './dialect.ts';

const titleOf = (at: string): string => DRAFT.titles[at] ?? '';
const readOnly = (at: string): ReturnType<typeof columnsOf<ChainRow, never>> => columnsOf<ChainRow, never>(titleOf(at));

const onward = (id: number, key: string, about: string, more: Partial<Field> = { byDefault: NOWHERE }): Field =>
  field(id, key, rowPointer, about, { targets: DRAFT.elements.map((it) => `${it}.1`), ...more });
const notOther = {
  isNeeded: true,
  refuse: (value: unknown): string | false => value === 'other' && 'there is no other kind',
};
const isOnPath =
  (length: number) =>
  (index: Oid, sources: Sources): boolean =>
    hasIds(index, length, 0) && placeAt(index, sources) !== undefined;

/** The table of an element, or with `of`, one that shares that element's index. */
function elementTable(
  at: string,
  about: string,
  status: number,
  fields: Field[],
  others: Column<ChainRow, never>[] = [],
  of = at,
): Table {
  const own = [
    readOnly(at)(1, 'IfDirection', direction, 'inbound is the input chain.'),
    readOnly(at)(2, 'Id', unsigned32, 'Its number.'),
  ];
  const index = ['ifIndex', `${titleOf(of)}IfDirection`, `${titleOf(of)}Id`];
  return chainTable(DRAFT, {
    at,
    about,
    index,
    status,
    fields,
    allows: isOnPath(3),
    others: [...(of === at ? own : []), ...others],
  });
}

function counters(at: string, first: number, what: string): Column<ChainRow, never>[] {
  const sum =
    (key: 'bytes' | 'packets') =>
    (row: ChainRow, sources: Sources): number =>
      tallied(DRAFT, key)(row, sources) +
      tallied(DRAFT, key === 'bytes' ? 'randomBytes' : 'randomPackets')(row, sources);
  return (
    [
      ['Octets', 'bytes'],
      ['Pkts', 'packets'],
    ] as const
  ).flatMap(([name, key], place) => [
    readOnly(at)(first + 2 * place, name, counter32, `The ${key} ${what}.`, sum(key)),
    readOnly(at)(first + 2 * place + 1, `HC${name}`, counter64, 'The same, in 64 bits.', sum(key)),
  ]);
}

const classifiers = chainTable(DRAFT, {
  at: AT.classifier,
  about: 'Classifiers. A chain starts at the lowest TCB, and a pointer to a classifier stands for its TCB.',
  index: ['ifIndex', 'diffServClassifierIfDirection', 'diffServClassifierTcb', 'diffServClassifierId'],
  allows: isOnPath(4),
  others: [
    readOnly(AT.classifier)(1, 'IfDirection', direction, 'inbound is the input chain.'),
    readOnly(AT.classifier)(2, 'Tcb', unsigned32, 'Its stage.'),
    readOnly(AT.classifier)(3, 'Id', unsigned32, 'Its number.'),
  ],
  fields: [
    field(4, 'Filter', rowPointer, 'Its filter, or zeroDotZero for all that is left.', {
      byDefault: NOWHERE,
      targets: [`${AT.filter}.1`, ONLY_IN_THE_FILE],
    }),
    onward(5, 'Next', 'Where its packets go.', NEEDED),
    field(6, 'Precedence', unsigned32, 'The highest is tried first.', { byDefault: 0 }),
  ],
  status: 7,
});

const filters = chainTable(DRAFT, {
  at: AT.filter,
  about: 'Filters, which classifiers may share.',
  index: ['diffServSixTupleClfrId'],
  allows: (index) => hasIds(index, 1, 0),
  others: [readOnly(AT.filter)(1, 'Id', unsigned32, 'Its number.')],
  fields: [
    ...['Dst', 'Src'].flatMap((end, at) => [
      field(2 + 3 * at, `${end}AddrType`, addressType, 'unknown takes both families.', { byDefault: 'unknown' }),
      field(3 + 3 * at, `${end}Addr`, address, `The key match.${end.toLowerCase()}.`, { byDefault: '' }),
      field(4 + 3 * at, `${end}AddrMask`, within(unsigned32, 0, 128), 'The length of that prefix.', { byDefault: 0 }),
    ]),
    field(8, 'Dscp', codepointOrAny, '-1 for any.', { byDefault: -1 }),
    field(9, 'Protocol', within(integer32, 0, 255), '0 for any.', { byDefault: 0 }),
    ...portFields(10, within(integer32, 0, PORT.max)),
  ],
  status: 14,
});

const ELEMENT_TABLES = [
  elementTable(AT.meter, 'Meters. A three-colour meter of the file shows as two rows.', 6, [
    onward(3, 'SucceedNext', 'Where conforming packets go.'),
    onward(4, 'FailNext', 'Where the others go.'),
    field(5, 'Specific', objectId, 'Always diffServTBMeterTable.', {
      byDefault: (_, sources) => sources.oidOf(AT.bucket),
      targets: [AT.bucket],
    }),
  ]),
  elementTable(
    AT.bucket,
    "Each meter's bucket.",
    3,
    [field(1, 'Rate', unsigned32, 'In kbit/s.', NEEDED), field(2, 'BurstSize', burstSize, 'In bytes.', NEEDED)],
    [],
    AT.meter,
  ),
  elementTable(AT.action, 'Actions.', 5, [
    onward(3, 'Next', 'Where packets go afterwards.'),
    field(4, 'Specific', objectId, `A row of diffServDscpMarkActTable or diffServCountActTable, or ${DROP_ACTION}.`, {
      ...NEEDED,
      targets: [`${AT.mark}.1`, AT.count, DROP_ACTION, ONLY_IN_THE_FILE],
    }),
  ]),
  markTable(AT.mark),
  elementTable(
    AT.count,
    'The counters of the actions that count.',
    6,
    [],
    [
      ...counters(AT.count, 1, 'that have passed'),
      readOnly(AT.count)(
        5,
        'DiscontTime',
        timeStamp,
        'When they were last found cleared.',
        (row, sources) => sources.chainCounts.of(usersOf(DRAFT, row, sources)[0] ?? '', row.name)?.beganAt ?? 0,
      ),
    ],
    AT.action,
  ),
  elementTable(
    AT.dropper,
    'Droppers.',
    12,
    [
      field(3, 'Type', oneOf('other', 'tailDrop', 'headDrop', 'randomDrop'), 'The key type.', notOther),
      onward(4, 'Next', 'Its queue, or a mark that leads there.', NEEDED),
      onward(5, 'QMeasure', 'That same queue.', { byDefault: ({ cells }) => cells.Next }),
      field(6, 'QThreshold', unsigned32, 'The key limit.', NEEDED),
      field(7, 'Specific', objectId, 'diffServRandomDropTable for a random dropper.', {
        byDefault: ({ cells }, sources) => (cells.Type === 'randomDrop' ? sources.oidOf(AT.random) : NOWHERE),
        targets: [AT.random],
      }),
    ],
    counters(AT.dropper, 8, 'that it has dropped; bytes are estimated from the size of the packets sent'),
  ),
  elementTable(
    AT.random,
    "Each random dropper's thresholds.",
    7,
    [
      ...thresholdFields(1, unsigned32),
      field(5, 'InvWeight', unsigned32, 'The key weight.', { byDefault: RANDOM_DEFAULTS.weight }),
      field(6, 'ProbMax', within(unsigned32, 0, 1000), 'The key probability, in thousandths.', NEEDED),
    ],
    [],
    AT.dropper,
  ),
  elementTable(AT.queue, 'Queues.', 9, [
    onward(3, 'Next', 'Its scheduler, or zeroDotZero for the line.'),
    field(4, 'Priority', unsigned32, 'The highest is served first.', { byDefault: 0 }),
    ...rateFields(DRAFT, 5, MIN_RATE, 'min-rate', unsigned32, RATE_SCALE, 0),
    ...rateFields(DRAFT, 7, MAX_RATE, 'max-rate', unsigned32, RATE_SCALE, 0),
  ]),
  elementTable(AT.scheduler, 'Schedulers.', 5, [
    field(3, 'Method', oneOf('other', 'priorityq', 'wrr'), 'The key method.', notOther),
    onward(4, 'Next', 'The scheduler that serves it, or zeroDotZero for the line.'),
  ]),
];

const NEXT_FREE = {
  1: AT.classifier,
  2: AT.filter,
  3: AT.meter,
  4: AT.action,
  7: AT.dropper,
  8: AT.queue,
  9: AT.scheduler,
};

export const DIFF_SERV_MIB: Module = {
  name: DRAFT.module,
  about: "DiffServ chains, as the working group's draft of July 2000 had them.",
  identity: 'diffServMib',
  nodes: {
    diffServMib: 'mib-2.12345',
    diffServObjects: 'diffServMib.1',
    diffServTables: 'diffServMib.2',
    [DROP_ACTION]: 'diffServObjects.6',
  },
  groups: [
    scalars(
      'diffServObjects',
      Object.entries(NEXT_FREE).map(([id, at]) => nextFreeOf(DRAFT, Number(id), at)),
    ),
    ...[classifiers, filters, ...ELEMENT_TABLES],
  ],
};
