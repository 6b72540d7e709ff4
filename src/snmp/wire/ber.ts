// The part of BER that SNMP uses: one-byte tags and definite lengths.
import { MAX_OID_LENGTH, MAX_SUB_ID, type Oid } from '../../net/oid.ts';

export const TAG = {
  integer: 0x02,
  octets: 0x04,
  null: 0x05,
  oid: 0x06,
  sequence: 0x30,
  ipAddress: 0x40,
  counter32: 0x41,
  gauge32: 0x42,
  timeTicks: 0x43,
  opaque: 0x44,
  counter64: 0x46,
  noSuchObject: 0x80,
  noSuchInstance: 0x81,
  endOfMibView: 0x82,
} as const;

export class Malformed extends Error {}
/** Made once, since a stack trace for each bad packet would make a flood of them dear. */
export const MALFORMED = new Malformed('the message is malformed');

const MORE = 0x80;
const MAX_LENGTH_BYTES = 4;
const MAX_INTEGER_BYTES = 9;
export const MAX_INT32 = 2 ** 31 - 1;

/** Reads elements in turn from a stretch of a buffer. Anything amiss throws `MALFORMED`. */
export class Reader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readonly end = bytes.length,
  ) {}

  get hasMore(): boolean {
    return this.at < this.end;
  }

  get nextTag(): number {
    if (!this.hasMore) throw MALFORMED;
    return this.bytes[this.at] as number;
  }

  /** The content of the next element. */
  enter(tag: number = TAG.sequence): Reader {
    if (this.byte() !== tag) throw MALFORMED;
    let length = this.byte();
    if (length >= MORE) {
      let count = length - MORE;
      if (count === 0 || count > MAX_LENGTH_BYTES) throw MALFORMED;
      for (length = 0; count > 0; count--) length = length * 256 + this.byte();
    }
    if (length > this.end - this.at) throw MALFORMED;
    return new Reader(this.bytes, this.at, (this.at += length));
  }

  /** As `enter`, for an element that nothing may follow. */
  enterLast(tag?: number): Reader {
    const content = this.enter(tag);
    if (this.hasMore) throw MALFORMED;
    return content;
  }

  /** Shares memory with the message. */
  rest(): Buffer {
    return this.bytes.subarray(this.at, this.end);
  }

  octets(most = Infinity): Buffer {
    const content = this.enter(TAG.octets).rest();
    if (content.length > most) throw MALFORMED;
    return content;
  }

  integer(least = -MAX_INT32 - 1): number {
    const value = this.enter(TAG.integer).asInteger();
    if (value < least || value > MAX_INT32) throw MALFORMED;
    return value;
  }

  /** All that is left, as a number that is exact up to 2^53. */
  asInteger(): number {
    if (this.end - this.at > MAX_INTEGER_BYTES) throw MALFORMED;
    let value = (this.byte() << 24) >> 24;
    while (this.hasMore) value = value * 256 + this.byte();
    return value;
  }

  asOid(): Oid {
    const first = this.subId();
    const top = Math.min(2, Math.floor(first / 40));
    const oid = [top, first - 40 * top];
    while (this.hasMore) if (oid.push(this.subId()) > MAX_OID_LENGTH) throw MALFORMED;
    return oid;
  }

  private subId(): number {
    let byte = this.byte();
    if (byte === MORE) throw MALFORMED;
    let value = byte & ~MORE;
    while (byte >= MORE) {
      byte = this.byte();
      value = value * MORE + (byte & ~MORE);
      if (value > MAX_SUB_ID) throw MALFORMED;
    }
    return value;
  }

  private byte(): number {
    if (this.at >= this.end) throw MALFORMED;
    return this.bytes[this.at++] as number;
  }
}

/** A number for any kind of integer, text or bytes for a string or an address, or an OID. */
export type Value = number | string | Buffer | Oid;

/** Writes elements in turn. `open` and `close` go around one that holds others. */
export class Writer {
  length = 0;
  private readonly bytes: Buffer;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafe(capacity);
  }

  /** Shares memory with the writer. */
  from(start = 0): Buffer {
    return this.bytes.subarray(start, this.length);
  }

  /** Returns what `close` needs. */
  open(tag: number = TAG.sequence): number {
    this.bytes[this.length] = tag;
    return (this.length += 2);
  }

  close(start: number): void {
    const size = this.length - start;
    if (size < MORE) {
      this.bytes[start - 1] = size;
      return;
    }
    const count = size < 2 ** 8 ? 1 : size < 2 ** 16 ? 2 : 3;
    this.bytes.copyWithin(start + count, start, this.length);
    this.bytes[start - 1] = MORE + count;
    this.bytes.writeUIntBE(size, start, count);
    this.length += count;
  }

  raw(bytes: Buffer): void {
    this.bytes.set(bytes, this.length);
    this.length += bytes.length;
  }

  integer(value: number, tag: number = TAG.integer): void {
    const start = this.open(tag);
    let unit = 1;
    while (value >= unit * MORE || value < -unit * MORE) unit *= 256;
    for (; unit >= 1; unit /= 256) this.bytes[this.length++] = Math.floor(value / unit) & 0xff;
    this.close(start);
  }

  octets(value: string | Buffer, tag: number = TAG.octets): void {
    const start = this.open(tag);
    if (typeof value === 'string') this.length += this.bytes.write(value, this.length);
    else this.raw(value);
    this.close(start);
  }

  oid(oid: Oid, suffix: Oid = []): void {
    const start = this.open(TAG.oid);
    this.subId((oid[0] ?? 0) * 40 + (oid[1] ?? 0));
    for (let at = 2; at < oid.length; at++) this.subId(oid[at] as number);
    for (const it of suffix) this.subId(it);
    this.close(start);
  }

  /** Without a value, an element with no content. */
  value(tag: number, value?: Value): void {
    if (value === undefined) this.close(this.open(tag));
    else if (typeof value === 'number') this.integer(value, tag);
    else if (typeof value === 'string' || Buffer.isBuffer(value)) this.octets(value, tag);
    else this.oid(value);
  }

  private subId(value: number): void {
    if (value >= MORE) {
      for (let shift = 28; shift > 0; shift -= 7) {
        if (value >>> shift > 0) this.bytes[this.length++] = (value >>> shift) | MORE;
      }
    }
    this.bytes[this.length++] = value & ~MORE;
  }
}
