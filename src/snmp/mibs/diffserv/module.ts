// DIFFSERV-MIB, of RFC 3289.
import { FLOW_LABEL, PORT } from '../../../net/header-fields.ts';
import { MAX_SUB_ID } from '../../../net/oid.ts';
import { RANDOM_DEFAULTS } from '../../../policy/diffserv/schema.ts';
import { address, addressType, burstSize, codepointOrAny, direction, markTable } from '../../chains/columns.ts';
import { portFields, rateFields, tallied, thresholdFields, usersOf } from '../../chains/columns.ts';
import { NOWHERE, ONLY_IN_THE_FILE, placeAt, placeOfKey, type ChainRow } from '../../chains/rows.ts';
import { chainTable, field, hasIds, NEEDED, nextFreeOf, type ChainTable, type Field } from '../../chains/tables.ts';
import { columnsOf, scalars, type Column, type Group, type Module, type Table } from '../../smi/declare.ts';
import { counter64, oneOf, unsigned32, within } from '../../smi/syntax.ts';
import type { Sources } from '../../state/sources.ts';
import { autonomousType, rowPointer } from '../base/conventions.ts';
import { interfaceIndexOrZero } from '../interfaces/layers.ts';
import { AT, burstOf, METER_KINDS, METHODS, RATE, RATE_SCALE, STANDARD, WEIGHT_SCALE } from './dialect.ts';

const positive = within(unsigned32, 1, MAX_SUB_ID);
const titleOf = (at: string): string => STANDARD.titles[at] ?? '';
const readOnly = (at: string): ReturnType<typeof columnsOf<ChainRow, never>> => columnsOf<ChainRow, never>(titleOf(at));
const OPTIONAL = { byDefault: NOWHERE };

const pointer = (
  id: number,
  key: string,
  about: string,
  tables: readonly string[],
  more: Partial<Field> = OPTIONAL,
): Field =>
  field(id, key, rowPointer, about, {
    targets: tables.map((it) => (it === ONLY_IN_THE_FILE ? it : `${it}.1`)),
    ...more,
  });
const onward = (id: number, key: string, about: string, more?: Partial<Field>): Field =>
  pointer(id, key, about, [AT.stage, AT.meter, AT.action, AT.dropper, AT.queue, AT.scheduler], more);
const onlyZero = (reason: string): Partial<Field> => ({ byDefault: 0, refuse: (value) => value !== 0 && reason });

/** A table that its own number indexes, unless `more` says otherwise, and the object that has the next free one. */
function numbered(
  at: string,
  about: string,
  status: number,
  fields: Field[],
  others: Column<ChainRow, never>[] = [],
  more: Partial<ChainTable> = {},
): Group[] {
  const [parent = '', number] = at.split('.');
  const own = { index: [`${titleOf(at)}Id`], others: [readOnly(at)(1, 'Id', positive, 'Its number.'), ...others] };
  return [
    scalars(parent, [nextFreeOf(STANDARD, Number(number) - 1, at)]),
    chainTable(STANDARD, {
      at,
      about,
      status,
      fields,
      hasStorage: true,
      allows: (index) => hasIds(index, 1),
      ...own,
      ...more,
    }),
  ];
}

const counter = (
  id: number,
  name: string,
  key: Parameters<typeof tallied>[1],
  about: string,
): Column<ChainRow, never> =>
  columnsOf<ChainRow, never>('diffServ')(id, name, counter64, about, tallied(STANDARD, key));

function interfaceOf(row: ChainRow, sources: Sources): number {
  const [only, ...others] = usersOf(STANDARD, row, sources);
  return only === undefined || others.length > 0 ? 0 : sources.engine.ifIndex(placeOfKey(only).interface);
}

const servedBy = (first: number): Field[] => [
  pointer(first, 'MinRate', 'Its priority and min-rate.', [AT.least]),
  pointer(first + 1, 'MaxRate', 'Its max-rate.', [AT.most]),
];

const paths: Table = chainTable(STANDARD, {
  at: AT.path,
  about: 'Where each chain starts.',
  index: ['ifIndex', 'diffServDataPathIfDirection'],
  allows: (index, sources) => index.length === 2 && placeAt(index, sources) !== undefined,
  others: [readOnly(AT.path)(1, 'IfDirection', direction, 'inbound is the input chain.')],
  fields: [onward(2, 'Start', 'The first element.', NEEDED)],
  status: 4,
  hasStorage: true,
});

