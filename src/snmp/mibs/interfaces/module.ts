// IF-MIB.
import type { Config } from '../../../config/schema.ts';
import type { LinkState } from '../../../kernel/links.ts';
import { Refusal } from '../../../net/refusal.ts';
import { description, parseAs } from '../../../policy/values.ts';
import { SetError, withEntry, withKeys, type Edit } from '../../engine/edit.ts';
import { columnsOf, noted, scalar, scalars, table, type Column, type Module } from '../../smi/declare.ts';
import {
  convention,
  counter32,
  counter64,
  enumeration,
  gauge32,
  integer32,
  objectId,
  oneOf,
  timeTicks,
  within,
  type Syntax,
} from '../../smi/syntax.ts';
import { speedOf, type Interface } from '../../state/interfaces.ts';
import type { Sources } from '../../state/sources.ts';
import { displayString, physAddress, text, timeStamp, truthValue } from '../base/conventions.ts';
import { IF_MIB_NAME, interfaceIndex, interfaceIndexOrZero, LAYER_TABLES, macOf } from './layers.ts';

type InterfaceEntry = NonNullable<Config['interfaces']>[number];

const column = columnsOf<Interface>('if');
const TYPES = {
  other: 1,
  ethernetCsmacd: 6,
  ppp: 23,
  softwareLoopback: 24,
  tunnel: 131,
  l2vlan: 135,
  ieee8023adLag: 161,
  bridge: 209,
};
const BY_KIND: Readonly<Record<string, keyof typeof TYPES>> = {
  vlan: 'l2vlan',
  bridge: 'bridge',
  bond: 'ieee8023adLag',
  ppp: 'ppp',
};
const BY_FRAMING = { ethernet: 'ethernetCsmacd', loopback: 'softwareLoopback', headerless: 'tunnel' } as const;

const typeOf = ({ link }: Interface): keyof typeof TYPES =>
  link ? (BY_KIND[link.kind ?? ''] ?? BY_FRAMING[link.type]) : 'other';
const entryOf = ({ interfaces }: Config, name: string): InterfaceEntry | undefined =>
  interfaces?.find((it) => it.name === name);
const configured = ({ name }: Interface, { host }: Sources): InterfaceEntry | undefined =>
  entryOf(host.running.config, name);

function change<Key extends 'enabled' | 'description'>(
  { name, link }: Interface,
  key: Key,
  value: InterfaceEntry[Key],
  edit: Edit,
): void {
  if (link?.type === 'loopback') throw new SetError('notWritable', 'Weir leaves the loopback interface alone');
  const before = entryOf(edit.config, name);
  if (before?.[key] === value) return;
  edit.set(
    ['interfaces'],
    withEntry(edit.config.interfaces, name, withKeys<InterfaceEntry>(before ?? { name }, { [key]: value })),
  );
  edit.touch(['interfaces', name, key]);
}

type Count = (counts: LinkState['traffic']) => number;
const counted = (
  id: number,
  name: string,
  about: string,
  count: Count,
  syntax: Syntax = counter32,
): Column<Interface> => column(id, name, syntax, about, ({ link }) => (link ? count(link.traffic) : 0));

/** The name, the description, and the places in 32 and 64 bits. */
const VOLUMES: readonly (readonly [string, string, Count, number | undefined, number])[] = [
  ['InOctets', 'Octets received.', (it) => it.rxBytes, 10, 6],
  [
    'InUcastPkts',
    'Packets received, less those that the driver counts as multicast.',
    (it) => Math.max(0, it.rxPackets - it.rxMulticast),
    11,
    7,
  ],
  ['InMulticastPkts', 'Packets received that the driver counts as multicast.', (it) => it.rxMulticast, undefined, 8],
  ['OutOctets', 'Octets sent.', (it) => it.txBytes, 16, 10],
  ['OutUcastPkts', 'All packets sent, which Linux does not tell apart.', (it) => it.txPackets, 17, 11],
];

