import { ALARMS, SEVERITY } from '../../bwm/alarms.ts';
import { scalar, scalars, type Absent, type Module } from '../../smi/declare.ts';
import { integer32 } from '../../smi/syntax.ts';
import { displayString } from '../base/conventions.ts';
import { ACL_GROUPS } from './acl.ts';
import { FILTER_TABLES } from './filter-tables.ts';
import { GROUP_TABLES } from './group-tables.ts';
import { ipv6Address, NETWORK_TABLES } from './network-tables.ts';
import { PORT_TABLES } from './port-tables.ts';
import { RULE_GROUPS } from './rule-tables.ts';
import { SERVICE_TABLE } from './service-table.ts';
import { SETTING_GROUPS, TUNING_PLACES } from './settings.ts';
import { STATISTICS_GROUPS } from './statistics.ts';

export const RADWARE_MIB: Module = {
  name: 'RADWARE-MIB',
  about: "The top of Radware's tree.",
  part: "the two objects that BWM-MIB's traps carry",
  identity: 'rnd',
  nodes: { rnd: 'enterprises.89', rndDeviceParams: 'rnd.2', rndBridgeAlarm: 'rndDeviceParams.3' },
  groups: [
    scalars('rndBridgeAlarm', [
      scalar(1, 'rndErrorDesc', displayString, "What BWM-MIB's last trap said.", ({ alarms }) => alarms.last.text),
      scalar(
        2,
        'rndErrorSeverity',
        integer32,
        `${SEVERITY.warning} if that was a warning, ${SEVERITY.error} if an error, and ${SEVERITY.none} before the first.`,
        ({ alarms }) => alarms.last.severity,
      ),
    ]),
  ],
};

/** Each start with each end. */
const named = (starts: readonly string[], ...ends: string[]): string[] =>
  starts.flatMap((start) => ends.map((end) => `rsBWM${start}${end}`));
const tuning = (...names: string[]): string[] => named(names, '', 'AfterReset');

/** The objects of the tables of rules for farms, or for chains. */
// prettier-ignore
const ruleTables = (kind: string): string[] => [
  ...named(
    [`${kind}Rules`, `Current${kind}Rules`],
    'Index', 'Name', 'Destination', 'Source', 'Direction', 'Description', 'PolicyType', 'Policy', 'Specific',
    'PhysicalPortGroup', 'VLANTagGroup', 'DSCPMarking',
  ),
  ...named([`${kind}Rules`], 'Status', 'OperationalStatus'),
  ...named([`Current${kind}`], 'BandwidthLastSec', 'PacketsLastSec'),
];

const absent: Absent = {
  'hardware: the hash tables and the string-search engine of its classifier': [
    ...named(['OMPCHashTable'], 'Offset', 'Mask'),
    'rsBWMStringSearchMode',
    ...tuning('ParallelStringSearchMemory', 'DestinationEntries'),
  ],
  'hardware: the flash memory of its configuration database': ['rsBWMNoSaveMode'],
  'product: server farms': [
    ...ruleTables('Farm'),
    ...named(['ExtRules', 'CurrentExtRules', 'ExtPolicy', 'CurrentExtPolicy'], 'FromFarm', 'ToFarm'),
    ...tuning('FarmsClassifyListsTuningEntries'),
  ],
  'product: chains of farms': [...ruleTables('Chain'), ...tuning('MaxChainPolicies')],
  'product: the RADIUS rules of its content director': named(
    ['Rules', 'CurrentRules', 'Policy', 'CurrentPolicy', 'ChainRules', 'CurrentChainRules'],
    'RadiusRule',
  ),
  'product: security groups': named(
    ['SecGroup'],
    'EntryName',
    'EntryValue',
    'EntryStatus',
    'EntryRowStatus',
    'ActiveEntryName',
    'EntryActiveValue',
  ),
  'product: the sampler of its intrusion detection': ['rsBWMSamplingRatio', 'rsBWMSamplerOverloadMode'],
  'product: reports by SRP to its management station': ['rsBWMStatisticsTableUseSRP', 'rsBWMACLReportSendSrp'],
  'product: dynamic networks': tuning(
    'DynamicNetworkEntries',
    'DynamicNetworkIPHashEntries',
    'DynamicNetworkRangeEntries',
  ),
};

export const BWM_MIB: Module = {
  name: 'BWM-MIB',
  about: "Bandwidth management, as Radware's devices have it: the bwm section.",
  identity: 'rsBWM',
  nodes: {
    rsBWM: 'enterprises.89.35.1.60',
    rsBWMTraps: 'rsBWM.0',
    rsBWMTuning: 'rsBWM.23',
    ...TUNING_PLACES,
    rsBWMRulesTreeManager: 'rsBWM.61',
    rsBWMACL: 'rsBWM.71',
  },
  conventions: [ipv6Address],
  groups: [
    ...SETTING_GROUPS,
    ...PORT_TABLES,
    ...RULE_GROUPS,
    ...NETWORK_TABLES,
    ...FILTER_TABLES,
    SERVICE_TABLE,
    ...GROUP_TABLES,
    ...ACL_GROUPS,
    ...STATISTICS_GROUPS,
  ],
  notifications: Object.values(ALARMS).map(([id, name, , about]) => ({
    name,
    at: `rsBWMTraps.${id}`,
    objects: ['rndErrorDesc', 'rndErrorSeverity'],
    about,
  })),
  absent,
};
