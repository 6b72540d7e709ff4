// FTP's control connection, and POP3. Their clients both begin with USER, and FTP's server greets as SMTP's does.
import type { Bytes } from '../model.ts';
import { bytesLike, halves } from './input.ts';
import type { Input, Parse } from './input.ts';
import { streamReader } from './protocol.ts';
import type { Protocol, Report } from './protocol.ts';
import { COMMAND_LETTERS, isLetter, SMTP_HELLO } from './smtp.ts';

const FTP_GREETING = /^(220|120)$/;
const POP3_GREETING = /^\+OK$/;
const GREETING_BYTES = 3;
const FTP_AUTH_ACCEPTED = /^234 /;
const TELNET_ESCAPE = 0xff;
const isVisible = bytesLike(/[!-~]/);

/** An escaped 0xff, a negotiation of an option, or another Telnet command. */
const withoutTelnet = (line: Bytes): Bytes => line.replace(/\xff(?:(\xff)|[\xfb-\xfe][^]|[\xf0-\xfa])/g, '$1');

/** A client's first line, unless it cannot be a command. Most other protocols are given up at their first bytes. */
function* firstCommand(input: Input): Parse<Bytes | undefined> {
  const start = yield* input.span(isLetter, COMMAND_LETTERS + 1);
  if (start.length > COMMAND_LETTERS) return undefined;
  const next = yield* input.peek();
  if (next !== TELNET_ESCAPE && (start === '' || isVisible(next))) return undefined;
  const line = withoutTelnet(start + (yield* input.line()));
  const [command] = halves(line, ' ');
  return /^[a-z]{3,4}$/i.test(command) && !SMTP_HELLO.test(command) && !/ [A-Z]+\/\d\.\d$/.test(line)
    ? line
    : undefined;
}

function* ftpCommands(input: Input, report: Report): Parse {
  let line = yield* firstCommand(input);
  if (line === undefined) return;
  report.recognise();
  for (;;) {
    report.field('ftp-content', line);
    report.field('ftp-command', ...halves(line, ' '));
    // After an accepted AUTH comes TLS, which starts with a control character.
    const next = yield* input.peek();
    if (/^AUTH /i.test(line) && !isLetter(next) && next !== TELNET_ESCAPE) return;
    line = withoutTelnet(yield* input.line());
  }
}

function* ftpReplies(input: Input, report: Report): Parse {
  const code = yield* input.span(isVisible, GREETING_BYTES);
  if (!FTP_GREETING.test(code)) return;
  report.recognise();
  for (let line = code + (yield* input.line()); ; line = yield* input.line()) {
    report.field('ftp-content', withoutTelnet(line));
    if (FTP_AUTH_ACCEPTED.test(line)) return;
  }
}

function* pop3Commands(input: Input, report: Report): Parse {
  let line = yield* firstCommand(input);
  if (line === undefined) return;
  report.recognise();
  for (; ; line = yield* input.line()) {
    const [command, argument] = halves(line, ' ');
    if (/^USER$/i.test(command)) report.field('pop3-user', argument);
    if (/^APOP$/i.test(command)) report.field('pop3-user', halves(argument, ' ')[0]);
    if (/^(STLS|STAT|LIST|UIDL|RETR|QUIT)$/i.test(command)) return;
  }
}

function* pop3Greeting(input: Input, report: Report): Parse {
  if (POP3_GREETING.test(yield* input.span(isVisible, GREETING_BYTES))) report.recognise();
}

export const FTP: Protocol = {
  types: ['ftp-command', 'ftp-content'],
  needsBothSides: true,
  open: (request, reply) => [
    streamReader((input) => ftpCommands(input, request)),
    streamReader((input) => ftpReplies(input, reply)),
  ],
};

export const POP3: Protocol = {
  types: ['pop3-user'],
  needsBothSides: true,
  open: (request, reply) => [
    streamReader((input) => pop3Commands(input, request)),
    streamReader((input) => pop3Greeting(input, reply)),
  ],
};
