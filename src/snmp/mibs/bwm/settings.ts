// The scalars of `bwm`. They are no part of the draft: a SET commits at once.
import type { Words } from '../../../config/changes.ts';
import { VERSION } from '../../../net/version.ts';
import { BWM_DEFAULTS, bwmSchema, TUNING } from '../../../policy/bwm/schema.ts';
import { changeOf } from '../../bwm/change.ts';
import { CODEPOINTS } from '../../bwm/lists.ts';
import { valueAt } from '../../engine/edit.ts';
import { noted, scalar, scalars, type Column, type Group } from '../../smi/declare.ts';
import type { Row } from '../../smi/rows.ts';
import { counter32, integer32, oneOf, within } from '../../smi/syntax.ts';
import { boundsOf, codec, counted, feature, seconds, textOf, whole, type Codec } from './codecs.ts';

/** The object of a key below `bwm`. `unconfigured` is its value while the group that holds it is missing. */
export function setting<V>(
  id: number,
  name: string,
  keys: Words,
  of: Codec<V>,
  about: string,
  unconfigured?: V,
): Column<Row> {
  const path = ['bwm', ...keys];
  return scalar(
    id,
    `rsBWM${name}`,
    of.syntax,
    `The key ${keys.join(' ')}: ${about}`,
    ({ host: { running } }) =>
      of.show(valueAt(running.config, path.slice(0, -1)) ? (valueAt(running.config, path) as V) : unconfigured),
    (value, edit) => changeOf(edit).set(path, of.take(value, changeOf(edit))),
  );
}

const { shape } = bwmSchema;
const flowTimeout = seconds(shape['flow-timeout'], BWM_DEFAULTS.flowSeconds);
const [, mostPackets] = boundsOf(shape['content-packets']);
const contentPackets = codec<number, number>(
  within(integer32, 0, mostPackets),
  (value = BWM_DEFAULTS.contentPackets) => value,
  (value) => value || mostPackets,
);

const general = scalars('rsBWM', [
  setting(
    3,
    'CBQMode',
    ['scheduler'],
    counted(1, { cyclic: 'cyclic', cbq: 'cbq' }, 'cbq'),
    'how priorities share spare bandwidth.',
  ),
  setting(
    8,
    'RedMode',
    ['red'],
    counted(1, { none: 'none', global: 'global', weighted: 'weighted' }, 'none'),
    'whether queues drop early.',
  ),
  setting(
    11,
    'ClassificationMode',
    ['mode'],
    counted(1, { policies: 'policies', disabled: 'disabled', diffserv: 'diffserv', tos: 'tos' }, 'policies'),
    'what packets are classified by. It is disabled without a bwm section, and in one that a SET has made.',
    'disabled',
  ),
  scalar(12, 'rsBWMMaximumBandwidth', counter32, "The ports' bandwidths together, in bytes a second.", ({ host }) => {
    const bits = (host.running.config.bwm?.ports ?? []).reduce((sum, { bandwidth }) => sum + bandwidth, 0);
    return Math.min(bits / 8, counter32.bounds[1]);
  }),
  setting(13, 'BandwidthBorrowingMode', ['borrowing'], feature(false), 'whether a rule may exceed its guarantee.'),
  scalar(
    14,
    'rsBWMActions',
    oneOf('updateRules', 'defaultDSCPs'),
    "updateRules commits the draft. defaultDSCPs resets the draft's table of codepoints. It always reads as updateRules.",
    () => 'updateRules',
    (action, edit) => {
      const change = changeOf(edit);
      if (action === 'updateRules') change.update();
      else
        change.put(
          CODEPOINTS,
          [...change.items(CODEPOINTS)].map(([id, { entry, place }]) => [id, { entry: { name: entry.name }, place }]),
        );
    },
  ),
  setting(21, 'ApplicationClassification', ['sessions'], feature(true), 'whether rules may depend on connections.'),
  scalar(26, 'rsBWMVersion', textOf(20), "Weir's version.", () => VERSION),
  setting(29, 'SessionAgingTime', ['flow-timeout'], flowTimeout, 'the same as rsBWMTrafficFlowBWAgingTime.'),
  setting(
    51,
    'QueueSize',
    ['queue-size'],
    whole(shape['queue-size'], BWM_DEFAULTS.queuePackets),
    'a SET makes each queue a FIFO of this many packets.',
  ),
  setting(
    52,
    'TrafficFlowBWAgingTime',
    ['flow-timeout'],
    flowTimeout,
    'the seconds that an idle flow keeps its place.',
  ),
  setting(
    58,
    'DefaultGatewayClassificatiomMode',
    ['outside-only'],
    feature(false),
    'whether only traffic of the zone outside is classified.',
  ),
  setting(
    62,
    'TCPSessionClassification',
    ['content-needs-syn'],
    feature(false),
    'whether content is read only after a handshake.',
  ),
  setting(
    70,
    'MaxPacketsForClassification',
    ['content-packets'],
    contentPackets,
    `the data packets that are read of a connection. 0 sets ${mostPackets}.`,
  ),
]);

