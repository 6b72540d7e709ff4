// The stateful ACL: its policies, which are drafted, and its settings, which commit at once.
import { ICMP_TYPES, parseIcmpType, type IcmpType } from '../../../net/icmp-types.ts';
import { Refusal } from '../../../net/refusal.ts';
import { ACL_DEFAULTS, ACL_TIMEOUTS, aclSchema, type AclEntry } from '../../../policy/bwm/acl-schema.ts';
import type { Items } from '../../../policy/values.ts';
import { itemsOf } from '../../bwm/items.ts';
import { ACL_POLICIES } from '../../bwm/lists.ts';
import { scalars, type Column, type Group } from '../../smi/declare.ts';
import type { Row } from '../../smi/rows.ts';
import { integer32, within } from '../../smi/syntax.ts';
import { shortName } from '../../state/class-names.ts';
import { codec, counted, feature, seconds, textOf, whole } from './codecs.ts';
import { field, fieldsOf } from './fields.ts';
import { indexByName, madeByName, selectorFields } from './selector-fields.ts';
import { setting } from './settings.ts';
import { tablesOf } from './views.ts';

const { key } = fieldsOf<AclEntry>();
const selector = selectorFields<AclEntry>();

const FLAGS = 20;
/** The one type that IPv4 lacks has the last flag. */
const flagOf = (type: IcmpType): number => type[4] ?? FLAGS - 1;

const icmpFlags = codec<Items, string>(
  textOf(FLAGS),
  (value) => {
    const set = itemsOf(value).map((it) => flagOf(parseIcmpType(String(it))));
    return Array.from({ length: FLAGS }, (_, at) => (value === undefined || set.includes(at) ? '1' : '0')).join('');
  },
  (text) => {
    if (!/^[01]*$/.test(text)) throw new Refusal('the flags are a text of 0 and 1');
    const types = ICMP_TYPES.filter((it) => text[flagOf(it)] === '1');
    if (text === '' || types.length === ICMP_TYPES.length) return undefined;
    if (types.length === 0) throw new Refusal('no flag of a known ICMP type is set');
    return types.map(({ name }) => name);
  },
);

// prettier-ignore
const protocols = counted(1, {
  tcp: 'tcp', udp: 'udp', icmp: 'icmp', other: 'other', any: undefined, gre: 'gre', sctp: 'sctp', l2tp: 'l2tp',
  gtp: 'gtp', ipinip: 'ipinip',
});

const policies = tablesOf<AclEntry>({
  kind: ACL_POLICIES,
  modify: ['ACLModifyPolicies', 'ACLModifyPolicyEntry', 'ACLModifyPolicy', 'rsBWMACL.1'],
  current: ['ACLActualPolicies', 'ACLActualPolicyEntry', 'ACLActualPolicy', 'rsBWMACL.2'],
  about: "The ACL's policies",
  index: ['Name'],
  indexOf: indexByName,
  make: madeByName(ACL_POLICIES, (name) => ({ name })),
  status: [16, 'Status'],
  columns: [
    [1, 1, 'Name', field(textOf(255), "The policy's name.", ({ entry }) => shortName(entry.name))],
    [2, 2, 'Index', selector.order],
    [3, 3, 'Description', selector.description(19)],
    [4, 4, 'Destination', selector.destination],
    [5, 5, 'Source', selector.source],
    [6, 6, 'Service', selector.filter(19)],
    [7, 7, 'VLANTagGroup', selector.vlanGroup(19)],
    [8, 8, 'PortGroup', selector.portGroup(19)],
    [9, 9, 'Activate', selector.activate],
    [10, 10, 'Inactivate', selector.inactivate],
    [
      11,
      11,
      'Action',
      key(
        'action',
        counted(1, { accept: 'accept', drop: 'drop', dropAndResetSource: 'drop-and-reset' }, 'drop'),
        'What becomes of a session.',
      ),
    ],
    [12, 12, 'Protocol', key('protocol', protocols, 'The kind of session.')],
    [
      13,
      13,
      'IcmpFlags',
      key(
        'icmp-type',
        icmpFlags,
        "A 1 for each ICMP type that it takes, at the place of the type's number in IPv4, from 0. Place 19 is packet-too-big.",
      ),
    ],
    [14, 14, 'ClassificationPoint', selector.point],
    [15, 15, 'OperationalStatus', selector.enabled],
    [
      17,
      16,
      'PacketReportStatus',
      key('report', feature(false), 'Whether the sessions that it matches are logged and notified.'),
    ],
  ],
});

