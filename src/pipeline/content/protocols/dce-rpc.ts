// The interfaces that a DCE RPC client binds to over TCP, or calls over UDP (The Open Group's C706, chapter 12).
import type { Bytes } from '../model.ts';
import type { Input, Parse } from './input.ts';
import { datagramReader, streamReader } from './protocol.ts';
import type { Protocol, Report } from './protocol.ts';

const VERSION = { datagrams: 4, stream: 5, lastMinor: 1 };
const TYPE = { request: 0, bind: 11, alterContext: 14, last: 20 };
const LITTLE_ENDIAN = 0x10;
/** The sizes of what is passed over. */
const BYTES = {
  header: 16,
  flags: 1,
  restOfFormat: 3,
  authLengthAndCall: 6,
  sizesAndGroup: 8,
  afterContextCount: 3,
  contextId: 2,
  afterSyntaxCount: 1,
  interfaceVersion: 4,
  syntax: 20,
  datagramFlags: 2,
  objectUuid: 16,
};
/** The bytes of each group, and whether the sender's byte order applies to it. */
const UUID_GROUPS = [
  [4, true],
  [2, true],
  [2, true],
  [2, false],
  [6, false],
] as const;

function* uuid(input: Input, isLittleEndian: boolean): Parse<Bytes> {
  const groups: string[] = [];
  for (const [length, isNumber] of UUID_GROUPS)
    groups.push((yield* input.number(length, isNumber && isLittleEndian)).toString(16).padStart(2 * length, '0'));
  return groups.join('-');
}

function* byteOrder(input: Input): Parse<boolean> {
  const isLittleEndian = ((yield* input.number(1)) & LITTLE_ENDIAN) !== 0;
  yield* input.skip(BYTES.restOfFormat);
  return isLittleEndian;
}

function* contexts(input: Input, end: number, isLittleEndian: boolean, report: Report): Parse {
  yield* input.skip(BYTES.sizesAndGroup);
  const count = yield* input.number(1);
  yield* input.skip(BYTES.afterContextCount);
  for (let read = 0; read < count && input.position < end; read++) {
    yield* input.skip(BYTES.contextId);
    const syntaxes = yield* input.number(1);
    yield* input.skip(BYTES.afterSyntaxCount);
    const name = yield* uuid(input, isLittleEndian);
    if (input.position <= end) report.field('dce-rpc', name);
    yield* input.skip(BYTES.interfaceVersion + syntaxes * BYTES.syntax);
  }
}

function* fragments(input: Input, report: Report): Parse {
  for (;;) {
    const start = input.position;
    if ((yield* input.number(1)) !== VERSION.stream || (yield* input.number(1)) > VERSION.lastMinor) return;
    const type = yield* input.number(1);
    if (report.isRecognised() ? type > TYPE.last : type !== TYPE.bind) return;
    yield* input.skip(BYTES.flags);
    const isLittleEndian = yield* byteOrder(input);
    const length = yield* input.number(2, isLittleEndian);
    if (length < BYTES.header) return;
    report.recognise();
    yield* input.skip(BYTES.authLengthAndCall);
    if (type === TYPE.bind || type === TYPE.alterContext)
      yield* contexts(input, start + length, isLittleEndian, report);
    if (input.position > start + length) return;
    yield* input.skip(start + length - input.position);
  }
}

function* datagram(input: Input, report: Report): Parse {
  if ((yield* input.number(1)) !== VERSION.datagrams || (yield* input.number(1)) !== TYPE.request) return;
  yield* input.skip(BYTES.datagramFlags);
  const isLittleEndian = yield* byteOrder(input);
  yield* input.skip(BYTES.objectUuid);
  report.field('dce-rpc', yield* uuid(input, isLittleEndian));
  report.recognise();
}

export const DCE_RPC_STREAM: Protocol = {
  types: ['dce-rpc'],
  open: (request) => [streamReader((input) => fragments(input, request))],
};

export const DCE_RPC_DATAGRAMS: Protocol = {
  types: ['dce-rpc'],
  open: (request) => [datagramReader(request, (input) => datagram(input, request))],
};
