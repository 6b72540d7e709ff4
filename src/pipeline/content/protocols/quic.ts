// The ClientHello in QUIC's Initial packets, whose keys follow from their header (RFC 9000, 9001 and 9369).
import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';
import { Stream } from '../reassembly.ts';
import type { Protocol, Reader, Report } from './protocol.ts';
import { helloReader } from './tls.ts';

interface Version {
  readonly salt: string;
  readonly label: string;
  readonly initialType: number;
}

const VERSIONS = new Map<number, Version>([
  [1, { salt: '38762cf7f55934b34d179ae6a4c80cadccbb7f0a', label: 'quic', initialType: 0x00 }],
  [0x6b3343cf, { salt: '0dede3def700a6db819381be6e269dcbf9bd2ed9', label: 'quicv2', initialType: 0x10 }],
]);
const FIRST_BYTE = { longHeader: 0x80, type: 0x30, masked: 0x0f, numberLength: 0x03 };
const BYTES = { version: 4, secret: 32, key: 16, iv: 12, tag: 16, sample: 16, longestNumber: 4, leastDatagram: 1200 };
const FRAME = { padding: 0, ping: 1, ack: 2, ackWithEcn: 3, crypto: 6 };
/** How many numbers the parts of an acknowledgement have. */
const ACK_NUMBERS = { beforeCount: 2, firstRange: 1, range: 2, ecn: 3 };
const MOST_COALESCED = 4;

/** Past the end it reads zeros, and what is made of them fails to decrypt or is empty. */
class Cursor {
  at = 0;

  constructor(readonly data: Buffer) {}

  hasMore(): boolean {
    return this.at < this.data.length;
  }

  number(length: number, high = 0): number {
    let number = high;
    for (let left = length; left > 0; left--) number = number * 256 + (this.data[this.at++] ?? 0);
    return number;
  }

  /** The top two bits give the length. */
  variable(): number {
    const first = this.number(1);
    return this.number(2 ** (first >> 6) - 1, first & 0x3f);
  }

  bytes(length: number): Buffer {
    this.at += length;
    return this.data.subarray(this.at - length, this.at);
  }
}

type Keys = Readonly<Record<'key' | 'iv' | 'header', Buffer>>;

/** HKDF-Expand-Label, for at most one block. */
function expand(secret: Buffer, label: string, length: number): Buffer {
  const name = Buffer.from(`tls13 ${label}`);
  const info = Buffer.from([0, length, name.length, ...name, 0, 1]);
  return createHmac('sha256', secret).update(info).digest().subarray(0, length);
}

function keysOf({ salt, label }: Version, connection: Buffer): Keys {
  const initial = createHmac('sha256', Buffer.from(salt, 'hex')).update(connection).digest();
  const secret = expand(initial, 'client in', BYTES.secret);
  return {
    key: expand(secret, `${label} key`, BYTES.key),
    iv: expand(secret, `${label} iv`, BYTES.iv),
    header: expand(secret, `${label} hp`, BYTES.key),
  };
}

function decrypt(packet: Buffer, numberAt: number, keys: Keys): Buffer | undefined {
  const sample = packet.subarray(numberAt + BYTES.longestNumber).subarray(0, BYTES.sample);
  if (sample.length < BYTES.sample) return undefined;
  const mask = createCipheriv('aes-128-ecb', keys.header, null).update(sample);
  const first = packet.readUInt8(0) ^ (mask.readUInt8(0) & FIRST_BYTE.masked);
  const numberLength = (first & FIRST_BYTE.numberLength) + 1;
  const header = Buffer.from(packet.subarray(0, numberAt + numberLength));
  const nonce = Buffer.from(keys.iv);
  header[0] = first;
  for (let at = 0; at < numberLength; at++) {
    const byte = header.readUInt8(numberAt + at) ^ mask.readUInt8(1 + at);
    const nonceAt = BYTES.iv - numberLength + at;
    header[numberAt + at] = byte;
    nonce[nonceAt] = nonce.readUInt8(nonceAt) ^ byte;
  }
  const cipher = createDecipheriv('aes-128-gcm', keys.key, nonce);
  cipher.setAAD(header).setAuthTag(packet.subarray(-BYTES.tag));
  try {
    return Buffer.concat([cipher.update(packet.subarray(header.length, -BYTES.tag)), cipher.final()]);
  } catch {
    return undefined;
  }
}

function readFrames(payload: Buffer, take: (offset: number, data: Buffer) => void): void {
  for (const frames = new Cursor(payload); frames.hasMore();) {
    const type = frames.variable();
    if (type === FRAME.crypto) take(frames.variable(), frames.bytes(frames.variable()));
    else if (type === FRAME.ack || type === FRAME.ackWithEcn) {
      for (let read = 0; read < ACK_NUMBERS.beforeCount; read++) frames.variable();
      const numbers =
        ACK_NUMBERS.firstRange + ACK_NUMBERS.range * frames.variable() + (type === FRAME.ack ? 0 : ACK_NUMBERS.ecn);
      for (let read = 0; read < numbers && frames.hasMore(); read++) frames.variable();
    } else if (type !== FRAME.padding && type !== FRAME.ping) return;
  }
}

function initialReader(report: Report): Reader {
  const hello = helloReader(report);
  const stream = new Stream();
  stream.start(-1);
  let wantsMore = true;
  let keys: Keys | undefined;

  const deliver = (data: Buffer): void => {
    wantsMore &&= hello(data);
  };

  /** Gives the length of the Initial packet that `data` starts with, if it does. */
  const readPacket = (data: Buffer): number | undefined => {
    const header = new Cursor(data);
    const first = header.number(1);
    const version = VERSIONS.get(header.number(BYTES.version));
    if (!(first & FIRST_BYTE.longHeader) || version?.initialType !== (first & FIRST_BYTE.type)) return undefined;
    const [destination] = [
      header.bytes(header.number(1)),
      header.bytes(header.number(1)),
      header.bytes(header.variable()),
    ];
    const length = header.variable();
    const packet = data.subarray(0, header.at + length);
    // The first keys stay when the server has named its own connection ID, but not after a Retry.
    let payload = keys && decrypt(packet, header.at, keys);
    if (!payload) {
      const fresh = keysOf(version, destination);
      payload = decrypt(packet, header.at, fresh);
      if (!payload) return undefined;
      keys = fresh;
    }
    readFrames(payload, (offset, bytes) => stream.take(offset, bytes, deliver));
    return packet.length;
  };

  return (datagram) => {
    let rest = datagram;
    for (let count = 0; count < MOST_COALESCED && datagram.length >= BYTES.leastDatagram; count++) {
      const length = readPacket(rest);
      if (length === undefined) break;
      rest = rest.subarray(length);
    }
    return wantsMore && keys !== undefined;
  };
}

export const QUIC: Protocol = { types: ['hostname'], open: (request) => [initialReader(request)] };
