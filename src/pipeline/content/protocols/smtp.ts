// The envelope and the headers of mail that is sent by SMTP.
import { TextDecoder } from 'node:util';
import { utf8 } from '../codings.ts';
import { entryOf } from '../field-index.ts';
import type { Bytes } from '../model.ts';
import { bytesLike, halves } from './input.ts';
import type { Input, Parse } from './input.ts';
import { streamReader } from './protocol.ts';
import type { Protocol, Reader, Report } from './protocol.ts';
import { byteOf } from './urls.ts';

export const SMTP_HELLO = /^(EHLO|HELO|LHLO)$/i;
export const COMMAND_LETTERS = 4;
export const isLetter = bytesLike(/[a-z]/i);

const ADDRESS_HEADERS = new Map<string, 'mail-from' | 'mail-to'>([
  ['from', 'mail-from'],
  ['sender', 'mail-from'],
  ['to', 'mail-to'],
  ['cc', 'mail-to'],
  ['bcc', 'mail-to'],
]);

/** RFC 2047. The space between two such words is not part of the text. */
const ENCODED_WORD = /=\?([\w-]+)(?:\*[\w-]+)?\?([bq])\?([^? \t]*)\?=(?:[ \t]+(?==\?))?/gi;
/** A closed list, so that the decoders can be kept. The bytes of any other character set stay as they are. */
const CHARSETS = /^(iso-8859-1?\d|windows-125\d|koi8-[ru]|gb(k|2312|18030)|big5|shift_jis|euc-(jp|kr)|iso-2022-jp)$/;
const decoders = new Map<string, TextDecoder | false>();

function decoderOf(charset: string): TextDecoder | false {
  try {
    return new TextDecoder(charset);
  } catch {
    return false;
  }
}

function decodedWord(_: string, written: string, encoding: string, text: string): Bytes {
  const bytes = /b/i.test(encoding)
    ? Buffer.from(text, 'base64')
    : Buffer.from(text.replaceAll('_', ' ').replace(/=([\da-f]{2})/gi, byteOf), 'latin1');
  const charset = written.toLowerCase();
  const decoder = CHARSETS.test(charset) && entryOf(decoders, charset, () => decoderOf(charset));
  return decoder ? utf8(decoder.decode(bytes)) : bytes.toString('latin1');
}

const decoded = (value: Bytes): Bytes => value.replace(ENCODED_WORD, decodedWord);

function reportDomains(addresses: Bytes, report: Report): void {
  // A quoted name may look like an address.
  for (const [, domain] of addresses.matchAll(/"[^"]*"|@([\w.-]+)/g))
    if (domain !== undefined) report.field('mail-domain', domain);
}

/** Gives whether a body follows. */
function* headers(input: Input, report: Report): Parse<boolean> {
  while ((yield* input.peek()) !== '.'.charCodeAt(0)) {
    const header = yield* input.header();
    if (header === '') return true;
    const [written, value] = halves(header, ':');
    const name = written.toLowerCase();
    const type = ADDRESS_HEADERS.get(name);
    if (name === 'subject') report.field('mail-subject', decoded(value));
    if (type === undefined) continue;
    report.field(type, decoded(value));
    reportDomains(value, report);
  }
  return (yield* input.line()) !== '.';
}

function* chunkedHeaders(input: Input, report: Report): Parse {
  yield* headers(input, report);
}

function* commands(input: Input, report: Report): Parse {
  if (!SMTP_HELLO.test(yield* input.span(isLetter, COMMAND_LETTERS))) return;
  report.recognise();
  /** Reads the mail that BDAT sends in chunks. */
  let chunks: Reader | undefined;
  for (;;) {
    const [word, argument] = halves(yield* input.line(), ' ');
    const command = word.toUpperCase();
    if (command === 'STARTTLS' || command === 'QUIT') return;
    if (command === 'MAIL' || command === 'RCPT') {
      const [address] = halves(halves(argument, ':')[1], ' ');
      report.field(command === 'MAIL' ? 'mail-from' : 'mail-to', address);
      reportDomains(address, report);
      chunks = undefined;
    } else if (command === 'DATA') {
      if (yield* headers(input, report)) while ((yield* input.line()) !== '.');
    } else if (command === 'BDAT') {
      const reader = (chunks ??= streamReader((mail) => chunkedHeaders(mail, report)));
      yield* input.skip(parseInt(argument, 10), (data) => {
        reader(data);
        return true;
      });
    }
  }
}

export const SMTP: Protocol = {
  types: ['mail-domain', 'mail-to', 'mail-from', 'mail-subject'],
  open: (request) => [streamReader((input) => commands(input, request))],
};