// The module has these beside the row of the statistics table.
const statistics = scalars('rsBWM.30', [
  setting(
    2,
    'StatisticsMonitorPolicy',
    ['statistics'],
    counted(1, { enabled: true, disabled: false }, true),
    'whether rules are sampled. A SET of enabled also counts new UDP sessions.',
  ),
  setting(
    4,
    'StatisticsReportingPeriod',
    ['statistics-period'],
    seconds(shape['statistics-period'], BWM_DEFAULTS.periodSeconds),
    'the seconds of the longer period.',
  ),
]);

/** Each node's number and name, and the objects under it. */
const TUNING_NODES: readonly (readonly [number, string, ...(readonly [string, keyof typeof TUNING])[]])[] = [
  [1, 'Policy', ['PolicyEntries', 'rules'], ['PolicyLeavesPercent', 'leaves-percent']],
  [2, 'Network', ['NetworkEntries', 'networks']],
  [3, 'Filter', ['FilterEntries', 'filters']],
  [4, 'Advanced', ['AdvancedEntries', 'filter-groups']],
  [5, 'Group', ['GroupEntries', 'filter-policies']],
  [7, 'Session', ['SessionEntries', 'sessions']],
  [9, 'Content', ['ContentEntries', 'contents']],
  [10, 'NetworkIP', ['NetworkIPHashEntries', 'network-addresses']],
  [11, 'NetworkRange', ['NetworkRangeEntries', 'network-ranges']],
  [15, 'MacGroup', ['MacGroupEntries', 'mac-groups']],
  [19, 'TrafficFlowBW', ['TrafficFlowBWEntries', 'flows']],
  [20, 'AppPortGroup', ['AppPortGroupTuningEntries', 'application-ports']],
];

export const TUNING_PLACES = Object.fromEntries(
  TUNING_NODES.map(([id, node]) => [`rsBWM${node}Tuning`, `rsBWMTuning.${id}`]),
);

const tuning = TUNING_NODES.map(([, node, ...objects]) => {
  const columns = objects.flatMap(([name, key], at) => {
    const [what, usual] = TUNING[key];
    const now = setting(
      2 * at + 1,
      name,
      ['limits', key],
      whole(shape.limits.unwrap().shape[key], usual),
      `the most ${what}.`,
    );
    const about = `Sets rsBWM${name}, at once: no reset is needed.`;
    return [
      { ...now, write: undefined },
      { ...now, id: now.id + 1, name: `${now.name}AfterReset`, about },
    ];
  });
  return scalars(`rsBWM${node}Tuning`, node === 'MacGroup' ? noted({ status: 'obsolete' }, ...columns) : columns);
});

export const SETTING_GROUPS: readonly Group[] = [general, statistics, ...tuning];