const classifying = [
  ...numbered(AT.stage, 'The stages.', 3, []),
  ...numbered(
    AT.classifier,
    "The stages' classifiers.",
    6,
    [
      field(2, 'Precedence', positive, 'The highest is tried first.', NEEDED),
      onward(3, 'Next', 'Where its packets go.', NEEDED),
      pointer(4, 'Specific', 'Its filter, or zeroDotZero for all that is left.', [AT.filter, ONLY_IN_THE_FILE], NEEDED),
    ],
    [],
    { index: ['diffServClfrId', 'diffServClfrElementId'], allows: (index) => hasIds(index, 2) },
  ),
  ...numbered(AT.filter, 'Filters, which classifiers may share.', 15, [
    field(2, 'AddrType', addressType, 'unknown takes both families.', { byDefault: 'unknown' }),
    ...['Dst', 'Src'].flatMap((end, at) => [
      field(3 + 2 * at, `${end}Addr`, address, `The key match.${end.toLowerCase()}.`, { byDefault: '' }),
      field(4 + 2 * at, `${end}PrefixLength`, within(unsigned32, 0, 128), 'The length of that prefix.', {
        byDefault: 0,
      }),
    ]),
    field(7, 'Dscp', codepointOrAny, '-1 for any.', { byDefault: -1 }),
    field(8, 'FlowId', within(unsigned32, 0, FLOW_LABEL.max), 'The key match.flow-label, or 0 for any.', {
      byDefault: 0,
    }),
    field(9, 'Protocol', within(unsigned32, 0, 255), '255 for any.', { byDefault: 255 }),
    ...portFields(10, within(unsigned32, 0, PORT.max)),
  ]),
];

const metering = [
  ...numbered(
    AT.meter,
    'Meters. A three-colour meter is two rows of its type, of which the first fails to the second.',
    6,
    [
      onward(2, 'SucceedNext', 'Where conforming packets go.'),
      onward(3, 'FailNext', 'Where the others go.'),
      pointer(4, 'Specific', 'Its parameters.', [AT.bucket], NEEDED),
    ],
  ),
  ...numbered(AT.bucket, 'The parameters of meters. Meters that share a row have a bucket each.', 7, [
    field(2, 'Type', autonomousType, 'Any of the standard types but diffServTBParamTswTCM.', {
      ...NEEDED,
      targets: Object.keys(METER_KINDS),
    }),
    field(3, 'Rate', positive, 'In kbit/s.', NEEDED),
    field(4, 'BurstSize', burstSize, 'In bytes.', {
      ...NEEDED,
      twin: 'Interval',
      byDefault: ({ cells }) => burstOf(cells) || undefined,
    }),
    field(5, 'Interval', positive, 'The same, as microseconds of the rate.', {
      twin: 'BurstSize',
      byDefault: ({ cells }) =>
        cells.Rate && cells.BurstSize !== undefined ? (burstOf(cells) * 8000) / Number(cells.Rate) : undefined,
    }),
  ]),
];

