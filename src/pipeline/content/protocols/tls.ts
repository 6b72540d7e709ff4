// The server name in a ClientHello (RFC 8446 and RFC 6066).
import type { Input, Parse } from './input.ts';
import { streamReader } from './protocol.ts';
import type { Protocol, Reader, Report } from './protocol.ts';

const HANDSHAKE_RECORD = 22;
const MAJOR_VERSION = 3;
const CLIENT_HELLO = 1;
const SERVER_NAME = 0;
const HOST_NAME = 0;
/** The sizes of fields, or of the lengths before them. */
const BYTES = { helloLength: 3, version: 2, random: 32, sessionLength: 1, suitesLength: 2, compressionLength: 1 };

function* clientHello(input: Input, report: Report): Parse {
  if ((yield* input.number(1)) !== CLIENT_HELLO) return;
  const length = yield* input.number(BYTES.helloLength);
  const end = input.position + length;
  yield* input.skip(BYTES.version + BYTES.random);
  for (const size of [BYTES.sessionLength, BYTES.suitesLength, BYTES.compressionLength])
    yield* input.skip(yield* input.number(size));
  if (input.position >= end) return;
  report.recognise();
  const extensionsLength = yield* input.number(2);
  const extensionsEnd = Math.min(end, input.position + extensionsLength);
  while (input.position < extensionsEnd) {
    const type = yield* input.number(2);
    const size = yield* input.number(2);
    if (type === SERVER_NAME) {
      yield* serverName(input, size, report);
      return;
    }
    yield* input.skip(size);
  }
}

function* serverName(input: Input, size: number, report: Report): Parse {
  const end = input.position + size;
  const listLength = yield* input.number(2);
  if (listLength === 0 || (yield* input.number(1)) !== HOST_NAME) return;
  const length = yield* input.number(2);
  if (input.position + length <= end) report.field('hostname', yield* input.bytes(length));
}

/** Reads a handshake's messages, without the records or frames that carry them. */
export const helloReader = (report: Report): Reader => streamReader((input) => clientHello(input, report));

function* records(input: Input, report: Report): Parse {
  let hello: Reader | undefined;
  while ((yield* input.number(1)) === HANDSHAKE_RECORD && (yield* input.number(1)) === MAJOR_VERSION) {
    yield* input.skip(BYTES.version - 1);
    hello ??= helloReader(report);
    if (!(yield* input.skip(yield* input.number(2), hello))) return;
  }
}

export const TLS: Protocol = {
  types: ['hostname'],
  open: (request) => [streamReader((input) => records(input, request))],
};