const ifTable = table({
  name: 'if',
  at: 'interfaces.2',
  about: 'The interfaces that exist, and those that the configuration waits for.',
  index: ['ifIndex'],
  rows: ({ interfaces }) => interfaces.rows,
  columns: [
    column(1, 'Index', interfaceIndex, "Stays with the interface's name, across reboots too.", ({ index }) => index[0]),
    column(2, 'Descr', displayString, 'Its name.', ({ name }) => name),
    column(3, 'Type', enumeration(TYPES), 'Its kind, by the numbers of IANAifType.', typeOf),
    column(4, 'Mtu', integer32, 'The largest packet, in octets.', ({ link }) => link?.mtu ?? 0),
    column(5, 'Speed', gauge32, "The port's own speed in bits a second, or 0 if it has none.", speedOf),
    column(6, 'PhysAddress', physAddress, 'Its MAC address, if it has one.', macOf),
    column(
      7,
      'AdminStatus',
      oneOf('up', 'down', 'testing'),
      'Whether it is switched on. A SET writes the key enabled.',
      (row, sources) => ((row.link?.up ?? configured(row, sources)?.enabled ?? true) ? 'up' : 'down'),
      (row, value, edit) => {
        if (value === 'testing') throw new Refusal('an interface has no testing mode');
        change(row, 'enabled', value === 'up', edit);
      },
    ),
    column(
      8,
      'OperStatus',
      oneOf('up', 'down', 'testing', 'unknown', 'dormant', 'notPresent', 'lowerLayerDown'),
      'Whether it carries packets; notPresent while it is waited for.',
      ({ status }) => status,
    ),
    column(9, 'LastChange', timeTicks, 'When ifOperStatus last changed.', ({ changedAt }) => changedAt),
    ...VOLUMES.flatMap(([name, about, count, id]) => (id === undefined ? [] : counted(id, name, about, count))),
    counted(13, 'InDiscards', 'Sound packets that were dropped on arrival.', (it) => it.rxDropped + it.rxMissed),
    counted(14, 'InErrors', 'Damaged packets received.', (it) => it.rxErrors),
    counted(15, 'InUnknownProtos', 'Packets that nothing took.', (it) => it.rxUnhandled),
    counted(
      19,
      'OutDiscards',
      "Packets that the driver dropped. A class's drops are in its own counters.",
      (it) => it.txDropped,
    ),
    counted(20, 'OutErrors', 'Packets that could not be sent.', (it) => it.txErrors),
    ...noted(
      { status: 'deprecated' },
      counted(12, 'InNUcastPkts', 'As ifInMulticastPkts.', (it) => it.rxMulticast),
      column(
        21,
        'OutQLen',
        gauge32,
        "The length of the device's own queue, in packets.",
        ({ link }) => link?.queuePackets ?? 0,
      ),
      column(22, 'Specific', objectId, 'Always 0.0.', () => [0, 0]),
    ),
  ],
});

const ifXTable = table({
  name: 'ifX',
  at: 'ifMIBObjects.1',
  about: 'More of each interface.',
  index: { augments: 'ifEntry' },
  rows: ({ interfaces }) => interfaces.rows,
  columns: [
    column(1, 'Name', displayString, 'Its name.', ({ name }) => name),
    counted(2, 'InMulticastPkts', 'Packets received that the driver counts as multicast.', (it) => it.rxMulticast),
    ...VOLUMES.map(([name, about, count, , id]) => counted(id, `HC${name}`, about, count, counter64)),
    column(14, 'LinkUpDownTrapEnable', oneOf('enabled', 'disabled'), 'Enabled for all but the loopback.', ({ link }) =>
      link?.type === 'loopback' ? 'disabled' : 'enabled',
    ),
    column(15, 'HighSpeed', gauge32, 'As ifSpeed, in Mbit/s.', (row) => speedOf(row) / 1e6),
    column(
      16,
      'PromiscuousMode',
      truthValue,
      "Whether it takes frames for others' addresses.",
      ({ link }) => link?.isPromiscuous ?? false,
    ),
    column(
      17,
      'ConnectorPresent',
      truthValue,
      'Whether it is a physical port.',
      ({ link }) => link?.type === 'ethernet' && link.kind === undefined,
    ),
    column(
      18,
      'Alias',
      within(displayString, 0, 64),
      'The key description.',
      (row, sources) => configured(row, sources)?.description ?? '',
      (row, value, edit) => change(row, 'description', parseAs(description, value) || undefined, edit),
    ),
    column(
      19,
      'CounterDiscontinuityTime',
      timeStamp,
      'When the device was last made anew.',
      ({ countersBeganAt }) => countersBeganAt,
    ),
  ],
});

const LINK_OBJECTS = ['ifIndex', 'ifAdminStatus', 'ifOperStatus'];

export const IF_MIB: Module = {
  name: IF_MIB_NAME,
  about: 'The interfaces, of RFC 2863.',
  identity: 'ifMIB',
  nodes: { ifMIB: 'mib-2.31', ifMIBObjects: 'ifMIB.1', interfaces: 'mib-2.2' },
  conventions: [
    interfaceIndex,
    interfaceIndexOrZero,
    convention(IF_MIB_NAME, 'OwnerString', text, 'Says who has made a row.', '255a'),
  ],
  groups: [
    scalars('interfaces', [
      scalar(1, 'ifNumber', integer32, 'How many rows ifTable has.', ({ interfaces }) => interfaces.rows.all.length),
    ]),
    ifTable,
    ifXTable,
    ...LAYER_TABLES,
    scalars('ifMIBObjects', [
      scalar(
        5,
        'ifTableLastChange',
        timeTicks,
        'When a row of ifTable last came or went.',
        ({ interfaces }) => interfaces.tableChangedAt,
      ),
      scalar(
        6,
        'ifStackLastChange',
        timeTicks,
        'When ifStackTable last changed.',
        ({ interfaces }) => interfaces.stackChangedAt,
      ),
    ]),
  ],
  notifications: [
    { name: 'linkDown', at: 'snmpTraps.3', objects: LINK_OBJECTS, about: 'An interface is no longer up.' },
    { name: 'linkUp', at: 'snmpTraps.4', objects: LINK_OBJECTS, about: 'An interface has come up.' },
  ],
  absent: {
    // Counters of a switch chip that Linux's drivers do not keep, and tests of a line.
    hardware: [
      'ifOutNUcastPkts',
      ...['InBroadcastPkts', 'OutMulticastPkts', 'OutBroadcastPkts'].flatMap((it) => [`if${it}`, `ifHC${it}`]),
      ...['Id', 'Status', 'Type', 'Result', 'Code', 'Owner'].map((it) => `ifTest${it}`),
    ],
  },
};
