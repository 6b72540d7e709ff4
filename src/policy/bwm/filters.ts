// What one filter asks of a packet.
import { HELPERS, type Helper } from '../../net/applications.ts';
import { IP_PROTOCOL, PORT, PROTOCOLS_WITH_PORTS, TCP_AND_UDP } from '../../net/header-fields.ts';
import { parseNumberRange } from '../../net/numbers.ts';
import { setOf, type Ranges } from '../../net/ranges.ts';
import { faultsOf, protocolsOf } from '../../pipeline/content/check.ts';
import { SIDE_NAMES, type ContentTest } from '../../pipeline/content/model.ts';
import { overlap, type Box } from '../../pipeline/match.ts';
import { ASN1_HEADER_BYTES, type BytesTest } from '../../pipeline/tests.ts';
import { readItems } from '../item-list.ts';
import { LIMITS } from '../limits.ts';
import { parseProtocol } from '../match.ts';
import type { Path, Problems } from '../problems.ts';
import type { Listed } from '../router/entries.ts';
import type { Groups } from './groups.ts';
import { NOT_IP, type FilterEntry, type SESSION_TYPES } from './service-schema.ts';

export interface Filter {
  /** A packet is in any of these. */
  readonly boxes: readonly Box[];
  readonly content: ContentTest | undefined;
}

const server = (protocol: 'tcp' | 'udp', port: number): Box => ({
  protocol: setOf(IP_PROTOCOL[protocol]),
  dstPort: setOf(port),
});
const control = (name: Helper): Box => server(HELPERS[name].protocol, HELPERS[name].port);
const data = (name: Helper): Box => ({
  protocol: setOf(IP_PROTOCOL[HELPERS[name].protocol]),
  helper: setOf(HELPERS[name].number),
});
const SIP_SIGNAL = [control('sip'), server('tcp', HELPERS.sip.port)];

/** As the opener's packets. */
const SESSIONS: Readonly<Record<(typeof SESSION_TYPES)[number], readonly Box[]>> = {
  'ftp-control': [control('ftp')],
  'ftp-data': [data('ftp')],
  'ftp-all': [control('ftp'), data('ftp')],
  'tftp-control': [control('tftp')],
  'tftp-data': [data('tftp')],
  'tftp-all': [control('tftp'), data('tftp')],
  'rsh-control': [server('tcp', 514)],
  'rexec-control': [server('tcp', 512)],
  'h225-control': [server('tcp', 1720)],
  'sip-signal': SIP_SIGNAL,
  'sip-media': [data('sip')],
  'sip-all': [...SIP_SIGNAL, data('sip')],
};

function readBytes(filter: string, written: NonNullable<FilterEntry['ompc']>, path: Path, problems: Problems): Box {
  const { base = 'ip-header', offset = 0, length, condition: comparison = 'equal' } = written;
  const all = 2 ** (8 * length) - 1;
  const [mask, pattern] = [Number(written.mask ?? all), Number(written.pattern)];
  for (const [key, value] of Object.entries({ mask, pattern })) {
    if (value > all) problems.error([...path, key], `the ${key} is longer than ${length * 8} bits`, 'raise length');
  }
  if (mask === 0) problems.error([...path, 'mask'], 'the mask leaves nothing to compare', 'remove it');
  else if (pattern <= all && (pattern & ~mask) !== 0 && (comparison === 'equal' || comparison === 'not-equal'))
    problems.error([...path, 'pattern'], 'the pattern has bits outside the mask', 'clear them, or widen the mask');
  const most = LIMITS.bwm.ompcOffset - Math.max(...ASN1_HEADER_BYTES);
  if (base === 'asn1' && offset > most)
    problems.error([...path, 'offset'], `from asn1 the offset may be ${most} at most`);
  const test: BytesTest = { kind: 'bytes', filter, base, offset, length, mask, comparison, pattern };
  return { tests: [test], ...((base === 'tcp-data' || base === 'asn1') && { protocol: TCP_AND_UDP }) };
}

function readContent({ content, side }: FilterEntry, path: Path, problems: Problems): ContentTest | undefined {
  if (content === undefined) return undefined;
  const { type, text, coding, value, 'value-coding': valueCoding, offset, end } = content;
  const test = { type, text, coding, value, valueCoding, offset, end, side };
  for (const { key, message, fix } of faultsOf(test)) {
    const place = key === 'side' ? [key] : ['content', key === 'valueCoding' ? 'value-coding' : key];
    problems.error([...path, ...place], message, fix);
  }
  return test;
}

export function readFilter(
  { name, entry, path }: Listed<FilterEntry>,
  groups: Groups,
  problems: Problems,
): Filter | undefined {
  const before = problems.found.length;
  const { protocol, ompc, session, side } = entry;
  const all: (readonly Box[])[] = [];
  const isNotIp = protocol !== undefined && String(protocol).trim().toLowerCase() === NOT_IP;
  if (isNotIp) {
    const key = (['src-port', 'dst-port', 'content', 'session'] as const).find((it) => entry[it] !== undefined);
    if (key) problems.errorInKey([...path, key], `a frame that is not IP has no ${key}`, 'remove it');
    if (ompc && ompc.base !== 'ethernet')
      problems.errorInKey([...path, 'ompc'], 'a frame that is not IP has only the base ethernet', 'set it');
    all.push([{ tests: [{ kind: 'not-ip' }] }]);
  } else if (protocol !== undefined) {
    all.push([{ protocol: readItems(protocol, [...path, 'protocol'], problems, parseProtocol) }]);
  }
  const { applicationPorts: named } = groups;
  for (const [key, field] of [
    ['src-port', 'srcPort'],
    ['dst-port', 'dstPort'],
  ] as const) {
    if (entry[key] === undefined) continue;
    const parse = (text: string): Ranges =>
      named.has(text) ? (named.get(text) ?? []) : [parseNumberRange(PORT, text)];
    const ports = readItems(entry[key], [...path, key], problems, parse, (text) => named.has(text));
    all.push([{ protocol: protocol === undefined ? TCP_AND_UDP : PROTOCOLS_WITH_PORTS, [field]: ports }]);
  }
  if (ompc) all.push([readBytes(name, ompc, [...path, 'ompc'], problems)]);
  const content = readContent(entry, path, problems);
  if (content) all.push([{ protocol: setOf(...protocolsOf(content.type).map((it) => IP_PROTOCOL[it])) }]);
  if (session) all.push(SESSIONS[session]);
  if (session && side) all.push([{ way: setOf(SIDE_NAMES.indexOf(side)) }]);
  if (side && !session && !content)
    problems.errorInKey([...path, 'side'], 'side has no content or session to apply to', 'remove it');
  if (problems.found.length > before) return undefined;

  const boxes = all.reduce((so, next) => so.flatMap((a) => next.flatMap((b) => overlap(a, b) ?? [])), [{}]);
  if (boxes.length > 0 || problems.failed) return { boxes, content };
  problems.error(
    [...path, 'name'],
    'no packet can match: the keys of this filter exclude each other',
    'check its protocol',
  );
  return undefined;
}
