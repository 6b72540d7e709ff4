// Sends the log to a syslog server, in the format of RFC 5424. Nothing here ever makes the service wait.
import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect, isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SyslogServer } from '../config/system.ts';
import { explain } from '../net/refusal.ts';
import { count } from '../net/text.ts';
import type { Level, Log, LogEntry } from './log.ts';

const FACILITY_DAEMON = 3;
const SEVERITY: Readonly<Record<Level, number>> = { error: 3, warning: 4, info: 6 };
const BYTE_ORDER_MARK = '\ufeff';
/** Fits IPv6's smallest MTU. */
const MAX_MESSAGE_BYTES = 1180;
export const MAX_QUEUED = 1000;
const RETRY_MS = { first: 500, longest: 30_000 };
const SILENCE_MS = 10_000;
const KEEPALIVE_MS = 60_000;
/** UDP never tells that a server has moved, so its name is looked up again. */
const ADDRESS_LIFE_MS = 300_000;

export function syslogMessage({ time, level, message }: LogEntry, hostname: string): Buffer {
  const host = /^[!-~]{1,255}$/.test(hostname) ? hostname : '-';
  const text = /^[ -~]*$/.test(message) ? message : BYTE_ORDER_MARK + message;
  const line = `<${FACILITY_DAEMON * 8 + SEVERITY[level]}>1 ${time} ${host} weir ${process.pid} - - ${text}`;
  const bytes = Buffer.alloc(Math.min(Buffer.byteLength(line), MAX_MESSAGE_BYTES));
  // `write` leaves out a character that does not fit whole.
  return bytes.subarray(0, bytes.write(line));
}

interface Channel {
  readonly isUsable: () => boolean;
  readonly send: (message: Buffer, done: (error?: Error | null) => void) => void;
  readonly close: () => void;
}

async function openUdp({ host, port }: SyslogServer): Promise<Channel> {
  const { address, family } = await lookup(host);
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4').unref();
  const expires = performance.now() + ADDRESS_LIFE_MS;
  socket.on('error', () => undefined);
  return {
    isUsable: () => performance.now() < expires,
    send: (message, done) => socket.send(message, port, address, done),
    close: () => socket.close(),
  };
}

async function openTcp({ host, port }: SyslogServer, signal: AbortSignal): Promise<Channel> {
  const socket = connect({ host, port, keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MS }).unref();
  socket.on('error', () => undefined).resume();
  socket.setTimeout(SILENCE_MS, () => {
    if (socket.connecting || socket.writableLength > 0) socket.destroy(new Error('it does not answer'));
  });
  try {
    await once(socket, 'connect', { signal });
  } catch (error) {
    socket.destroy();
    throw error;
  }
  return {
    isUsable: () => socket.writable,
    // Each message follows its length, as in RFC 6587.
    send: (message, done) => socket.write(Buffer.concat([Buffer.from(`${message.length} `), message]), done),
    close: () => socket.destroy(),
  };
}

export function spellServer({ transport, host, port }: SyslogServer): string {
  return `${transport}://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

/** While the server cannot be reached, the newest messages wait for it. */
export class SyslogSender {
  private readonly queue: Buffer[] = [];
  private readonly closing = new AbortController();
  private channel: Channel | undefined;
  private isSending = false;
  private lost = 0;

  constructor(
    private readonly server: SyslogServer,
    private readonly log: Log,
  ) {}

  send(message: Buffer): void {
    if (this.queue.push(message) > MAX_QUEUED) {
      this.queue.shift();
      this.lost++;
    }
    if (!this.isSending) void this.drain();
  }

  close(): void {
    this.closing.abort();
    this.hangUp();
  }

  private hangUp(): void {
    this.channel?.close();
    this.channel = undefined;
  }

  private async drain(): Promise<void> {
    this.isSending = true;
    for (let message; !this.closing.signal.aborted && (message = this.queue.shift());) {
      await this.insist(message);
      if (this.queue.length > 0 || this.lost === 0) continue;
      const lost = count(this.lost, 'message');
      this.lost = 0;
      this.log.warning(`the syslog server ${spellServer(this.server)} missed ${lost}`);
    }
    this.isSending = false;
  }

  /** Returns once the message is sent, or the sender closed. */
  private async insist(message: Buffer): Promise<void> {
    const { signal } = this.closing;
    for (let failures = 0; ; failures++) {
      try {
        await this.deliver(message);
        if (failures > 0) this.log.info(`the syslog server ${spellServer(this.server)} is reached again`);
        return;
      } catch (error) {
        this.hangUp();
        if (signal.aborted) return;
        const cause = explain(error instanceof AggregateError ? error.errors[0] : error);
        if (failures === 0) this.log.warning(`cannot reach the syslog server ${spellServer(this.server)}: ${cause}`);
      }
      const pause = Math.min(RETRY_MS.first * 2 ** failures, RETRY_MS.longest);
      await sleep(pause, undefined, { signal, ref: false }).catch(() => undefined);
    }
  }

  private async deliver(message: Buffer): Promise<void> {
    const { signal } = this.closing;
    signal.throwIfAborted();
    if (!this.channel?.isUsable()) this.hangUp();
    this.channel ??= await (this.server.transport === 'tcp' ? openTcp(this.server, signal) : openUdp(this.server));
    const { send } = this.channel;
    signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => send(message, (error) => (error ? reject(error) : resolve())));
  }
}
