// The filters.
import { IP_PROTOCOL, PORT, PROTOCOL } from '../../../net/header-fields.ts';
import { parseNumber } from '../../../net/numbers.ts';
import { Refusal } from '../../../net/refusal.ts';
import { filterSchema, NOT_IP, type FilterEntry } from '../../../policy/bwm/service-schema.ts';
import type { Side } from '../../bwm/drafts.ts';
import { itemsOf, type Item } from '../../bwm/items.ts';
import { byName, FILTERS } from '../../bwm/lists.ts';
import { APPLICATION_PORTS, bytesOf, endsOf, ROOM, spellEnds, unlessRefused } from '../../bwm/members.ts';
import { integer32, octets, within } from '../../smi/syntax.ts';
import { amount, counted, words } from './codecs.ts';
import { changed, changedIn, field, fieldsOf, holding, nameField, originField, type Field } from './fields.ts';
import { listed, namesIn } from './selector-fields.ts';
import { indexedByName, tablesOf } from './views.ts';

type Filter = Item<FilterEntry>;
type FilterField = Field<FilterEntry>;
const { key, inner } = fieldsOf<FilterEntry>();
const [ompcKeys, contentKeys] = [filterSchema.shape.ompc.unwrap().shape, filterSchema.shape.content.unwrap().shape];

const protocols = counted<string>(1, {
  ip: undefined,
  tcp: 'tcp',
  udp: 'udp',
  icmp: 'icmp',
  nonIp: NOT_IP,
  icmpv6: 'icmpv6',
  sctp: 'sctp',
});

const protocol: FilterField = {
  ...key(
    'protocol',
    protocols,
    'The key protocol. ip is any, and is also shown for a list or for a protocol without a label.',
  ),
  read({ entry }) {
    const [only, ...others] = itemsOf(entry.protocol).map((it) => String(it).toLowerCase());
    if (only === undefined || others.length > 0) return 'ip';
    const number = unlessRefused(() => parseNumber(PROTOCOL, only));
    return protocols.show(Object.entries(IP_PROTOCOL).find(([, it]) => it === number)?.[0] ?? only) ?? 'ip';
  },
};

type PortKey = 'src-port' | 'dst-port';

/** None unless the key is one port or one range. */
function portsOf({ entry }: Filter, side: Side, which: PortKey): [number, number] | undefined {
  const [only, ...others] = itemsOf(entry[which]);
  if (only === undefined || others.length > 0 || byName(side.items(APPLICATION_PORTS)).has(String(only)))
    return undefined;
  return unlessRefused(() => endsOf(PORT, only));
}

const portEnd = (which: PortKey, end: 0 | 1): FilterField =>
  field(
    within(integer32, PORT.min, PORT.max),
    `The ${end ? 'last' : 'first'} port of ${which}, if that is one range; else 0. The other end gives way, and two zeros are any port.`,
    (filter, side) => portsOf(filter, side, which)?.[end] ?? 0,
    (filter, port, change) => {
      const [from, to] = portsOf(filter, change, which) ?? [0, 0];
      const [first, last] = end ? [Math.min(from, port), port] : [port, Math.max(to, port)];
      return changed(filter, { [which]: last === 0 ? undefined : spellEnds(first, last) });
    },
  );

function portGroup(which: PortKey): FilterField {
  const whole = key(
    which,
    listed(ROOM.service, namesIn(APPLICATION_PORTS)),
    `The key ${which}, unless it is one range: a group of application ports, or a list.`,
  );
  return { ...whole, read: (filter, side) => (portsOf(filter, side, which) ? '' : whole.read(filter, side)) };
}

const WORD_OCTETS = 4;
type Word = 'mask' | 'pattern';
const spareBits = ({ entry }: Filter): bigint => BigInt(8 * (WORD_OCTETS - (entry.ompc?.length ?? WORD_OCTETS)));

/** The column has the compared octets first. All four are held, since the length may be set later. */
function wordOf(filter: Filter, which: Word): Buffer {
  const [{ ompc }, held] = [filter.entry, (filter.held as Partial<Record<Word, Buffer>> | undefined)?.[which]];
  if (ompc === undefined) return Buffer.alloc(WORD_OCTETS);
  return held ?? bytesOf(BigInt(ompc[which] ?? (which === 'mask' ? -1 : 0)) << spareBits(filter), WORD_OCTETS);
}