const { shape } = aclSchema;

function timeout(id: number, name: string, which: keyof typeof ACL_TIMEOUTS): Column<Row> {
  const [least, usual, most] = ACL_TIMEOUTS[which];
  const time = seconds(shape.timeouts.unwrap().shape[which], usual, within(integer32, least, most));
  return setting(
    id,
    `ACL${name}Timeout`,
    ['acl', 'timeouts', which],
    time,
    'the seconds that such a session may be idle.',
  );
}

const defaultAction = setting(
  26,
  'ACLDefaultAction',
  ['acl', 'default-action'],
  counted(1, { accept: 'accept', drop: 'drop', current: undefined }, 'drop'),
  'for a session that no policy matches, at once. current changes nothing.',
);

const settings = scalars('rsBWMACL', [
  setting(
    3,
    'ACLStatus',
    ['acl', 'enabled'],
    feature(true),
    'whether the ACL is in force. One that a SET has made is not, until this says so.',
    false,
  ),
  setting(
    4,
    'ACLLearningPeriod',
    ['acl', 'learning-period'],
    seconds(shape['learning-period'], ACL_DEFAULTS.learningSeconds),
    'the seconds in which open TCP sessions are adopted.',
  ),
  timeout(5, 'TCPHandshake', 'tcp-handshake'),
  timeout(6, 'TCPEstablished', 'tcp-established'),
  timeout(7, 'TCPFin', 'tcp-fin'),
  timeout(8, 'TCPRst', 'tcp-reset'),
  setting(
    9,
    'ACLTCPMidSessMode',
    ['acl', 'mid-session'],
    counted(1, { drop: 'drop', allow: 'accept' }, 'drop'),
    'for TCP whose handshake was not seen.',
  ),
  setting(
    10,
    'ACLTCPRstValidationMode',
    ['acl', 'invalid-reset'],
    counted(1, { drop: 'drop', allow: 'accept', reportOnly: 'report' }, 'drop'),
    'for a RST outside its window.',
  ),
  timeout(11, 'UDP', 'udp'),
  timeout(12, 'ICMP', 'icmp'),
  timeout(13, 'Other', 'other'),
  setting(
    15,
    'ACLReportMaxTraps',
    ['acl', 'reports-a-second'],
    whole(shape['reports-a-second'], ACL_DEFAULTS.reportsASecond),
    'the most reports of sessions.',
  ),
  setting(
    16,
    'ACLReportPeriod',
    ['acl', 'report-period'],
    seconds(shape['report-period'], ACL_DEFAULTS.reportSeconds, within(integer32, 1, 600)),
    'the seconds that a summary covers.',
  ),
  setting(
    18,
    'ACLDetailedReportType',
    ['acl', 'reports'],
    counted(1, { disable: 'none', drop: 'drop', allow: 'accept', all: 'all' }, 'all'),
    'which sessions are reported.',
  ),
  timeout(19, 'GRE', 'gre'),
  timeout(20, 'SCTP', 'sctp'),
  setting(
    21,
    'ACLAllowICMPSmurf',
    ['acl', 'unasked-replies'],
    counted(1, { true: 'accept', false: 'drop' }, 'drop'),
    'whether an echo reply passes without a request.',
  ),
  timeout(22, 'L2TP', 'l2tp'),
  timeout(23, 'GTP', 'gtp'),
  setting(
    24,
    'ACLPacketTraceStatus',
    ['acl', 'packet-trace'],
    feature(false),
    "whether a reported packet's first bytes are logged.",
  ),
  timeout(25, 'IPinIP', 'ipinip'),
  {
    ...defaultAction,
    write: (row, value, edit) => (value === 'current' ? undefined : defaultAction.write?.(row, value, edit)),
  },
]);

export const ACL_GROUPS: readonly Group[] = [...policies, settings];
