// The firmware has no syslog daemon, so the service itself hears what sshd, login, doas and the `system` commands say.
// Node has no Unix datagram sockets; the C library falls back to a stream, and then ends each message with a NUL.
import { chmodSync, rmSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { explain } from '../net/refusal.ts';
import { count } from '../net/text.ts';
import type { Log } from './log.ts';

export const LOGIN_LOG = { characters: 500, burst: 100, perSecond: 1, connections: 256 } as const;
const SUMMARY_MS = 10_000;
const WARNING_SEVERITY = 4;
const MESSAGE = /^<(\d{1,3})>(?:\w{3} [ \d]\d [\d:]{8} )?(sshd(?:-session|-auth)?|login|doas|weir)(?:\[\d+\])?: (.*)$/s;
/** sshd reports these as mere information. */
const FAILURE = /fail|invalid user|not permitted/i;

/** Passes on a burst of lines and then a trickle, and counts the rest. */
function rationed(write: (line: string) => void): (line: string) => void {
  let [allowance, filledMs, dropped]: [number, number, number] = [LOGIN_LOG.burst, performance.now(), 0];
  const sumUp = (): void => {
    write(`${count(dropped, 'more message')} about logins came too fast to log`);
    dropped = 0;
  };
  return (line) => {
    const nowMs = performance.now();
    allowance = Math.min(LOGIN_LOG.burst, allowance + ((nowMs - filledMs) / 1000) * LOGIN_LOG.perSecond);
    filledMs = nowMs;
    if (allowance >= 1) {
      allowance--;
      write(line);
    } else if (dropped++ === 0) {
      setTimeout(sumUp, SUMMARY_MS).unref();
    }
  };
}

function readMessages(socket: Socket, take: (message: string) => void): void {
  let rest = '';
  socket.on('error', () => undefined).unref();
  socket.setEncoding('utf8').on('data', (text: string) => {
    const messages = (rest + text).split('\0').map((message) => message.slice(0, LOGIN_LOG.characters));
    rest = messages.pop() ?? '';
    messages.forEach(take);
  });
  socket.on('end', () => take(rest));
}

/** Listens at `path` until the returned function is called. A failure is only logged. */
export async function hearLogins(path: string, log: Log): Promise<() => void> {
  // Good logins, however many, must not hide a failed one, and neither may hide what an admin did.
  const [info, warning] = [rationed(log.info), rationed(log.warning)];
  const take = (message: string): void => {
    const [, priority, program, text] = MESSAGE.exec(message) ?? [];
    if (program === undefined || text === undefined) return;
    const isBad = Number(priority) % 8 <= WARNING_SEVERITY || FAILURE.test(text);
    if (program === 'weir') (isBad ? log.warning : log.info)(text.trimEnd());
    else (isBad ? warning : info)(`${program.replace(/-.*/, '')}: ${text.trimEnd()}`);
  };
  const server = createServer((socket) => readMessages(socket, take));
  server.maxConnections = LOGIN_LOG.connections;
  try {
    rmSync(path, { force: true });
    await new Promise<void>((resolve, reject) => server.on('error', reject).listen(path, resolve));
    // All of them log as root, so nobody else need be believed.
    chmodSync(path, 0o600);
  } catch (error) {
    log.error(`logins cannot be logged: ${explain(error)}`);
  }
  return () => server.close();
}