const acting = [
  ...numbered(AT.action, 'Actions.', 6, [
    field(2, 'Interface', interfaceIndexOrZero, 'The interface of its chain. If it is set, it can be in no other.', {
      byDefault: interfaceOf,
    }),
    onward(3, 'Next', 'Where packets go afterwards.'),
    pointer(
      4,
      'Specific',
      'A row of diffServDscpMarkActTable or diffServCountActTable.',
      [AT.mark, AT.count, ONLY_IN_THE_FILE],
      NEEDED,
    ),
  ]),
  markTable(AT.mark),
  ...numbered(
    AT.count,
    'The counters of the actions that count.',
    5,
    [],
    [
      counter(2, 'CountActOctets', 'bytes', 'The bytes that have passed.'),
      counter(3, 'CountActPkts', 'packets', 'The packets.'),
    ],
  ),
  ...numbered(
    AT.dropper,
    'Droppers, and the actions that drop.',
    12,
    [
      field(2, 'Type', oneOf('other', 'tailDrop', 'headDrop', 'randomDrop', 'alwaysDrop'), 'The key type.', {
        ...NEEDED,
        refuse: (value) => value === 'other' && 'there is no other kind',
      }),
      onward(3, 'Next', 'Its queue, or a mark that leads there.'),
      pointer(4, 'QMeasure', 'That same queue.', [AT.queue]),
      field(5, 'QThreshold', positive, 'The key limit.'),
      pointer(6, 'Specific', "A random dropper's thresholds.", [AT.random]),
    ],
    [
      counter(
        7,
        'AlgDropOctets',
        'bytes',
        'Bytes dropped at the limit; for a queue, estimated from the size of the packets sent.',
      ),
      counter(8, 'AlgDropPkts', 'packets', 'The packets.'),
      counter(9, 'AlgRandomDropOctets', 'randomBytes', 'Bytes dropped by the average length, estimated likewise.'),
      counter(10, 'AlgRandomDropPkts', 'randomPackets', 'The packets.'),
    ],
  ),
  ...numbered(AT.random, 'The thresholds of random droppers.', 10, [
    ...thresholdFields(2, positive),
    field(6, 'ProbMax', within(unsigned32, 0, 1000), 'The key probability, in thousandths.', NEEDED),
    field(7, 'Weight', within(unsigned32, 0, WEIGHT_SCALE), '65536 divided by the key weight.', {
      byDefault: WEIGHT_SCALE / RANDOM_DEFAULTS.weight,
      refuse: (value) =>
        (!Number.isInteger(Math.log2(Number(value))) || value === WEIGHT_SCALE) &&
        'it must be a power of two below 65536',
    }),
    field(
      8,
      'SamplingRate',
      within(unsigned32, 0, 1e6),
      'Always 0: at each packet.',
      onlyZero('the queue is sampled at each packet'),
    ),
  ]),
];

const scheduling = [
  ...numbered(AT.queue, 'Queues.', 6, [
    onward(2, 'Next', 'Its scheduler, or zeroDotZero for the line.'),
    ...servedBy(3),
  ]),
  ...numbered(AT.scheduler, 'Schedulers.', 7, [
    onward(2, 'Next', 'The scheduler that serves it, or zeroDotZero for the line.'),
    field(3, 'Method', autonomousType, 'The key method.', { ...NEEDED, targets: Object.keys(METHODS) }),
    ...servedBy(4),
  ]),
  ...numbered(AT.least, 'The priorities and least rates of queues and schedulers.', 6, [
    field(2, 'Priority', positive, 'The highest is served first.'),
    ...rateFields(STANDARD, 3, RATE, 'min-rate', positive, RATE_SCALE),
  ]),
  ...numbered(
    AT.most,
    'Their greatest rates.',
    7,
    [
      ...rateFields(STANDARD, 3, RATE, 'max-rate', positive, RATE_SCALE),
      field(
        5,
        'Threshold',
        burstSize,
        'Always 0, as there is no next level.',
        onlyZero('a shaper has one level, so no threshold'),
      ),
    ],
    [readOnly(AT.most)(2, 'Level', within(unsigned32, 1, 32), 'Always 1: a shaper has one rate.')],
    {
      index: ['diffServMaxRateId', 'diffServMaxRateLevel'],
      allows: (index) => hasIds(index, 2) && index[1] === 1,
    },
  ),
];

const under = (parent: string, names: readonly string[]): Record<string, string> =>
  Object.fromEntries(names.map((name, at) => [name, `${parent}.${at + 1}`]));
const prefixed = (...endings: string[]): string[] => endings.map((it) => `diffServ${it}`);

export const DIFFSERV_MIB: Module = {
  name: STANDARD.module,
  about: 'DiffServ chains, of RFC 3289.',
  identity: 'diffServMib',
  nodes: {
    diffServMib: 'mib-2.97',
    ...under('diffServMib', prefixed('MIBObjects', 'MIBConformance', 'MIBAdmin')),
    ...under(
      'diffServMIBObjects',
      prefixed('DataPath', 'Classifier', 'Meter', 'TBParam', 'Action', 'AlgDrop', 'Queue', 'Scheduler'),
    ),
    ...under('diffServMIBAdmin', prefixed('TBMeters', 'Schedulers')),
    ...under('diffServTBMeters', [...Object.keys(METER_KINDS), 'diffServTBParamTswTCM']),
    ...under('diffServSchedulers', Object.keys(METHODS)),
  },
  groups: [paths, ...classifying, ...metering, ...acting, ...scheduling],
};
