// The program that an ONC RPC call names (RFC 5531).
import type { Input, Parse } from './input.ts';
import { datagramReader, streamReader } from './protocol.ts';
import type { Protocol, Report } from './protocol.ts';

const WORD = 4;
const CALL = 0;
const RPC_VERSION = 2;
const LAST_FRAGMENT = 2 ** 31;
/** Far above what NFS sends, and below what text or TLS would read as. */
const LONGEST_FRAGMENT = 2 ** 24;

function* call(input: Input, report: Report): Parse {
  yield* input.skip(WORD);
  if ((yield* input.number(WORD)) !== CALL || (yield* input.number(WORD)) !== RPC_VERSION) return;
  report.recognise();
  report.field('rpc', String(yield* input.number(WORD)));
}

function* records(input: Input, report: Report): Parse {
  for (;;) {
    const reader = streamReader((record) => call(record, report));
    for (let mark = 0; mark < LAST_FRAGMENT;) {
      mark = yield* input.number(WORD);
      const length = mark % LAST_FRAGMENT;
      if (length > LONGEST_FRAGMENT) return;
      if (!(yield* input.skip(length, (data) => reader(data) || report.isRecognised()))) return;
    }
    if (!report.isRecognised()) return;
  }
}

export const ONC_RPC_STREAM: Protocol = {
  types: ['rpc'],
  open: (request) => [streamReader((input) => records(input, request))],
};

export const ONC_RPC_DATAGRAMS: Protocol = {
  types: ['rpc'],
  open: (request) => [datagramReader(request, (input) => call(input, request))],
};
