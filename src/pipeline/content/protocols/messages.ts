// HTTP/1, and the protocols that have its form: a first line, headers and a body. SIP, RTSP and SSDP are such.
import type { Bytes, ContentType } from '../model.ts';
import { bytesLike, halves, SPACE, trimmed } from './input.ts';
import type { Input, Parse } from './input.ts';
import { datagramReader, streamReader } from './protocol.ts';
import type { Protocol, Report } from './protocol.ts';
import { hostOf, reportTarget } from './urls.ts';

const LONGEST_WORD = 24;
const isWord = bytesLike(/[A-Z\d/._-]/);
const isGap = bytesLike(/[ \t]/);
const isTarget = bytesLike(/[^ \t\r\n]/);
const METHOD = /^[A-Z][A-Z_-]*$/;
const VERSION = /^[A-Z]+\/\d(\.\d)?$/;
const STATUS_WITHOUT_BODY = /^(1\d\d|204|304)/;
const INTERIM_STATUS = /^1/;
/** The requests that are remembered until their replies come. */
const MOST_PIPELINED = 64;

/** RFC 3261, section 7.3.3. */
const SIP_COMPACT_NAMES = new Map(
  Object.entries({
    c: 'Content-Type',
    e: 'Content-Encoding',
    f: 'From',
    i: 'Call-ID',
    k: 'Supported',
    l: 'Content-Length',
    m: 'Contact',
    s: 'Subject',
    t: 'To',
    v: 'Via',
  }),
);

interface FirstLine {
  readonly family: 'http' | 'sip' | 'other';
  /** A request has a method, and a reply a status. */
  readonly method?: Bytes;
  readonly status?: Bytes;
}

interface Side {
  readonly report: Report;
  readonly isStream: boolean;
  /** For each request of the connection that awaits its reply: whether it is HEAD, whose reply has no body. */
  readonly awaited: boolean[];
}

function familyOf(version: Bytes, { isStream }: Side): FirstLine['family'] {
  if (isStream && version.startsWith('HTTP/1')) return 'http';
  return version.startsWith('SIP/') ? 'sip' : 'other';
}

function* firstLine(input: Input, side: Side): Parse<FirstLine | undefined> {
  const { report } = side;
  yield* input.skipLineEnds();
  const word = yield* input.span(isWord, LONGEST_WORD);
  if (word === '' || (yield* input.peek()) !== SPACE) return undefined;
  if (VERSION.test(word)) {
    const [status] = /^\d{3}/.exec(trimmed(yield* input.line())) ?? [];
    return status === undefined ? undefined : { family: familyOf(word, side), status };
  }
  if (!METHOD.test(word)) return undefined;
  yield* input.span(isGap);
  const start = input.position;
  const target = yield* input.span(isTarget);
  const length = input.position - start;
  yield* input.span(isGap);
  const version = yield* input.span(isWord, LONGEST_WORD);
  if (!VERSION.test(version)) return undefined;
  const family = familyOf(version, side);
  report.field('generic-url', target);
  if (family === 'http') {
    report.field('uri-length', String(length));
    reportTarget(word, target, report);
  }
  yield* input.line();
  return { family, method: word };
}

function reportCookie(pair: Bytes, { family }: FirstLine, report: Report): void {
  const [name, value] = halves(pair, '=');
  report.field('generic-cookie', name, value);
  if (family === 'http') report.field('cookie', name, value);
  report.identity({ kind: 'cookie', name }, value);
}

/** Gives the header's name in lower case, and its value. */
function reportHeader(header: Bytes, first: FirstLine, report: Report): [Bytes, Bytes] {
  const [written, value] = halves(header, ':');
  const full = first.family === 'sip' ? SIP_COMPACT_NAMES.get(written.toLowerCase()) : undefined;
  const name = (full ?? written).toLowerCase();
  report.field('generic-header', written, value);
  if (full !== undefined) report.field('generic-header', full, value);
  if (name === 'cookie') for (const pair of value.split(';')) reportCookie(pair, first, report);
  if (name === 'set-cookie') reportCookie(halves(value, ';')[0], first, report);
  if (first.family === 'http') {
    report.field('header', written, value);
    if (name === 'host') report.field('hostname', hostOf(value));
  } else if (first.family === 'sip') {
    if (name === 'call-id') report.identity({ kind: 'sip-call' }, value);
    if (name === 'from') report.field('sip-from', value);
    if (name === 'to') report.field('sip-to', value);
    if (first.method === 'INVITE' && (name === 'from' || name === 'p-asserted-identity'))
      report.field('sip-caller', value);
  }
  return [name, value];
}

/** Gives the length of the body, if they tell it. */
function* headers(input: Input, first: FirstLine, report: Report): Parse<number | 'chunked' | undefined> {
  let length: number | 'chunked' | undefined;
  for (let header = yield* input.header(); header !== ''; header = yield* input.header()) {
    const [name, value] = reportHeader(header, first, report);
    if (name === 'transfer-encoding' && /chunked$/i.test(value)) length = 'chunked';
    if (name === 'content-length' && /^\d/.test(value)) length ??= parseInt(value, 10);
  }
  return length;
}

/** Gives whether they were well formed. */
function* skipChunks(input: Input): Parse<boolean> {
  for (;;) {
    yield* input.skipLineEnds();
    const size = parseInt(yield* input.line(), 16);
    if (!(size > 0)) {
      if (size !== 0) return false;
      while ((yield* input.line()) !== '');
      return true;
    }
    yield* input.skip(size);
  }
}

/** Gives whether another message can follow. */
function* message(input: Input, side: Side): Parse<boolean> {
  const { report, awaited } = side;
  const first = yield* firstLine(input, side);
  if (!first) return false;
  report.recognise();
  const { family, method, status } = first;
  if (family === 'http' && method !== undefined && awaited.length < MOST_PIPELINED) awaited.push(method === 'HEAD');
  const length = yield* headers(input, first, report);
  if (family === 'http' && status !== undefined) {
    const answersHead = !INTERIM_STATUS.test(status) && awaited.shift() === true;
    if (answersHead || STATUS_WITHOUT_BODY.test(status)) return true;
    if (length === undefined) return false;
  }
  return length === 'chunked' ? yield* skipChunks(input) : yield* input.skip(length ?? 0);
}

function* messages(input: Input, side: Side): Parse {
  while ((yield* message(input, side)) && side.isStream);
}

// prettier-ignore
const GENERIC_TYPES: readonly ContentType[] = [
  'generic-url', 'generic-header', 'generic-cookie', 'sip-from', 'sip-to', 'sip-caller',
];

export const MESSAGE_STREAM: Protocol = {
  types: [...GENERIC_TYPES, 'url', 'normalized-url', 'uri-length', 'file-type', 'hostname', 'header', 'cookie'],
  identifies: ['cookie', 'sip-call'],
  open(...reports) {
    const awaited: boolean[] = [];
    return reports.map((report) => streamReader((input) => messages(input, { report, awaited, isStream: true })));
  },
};

export const MESSAGE_DATAGRAMS: Protocol = {
  types: GENERIC_TYPES,
  identifies: MESSAGE_STREAM.identifies,
  open: (...reports) =>
    reports.map((report) =>
      datagramReader(report, (input) => messages(input, { report, awaited: [], isStream: false })),
    ),
};
