// SNMPv2-MIB: the system group, and the agent's own counters.
import { machine, release } from 'node:os';
import { VERSION } from '../../../net/version.ts';
import { hostName } from '../../../policy/router/values.ts';
import { description, parseAs } from '../../../policy/values.ts';
import { SetError, type Edit } from '../../engine/edit.ts';
import type { Statistic } from '../../engine/statistics.ts';
import { columnsOf, noted, scalar, scalars, table, type Column, type Module } from '../../smi/declare.ts';
import { numbered, type Row } from '../../smi/rows.ts';
import { counter32, integer32, objectId, oneOf, timeTicks, within } from '../../smi/syntax.ts';
import type { MibTree } from '../../smi/tree.ts';
import { derived } from '../../../net/derived.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { displayString, testAndIncr, timeStamp } from '../base/conventions.ts';

/** The layers that the gateway works at: links, routing, end to end, and applications. */
const SERVICES = 2 + 4 + 8 + 64;

export const statistic = (id: number, name: Statistic, about: string): Column<Row> =>
  scalar(id, name, counter32, about, ({ statistics }) => statistics.get(name));

const note = (id: number, name: string, key: 'contact' | 'location'): Column<Row> =>
  scalar(
    id,
    name,
    displayString,
    `The key snmp.${key}.`,
    ({ host }) => host.running.config.snmp?.[key] ?? '',
    (text, edit) => edit.set(['snmp', key], parseAs(description, text) || undefined),
  );

const system = scalars('system', [
  scalar(
    1,
    'sysDescr',
    displayString,
    'The releases of Weir and of its kernel.',
    () => `Weir ${VERSION} on Linux ${release()} ${machine()}`,
  ),
  scalar(2, 'sysObjectID', objectId, 'Always weirGateway.', (sources) => sources.oidOf('weirGateway')),
  scalar(3, 'sysUpTime', timeTicks, "The time since the agent's start.", ({ engine }) => engine.ticks),
  note(4, 'sysContact', 'contact'),
  scalar(
    5,
    'sysName',
    displayString,
    "The key system.hostname, or else the machine's name.",
    ({ host }) => host.hostname,
    (text, edit) => edit.set(['system', 'hostname'], text === '' ? undefined : parseAs(hostName, text)),
  ),
  note(6, 'sysLocation', 'location'),
  scalar(
    7,
    'sysServices',
    within(integer32, 0, 127),
    'A bit for each layer that the gateway works at.',
    () => SERVICES,
  ),
  scalar(8, 'sysORLastChange', timeStamp, 'Always 0, as the modules never change while the agent runs.', () => 0),
]);

const capabilities = derived((tree: MibTree) =>
  numbered(tree.modules.flatMap(({ identity, name, about }) => (identity ? { identity, name, about } : []))),
);
const capability = columnsOf<ReturnType<typeof capabilities>['all'][number]>('sysOR');

const OLD_COUNTERS = {
  In: {
    TooBigs: 8,
    NoSuchNames: 9,
    BadValues: 10,
    ReadOnlys: 11,
    GenErrs: 12,
    GetRequests: 15,
    GetNexts: 16,
    SetRequests: 17,
    GetResponses: 18,
    Traps: 19,
  },
  Out: {
    TooBigs: 20,
    NoSuchNames: 21,
    BadValues: 22,
    GenErrs: 24,
    GetRequests: 25,
    GetNexts: 26,
    SetRequests: 27,
    GetResponses: 28,
    Traps: 29,
  },
};

