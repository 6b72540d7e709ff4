// A netlink socket that stays open: for many small questions, a long listing taken bit by bit, or a stream of events.
import koffi from 'koffi';
import { closeSync } from 'node:fs';
import { bind, enlargeReceiveBuffer, MSG_DONTWAIT, quietCall, recv, send, SOCK_CLOEXEC, SOCK_RAW } from './libc.ts';
import { socket, SystemError, whenReadable } from './libc.ts';
import {
  AF_NETLINK,
  DATAGRAM_BYTES,
  messagesIn,
  requestOf,
  TYPE,
  type Message,
  type Query,
  type Slice,
} from './netlink.ts';

/** struct sockaddr_nl */
const ADDRESS = { family: 0, groups: 8, size: 12 } as const;
/** Other work gets its turn after this many datagrams. */
const BATCH = 512;

const tryRecv = quietCall('long recv(int fd, void *data, size_t length, int flags)');
const errorIn = ({ type, body }: Message): number => (type === TYPE.error ? -(body.u32() | 0) : 0);

export function joinGroups(fd: number, groups: readonly number[]): void {
  const address = Buffer.alloc(ADDRESS.size);
  address.writeUInt16LE(AF_NETLINK, ADDRESS.family);
  address.writeUInt32LE(
    groups.reduce((bits, group) => bits + 2 ** (group - 1), 0),
    ADDRESS.groups,
  );
  bind(fd, address, address.length);
}

export interface Listener {
  readonly bufferBytes: number;
  readonly groups?: readonly number[];
  readonly hear: (message: Message) => void;
  /** The buffer has overflowed. */
  readonly onLoss?: () => void;
}

/** A slice that it gives out is good until the next call. */
export class Channel {
  private readonly fd: number;
  private readonly datagram = Buffer.allocUnsafeSlow(DATAGRAM_BYTES);
  private listener: Listener | undefined;
  private unwatch: (() => void) | undefined;

  constructor(private readonly family: number) {
    this.fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, family);
  }

  /** Returns the answer, or the number of the error, which is 0 for a change that was made. */
  ask(query: Omit<Query, 'family'>): Slice | number {
    this.send(query);
    const [message] = messagesIn(this.datagram, recv(this.fd, this.datagram, this.datagram.length, 0));
    return message === undefined ? 0 : message.type === TYPE.error ? errorIn(message) : message.body;
  }

  /** Pauses after each datagram of a listing. */
  *list(query: Omit<Query, 'family'>, visit: (body: Slice) => void): Generator<void> {
    this.send(query);
    for (;;) {
      for (const message of messagesIn(this.datagram, recv(this.fd, this.datagram, this.datagram.length, 0))) {
        if (errorIn(message) !== 0) throw new SystemError('netlink', errorIn(message));
        if (message.type === TYPE.done) return;
        visit(message.body);
      }
      yield;
    }
  }

  listen(listener: Listener): void {
    this.listener = listener;
    enlargeReceiveBuffer(this.fd, listener.bufferBytes);
    if (listener.groups) joinGroups(this.fd, listener.groups);
    this.unwatch = whenReadable(this.fd, () => this.drain(BATCH));
  }

  /** Hears what is waiting. Returns whether that was all. */
  drain(most: number): boolean {
    for (let count = 0; count < most && this.listener; count++) {
      const size = tryRecv(this.fd, this.datagram, this.datagram.length, MSG_DONTWAIT);
      if (size >= 0) for (const message of messagesIn(this.datagram, size)) this.listener.hear(message);
      else if (koffi.errno() === koffi.os.errno.ENOBUFS) this.listener.onLoss?.();
      else return true;
    }
    return false;
  }

  close(): void {
    this.listener = undefined;
    this.unwatch?.();
    closeSync(this.fd);
  }

  private send(query: Omit<Query, 'family'>): void {
    const request = requestOf({ ...query, family: this.family });
    send(this.fd, request, request.length, 0);
  }
}
