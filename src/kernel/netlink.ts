// Reads the kernel's tables. Netlink gives exact numbers on every release of tc and nft, and needs no process.
import { closeSync } from 'node:fs';
import { recv, send, SOCK_CLOEXEC, SOCK_RAW, socket, SystemError } from './libc.ts';

export const AF_NETLINK = 16;
export const NETLINK = { route: 0, netfilter: 12 } as const;

const HEADER = { length: 0, type: 4, flags: 6, size: 16 } as const;
export const TYPE = { error: 2, done: 3 } as const;
const FLAG = { request: 0x1, acknowledge: 0x4, interrupted: 0x10, dump: 0x300, create: 0x400 } as const;
const ATTRIBUTE = { headerSize: 4, typeMask: 0x3fff, nested: 0x8000 } as const;
/** The kernel sends at most 32 KB at a time. */
export const DATAGRAM_BYTES = 64 * 1024;
const MAX_TRIES = 5;

const aligned = (length: number): number => (length + 3) & ~3;

/** A stretch of a netlink message: a structure, a value, or a list of attributes. Both platforms are little-endian. */
export class Slice {
  constructor(
    private readonly bytes: Buffer,
    private readonly start: number,
    private readonly end: number,
  ) {}

  get length(): number {
    return this.end - this.start;
  }

  u8(at = 0): number {
    return this.bytes.readUInt8(this.start + at);
  }

  u16(at = 0): number {
    return this.bytes.readUInt16LE(this.start + at);
  }

  u32(at = 0): number {
    return this.bytes.readUInt32LE(this.start + at);
  }

  u64(at = 0): number {
    return this.u32(at) + this.u32(at + 4) * 2 ** 32;
  }

  u16be(at = 0): number {
    return this.bytes.readUInt16BE(this.start + at);
  }

  i32be(at = 0): number {
    return this.bytes.readInt32BE(this.start + at);
  }

  /** nftables sends its numbers in network order. */
  bigEndian(): number {
    const high = this.bytes.readUInt32BE(this.start);
    return this.length < 8 ? high : high * 2 ** 32 + this.bytes.readUInt32BE(this.start + 4);
  }

  text(): string {
    return this.bytes.toString('utf8', this.start, this.bytes[this.end - 1] === 0 ? this.end - 1 : this.end);
  }

  hex(): string {
    return this.bytes.toString('hex', this.start, this.end);
  }

  /** The same memory, and no copy. */
  view(): Buffer {
    return this.bytes.subarray(this.start, this.end);
  }

  /** Visits a list of attributes. */
  each(visit: (type: number, value: Slice) => void): void {
    for (let at = this.start, length; at + ATTRIBUTE.headerSize <= this.end; at += aligned(length)) {
      length = this.bytes.readUInt16LE(at);
      if (length < ATTRIBUTE.headerSize) return;
      const type = this.bytes.readUInt16LE(at + 2) & ATTRIBUTE.typeMask;
      visit(type, new Slice(this.bytes, at + ATTRIBUTE.headerSize, at + length));
    }
  }

  after(size: number): Slice {
    return new Slice(this.bytes, this.start + size, this.end);
  }

  attribute(type: number): Slice | undefined {
    for (let at = this.start; at + ATTRIBUTE.headerSize <= this.end;) {
      const length = this.bytes.readUInt16LE(at);
      if (length < ATTRIBUTE.headerSize) break;
      if ((this.bytes.readUInt16LE(at + 2) & ATTRIBUTE.typeMask) === type) {
        return new Slice(this.bytes, at + ATTRIBUTE.headerSize, at + length);
      }
      at += aligned(length);
    }
    return undefined;
  }
}

export interface Message {
  readonly type: number;
  readonly flags: number;
  readonly body: Slice;
}

export function* messagesIn(datagram: Buffer, size: number): Generator<Message> {
  for (let at = 0; at + HEADER.size <= size;) {
    const length = datagram.readUInt32LE(at + HEADER.length);
    if (length < HEADER.size) return;
    const [type, flags] = [datagram.readUInt16LE(at + HEADER.type), datagram.readUInt16LE(at + HEADER.flags)];
    yield { type, flags, body: new Slice(datagram, at + HEADER.size, at + length) };
    at += aligned(length);
  }
}

export function attribute(type: number, value: Buffer): Buffer {
  const length = ATTRIBUTE.headerSize + value.length;
  const bytes = Buffer.alloc(aligned(length));
  bytes.writeUInt16LE(length, 0);
  bytes.writeUInt16LE(type, 2);
  value.copy(bytes, ATTRIBUTE.headerSize);
  return bytes;
}

export const nested = (type: number, ...attributes: Buffer[]): Buffer =>
  attribute(type | ATTRIBUTE.nested, Buffer.concat(attributes));

export function bigEndian(bytes: 1 | 2 | 4, value: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value >>> 0, 0, bytes);
  return buffer;
}

export const textAttribute = (type: number, text: string): Buffer => attribute(type, Buffer.from(`${text}\0`));
export const numberAttribute = (type: number, value: number): Buffer =>
  attribute(type, Buffer.from(Uint32Array.of(value).buffer));

export interface Query {
  readonly family: number;
  readonly type: number;
  readonly body: Buffer;
  /** Asks for one object, not for a whole table. */
  readonly single?: boolean;
  /** Makes an object, and has no answer. */
  readonly creates?: boolean;
  /** Changes or deletes one, and has no answer. */
  readonly changes?: boolean;
}

const datagram = Buffer.allocUnsafeSlow(DATAGRAM_BYTES);

export function requestOf({ type, body, creates, changes, single }: Query): Buffer {
  const request = Buffer.concat([Buffer.alloc(HEADER.size), body]);
  request.writeUInt32LE(request.length, HEADER.length);
  request.writeUInt16LE(type, HEADER.type);
  const flags = creates ? FLAG.create | FLAG.acknowledge : changes ? FLAG.acknowledge : single ? 0 : FLAG.dump;
  request.writeUInt16LE(FLAG.request | flags, HEADER.flags);
  return request;
}

function askOnce<T>(query: Query, read: (body: Slice) => T | undefined): { found: T[]; interrupted: boolean } {
  const request = requestOf(query);
  const fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, query.family);
  const result = { found: [] as T[], interrupted: false };
  try {
    send(fd, request, request.length, 0);
    for (;;) {
      for (const { type, flags, body } of messagesIn(datagram, recv(fd, datagram, datagram.length, 0))) {
        result.interrupted ||= (flags & FLAG.interrupted) !== 0;
        if (type === TYPE.error && body.u32() !== 0) throw new SystemError('netlink', -(body.u32() | 0));
        if (type === TYPE.done || type === TYPE.error) return result;
        const item = read(body);
        if (item !== undefined) result.found.push(item);
        if (query.single) return result;
      }
    }
  } finally {
    closeSync(fd);
  }
}

/** Maps each message of the answer. `read` must not keep its slice, whose memory is used again. */
export function ask<T>(query: Query, read: (body: Slice) => T | undefined): T[] {
  for (let tries = 1; ; tries++) {
    // A table that changes while it is listed may show a row twice or not at all.
    const { found, interrupted } = askOnce(query, read);
    if (!interrupted || tries === MAX_TRIES) return found;
  }
}