const snmp = scalars('snmp', [
  statistic(1, 'snmpInPkts', 'Datagrams received.'),
  statistic(3, 'snmpInBadVersions', 'Messages of an unknown version.'),
  statistic(4, 'snmpInBadCommunityNames', 'Messages with an unknown community, or from outside its addresses.'),
  statistic(5, 'snmpInBadCommunityUses', 'SETs under a read-only community.'),
  statistic(6, 'snmpInASNParseErrs', 'Malformed messages.'),
  scalar(
    30,
    'snmpEnableAuthenTraps',
    oneOf('enabled', 'disabled'),
    'The key snmp.authentication-traps.',
    ({ host }) => (host.running.config.snmp?.['authentication-traps'] === false ? 'disabled' : 'enabled'),
    (value, edit) => edit.set(['snmp', 'authentication-traps'], value === 'enabled' ? undefined : false),
  ),
  statistic(
    31,
    'snmpSilentDrops',
    'Requests left unanswered since even tooBig would not fit. Any that arrives leaves room for that.',
  ),
  statistic(32, 'snmpProxyDrops', 'Requests lost on the way to another agent. Weir passes none on.'),
  ...noted(
    { status: 'obsolete' },
    statistic(2, 'snmpOutPkts', 'Datagrams sent.'),
    statistic(13, 'snmpInTotalReqVars', 'Values that were read.'),
    statistic(14, 'snmpInTotalSetVars', 'Values that were set.'),
    ...Object.entries(OLD_COUNTERS).flatMap(([way, kinds]) =>
      Object.entries(kinds).map(([kind, id]) =>
        statistic(
          id,
          `snmp${way}${kind}`,
          `PDUs of this kind, or with this error, that were ${way === 'In' ? 'received' : 'sent'}.`,
        ),
      ),
    ),
  ),
]);

function takeSerial(value: number, edit: Edit): void {
  const { sources } = edit;
  if (value !== sources.setSerial)
    throw new SetError('inconsistentValue', 'another manager has taken this serial number');
  edit.afterwards(() => (sources.setSerial = value === MAX_INT32 ? 0 : value + 1));
}

export const SNMPV2_MIB: Module = {
  name: 'SNMPv2-MIB',
  about: 'The system and snmp groups of RFC 3418.',
  identity: 'snmpMIB',
  nodes: {
    snmpMIB: 'snmpModules.1',
    snmpMIBObjects: 'snmpMIB.1',
    system: 'mib-2.1',
    snmp: 'mib-2.11',
    snmpTrap: 'snmpMIBObjects.4',
    snmpTraps: 'snmpMIBObjects.5',
    snmpSet: 'snmpMIBObjects.6',
  },
  groups: [
    system,
    table({
      name: 'sysOR',
      at: 'system.9',
      about: 'The modules that the agent serves.',
      index: ['sysORIndex'],
      rows: ({ tree }) => capabilities(tree),
      columns: [
        capability(1, 'Index', within(integer32, 1, MAX_INT32), "The row's number."),
        capability(2, 'ID', objectId, "The module's identity.", ({ name, identity }, sources) =>
          sources.oidOf(`${name}::${identity}`),
        ),
        capability(3, 'Descr', displayString, 'Its name and its subject.', ({ name, about }) => `${name}: ${about}`),
        capability(4, 'UpTime', timeStamp, "Always 0: it is served from the agent's start.", () => 0),
      ],
    }),
    snmp,
    scalars('snmpTrap', [
      { id: 1, name: 'snmpTrapOID', syntax: objectId, about: 'Which notification this is.' },
      {
        id: 3,
        name: 'snmpTrapEnterprise',
        syntax: objectId,
        about: 'Added by whoever translates a trap of version 1.',
      },
    ]),
    scalars('snmpSet', [
      scalar(1, 'snmpSetSerialNo', testAndIncr, 'Lets managers take turns.', ({ setSerial }) => setSerial, takeSerial),
    ]),
  ],
  notifications: [
    { name: 'coldStart', at: 'snmpTraps.1', objects: [], about: 'The agent has started.' },
    {
      name: 'warmStart',
      at: 'snmpTraps.2',
      objects: [],
      about: 'Never sent, since the configuration may differ at any start.',
    },
    {
      name: 'authenticationFailure',
      at: 'snmpTraps.5',
      objects: [],
      about: 'A request had a wrong community, user or password. At most once a second.',
    },
  ],
};