const withWord = (filter: Filter, which: Word, word: Buffer): Filter =>
  holding(
    changedIn(filter, 'ompc', { [which]: `0x${(BigInt(word.readUInt32BE()) >> spareBits(filter)).toString(16)}` }),
    { [which]: word },
  );

const wordField = (which: Word, about: string): FilterField =>
  field(
    within(octets, WORD_OCTETS, WORD_OCTETS),
    `${about} A shorter test uses the first octets.`,
    (filter) => wordOf(filter, which),
    (filter, word) => withWord(filter, which, Buffer.from(word)),
  );

const lengths = counted<number>(1, { oneByte: 1, twoBytes: 2, threeBytes: 3, fourBytes: 4, notApplicable: undefined });
const withoutOmpc = (filter: Filter): Filter => ({ ...changed(filter, { ompc: undefined }), held: undefined });

const ompcLength = field<FilterEntry, unknown>(
  lengths.syntax,
  'How many bytes the test reads. notApplicable removes the test.',
  ({ entry }) => lengths.show(entry.ompc?.length),
  (filter, written, change) => {
    const length = lengths.take(written, change);
    if (length === undefined) return withoutOmpc(filter);
    const sized = withWord(changedIn(filter, 'ompc', { length }), 'pattern', wordOf(filter, 'pattern'));
    return filter.entry.ompc?.mask === undefined ? sized : withWord(sized, 'mask', wordOf(filter, 'mask'));
  },
);

const comparisons = counted(1, {
  notApplicable: undefined,
  equal: 'equal',
  notEqual: 'not-equal',
  greaterThan: 'greater-than',
  lessThan: 'less-than',
});
const ompcCondition: FilterField = {
  ...inner(
    'ompc',
    'condition',
    comparisons,
    'How the masked bytes must stand to the pattern. notApplicable removes the test.',
    { usual: 'equal' },
  ),
  write(filter, written, change) {
    const condition = comparisons.take(written, change);
    return condition === undefined ? withoutOmpc(filter) : changedIn(filter, 'ompc', { condition });
  },
};

// prettier-ignore
const bases = counted(0, {
  none: undefined, ipHeader: 'ip-header', ipData: 'ip-data', tcpData: 'tcp-data', asn1: 'asn1', ethernet: 'ethernet',
  l4Header: 'l4-header', ipv6Header: 'ipv6-header',
});

// prettier-ignore
const contentTypes = counted(1, {
  notApplicable: undefined, url: 'url', text: 'text', hostname: 'hostname', headertype: 'header', expression: 'regex',
  maildomain: 'mail-domain', mailto: 'mail-to', mailfrom: 'mail-from', mailsubject: 'mail-subject',
  filetype: 'file-type', cookiedata: 'cookie', idsurl: 'normalized-url', pop3user: 'pop3-user', urilength: 'uri-length',
  ftp: 'ftp-command', ftpcontent: 'ftp-content', rpc: 'rpc', dceRPC: 'dce-rpc', genericUrl: 'generic-url',
  genericHeader: 'generic-header', genericCookie: 'generic-cookie', sipcallfrom: 'sip-from', sipcallto: 'sip-to',
  sipcaller: 'sip-caller',
});

const codings = counted(1, {
  notApplicable: undefined,
  caseInsensitive: 'ignore-case',
  caseSensitive: 'exact-case',
  hex: 'hex',
  international: 'international',
});

const unfollowed = (protocol: string, instead: string): Refusal =>
  new Refusal(`Weir does not follow the further connections that ${protocol} opens`, `use ${instead}`);
const [RSH, REXEC, H225] = [
  unfollowed('rsh', 'rshellControl'),
  unfollowed('rexec', 'rexecControl'),
  unfollowed('H.225', 'h225Control'),
];
const MEDIA = new Refusal(
  "Weir does not tell one kind of SIP's media from another",
  'use sipAudio, which takes all of them',
);

// prettier-ignore
const sessionTypes = counted(0, {
  none: undefined, ftpControl: 'ftp-control', ftpData: 'ftp-data', ftpAll: 'ftp-all', tftpControl: 'tftp-control',
  tftpData: 'tftp-data', tftpAll: 'tftp-all', rshellControl: 'rsh-control', rshellErrors: RSH, rshellAll: RSH,
  rexecControl: 'rexec-control', rexecErrors: REXEC, rexecAll: REXEC, h225Control: 'h225-control', h245Session: H225,
  h225All: H225, sipSignal: 'sip-signal', sipMediaControl: MEDIA, sipAudio: 'sip-media', sipVideo: MEDIA,
  sipApplication: MEDIA, sipOtherMediaType: MEDIA, sipAll: 'sip-all',
});

export const FILTER_TABLES = tablesOf<FilterEntry>({
  kind: FILTERS,
  modify: ['FilterEntry', 'FilterEntry', 'Filter', 'rsBWM.15'],
  current: ['CurrentFilterEntry', 'CurrentFilterEntry', 'CurrentFilter', 'rsBWM.16'],
  about: 'The filters',
  index: ['Name'],
  ...indexedByName(ROOM.service),
  status: [16, 'Status'],
  columns: [
    [1, 1, 'Name', nameField(ROOM.service, "The filter's name.")],
    [2, 2, 'Description', key('description', words(29), 'A note for people.')],
    [3, 3, 'Protocol', protocol],
    [4, 4, 'DestinationPort', portEnd('dst-port', 0)],
    [5, 5, 'SourceFromPort', portEnd('src-port', 0)],
    [6, 6, 'SourceToPort', portEnd('src-port', 1)],
    [
      7,
      7,
      'OMPCOffset',
      inner('ompc', 'offset', amount(ompcKeys.offset), 'How far the tested bytes are from the base.'),
    ],
    [8, 8, 'OMPCMask', wordField('mask', 'The bits that are compared; all, unless it is set.')],
    [9, 9, 'OMPCPattern', wordField('pattern', 'What they are compared with.')],
    [10, 10, 'OMPCCondition', ompcCondition],
    [11, 11, 'OMPCLength', ompcLength],
    [
      12,
      12,
      'ContentOffset',
      inner('content', 'offset', amount(contentKeys.offset), 'The first byte that is searched.'),
    ],
    [13, 13, 'Content', inner('content', 'text', words(255, contentKeys.text), 'The key text: what is searched for.')],
    [
      14,
      14,
      'ContentType',
      inner('content', 'type', contentTypes, 'What is searched. notApplicable removes the search.', {
        isEssential: true,
      }),
    ],
    [15, 15, 'Type', originField()],
    [
      17,
      16,
      'ContentEnd',
      inner('content', 'end', amount(contentKeys.end), 'The byte before which the search ends; 0 for none.'),
    ],
    [
      18,
      17,
      'ContentData',
      inner(
        'content',
        'value',
        words(255, contentKeys.value),
        'The key value: what a header, a cookie or a command holds.',
      ),
    ],
    [
      19,
      18,
      'ContentCoding',
      inner('content', 'coding', codings, 'How the text is compared.', { usual: 'ignore-case' }),
    ],
    [
      20,
      19,
      'ContentDataCoding',
      inner('content', 'value-coding', codings, 'How the value is compared; notApplicable ignores case.'),
    ],
    [
      21,
      20,
      'OMPCOffsetBase',
      inner('ompc', 'base', bases, 'Where the offset starts; none is the IP header.', { usual: 'ip-header' }),
    ],
    [22, 21, 'DestinationMaxPort', portEnd('dst-port', 1)],
    [23, 22, 'SourceAppPortGroup', portGroup('src-port')],
    [24, 23, 'DestinationAppPortGroup', portGroup('dst-port')],
    [
      25,
      24,
      'SessionType',
      key(
        'session',
        sessionTypes,
        'The key session. sipAudio is all media of a call. Refused: the other kinds of media, and the further connections of rsh, rexec and H.225.',
      ),
    ],
    [
      26,
      25,
      'SessionTypeDirection',
      key(
        'side',
        counted(0, { all: undefined, rqst: 'request', rply: 'reply' }),
        "The key side: the opener's packets, or the other end's.",
      ),
    ],
  ],
});
