// The message of version 3, as RFC 3412 and RFC 3414 lay it out.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { MALFORMED, Reader, TAG, Writer } from './ber.ts';
import { MAX_MESSAGE_BYTES, readPdu, VERSION, type Payload, type Pdu } from './pdu.ts';
import { SALT_BYTES, type EngineTime, type Keys } from './usm-keys.ts';

export const FLAG = { auth: 1, privacy: 2, reportable: 4 } as const;
export const LEVEL_FLAGS = FLAG.auth | FLAG.privacy;
export const USM = 3;
export const NOTHING = Buffer.alloc(0);
const LEAST_MESSAGE_BYTES = 484;
const MAX_NAME_BYTES = 32;
const MAX_MAC_BYTES = 48;
/** For all of a message but its names, its MAC and its PDU. */
const FRAME_BYTES = 72;

export interface Header {
  readonly id: number;
  /** The largest message that the sender takes. */
  readonly mostBytes: number;
  readonly flags: number;
  readonly model: number;
}

export function readHeader(message: Reader): Header {
  const header = message.enter();
  const [id, mostBytes, [flags]] = [header.integer(0), header.integer(LEAST_MESSAGE_BYTES), header.octets(1)];
  const model = header.integer(1);
  if (flags === undefined || header.hasMore) throw MALFORMED;
  return { id, mostBytes, flags, model };
}

export interface Security extends EngineTime {
  /** Of the authoritative side: the agent, except for an inform. */
  readonly engineId: Buffer;
  readonly user: Buffer;
}

export interface Sealed extends Security {
  /** A part of the message's own memory. */
  readonly mac: Buffer;
  readonly salt: Buffer;
}

export function readSecurity(message: Reader): Sealed {
  const fields = message.enter(TAG.octets).enterLast();
  const [engineId, boots, seconds] = [fields.octets(MAX_NAME_BYTES), fields.integer(0), fields.integer(0)];
  const [user, mac, salt] = [fields.octets(MAX_NAME_BYTES), fields.octets(), fields.enterLast(TAG.octets).rest()];
  return { engineId, boots, seconds, user, mac, salt };
}

export function isAuthentic(whole: Buffer, { mac }: Sealed, keys: Keys): boolean {
  if (mac.length !== keys.macBytes) return false;
  const claimed = Buffer.from(mac);
  mac.fill(0);
  const isRight = timingSafeEqual(claimed, keys.sign(whole));
  claimed.copy(mac);
  return isRight;
}

export interface Scoped {
  readonly contextEngineId: Buffer;
  readonly context: Buffer;
  readonly pdu: Pdu;
}

/** Reads what follows the security parameters. With `keys`, it is encrypted, and may end in padding. */
export function readScoped(message: Reader, sealed: Sealed, keys?: Keys): Scoped {
  if (keys && sealed.salt.length !== SALT_BYTES) throw MALFORMED;
  const scoped = keys
    ? new Reader(keys.decrypt(message.enterLast(TAG.octets).rest(), sealed, sealed.salt)).enter()
    : message.enterLast();
  return { contextEngineId: scoped.octets(MAX_NAME_BYTES), context: scoped.octets(), pdu: readPdu(scoped) };
}

export interface Envelope extends Security {
  readonly id: number;
  readonly flags: number;
  readonly contextEngineId: Buffer;
  /** For the flags that ask for them. */
  readonly keys: Keys | undefined;
}

export function envelopeBytes({ engineId, contextEngineId, user, keys }: Envelope): number {
  return FRAME_BYTES + engineId.length + contextEngineId.length + user.length + (keys?.macBytes ?? 0);
}

const lastSalt = randomBytes(SALT_BYTES);

function nextSalt(): Buffer {
  lastSalt.writeBigUInt64BE(BigInt.asUintN(64, lastSalt.readBigUInt64BE() + 1n));
  return lastSalt;
}

function scopedBytes(envelope: Envelope, payload: Payload): Buffer {
  const writer = new Writer(envelopeBytes(envelope) + payload.mostBytes);
  const scoped = writer.open();
  writer.octets(envelope.contextEngineId);
  writer.octets(NOTHING);
  payload.write(writer);
  writer.close(scoped);
  return writer.from();
}

export function usmMessage(envelope: Envelope, payload: Payload): Buffer {
  const { id, flags, engineId, boots, seconds, user, keys } = envelope;
  const [signer, hider] = [flags & FLAG.auth ? keys : undefined, flags & FLAG.privacy ? keys : undefined];
  const [plain, salt] = [scopedBytes(envelope, payload), hider ? nextSalt() : NOTHING];
  const writer = new Writer(envelopeBytes(envelope) + MAX_MAC_BYTES + plain.length);
  const message = writer.open();
  writer.integer(VERSION.v3);
  const header = writer.open();
  writer.integer(id);
  writer.integer(MAX_MESSAGE_BYTES);
  writer.octets(Buffer.of(flags));
  writer.integer(USM);
  writer.close(header);

  const [wrapper, fields] = [writer.open(TAG.octets), writer.open()];
  writer.octets(engineId);
  writer.integer(boots);
  writer.integer(seconds);
  writer.octets(user);
  writer.octets(Buffer.alloc(signer?.macBytes ?? 0));
  const beforeSalt = writer.length;
  writer.octets(salt);
  // Closing moves what is inside, so the MAC's place is counted from the end.
  let afterMac = writer.length - beforeSalt;
  writer.close(fields);
  writer.close(wrapper);
  const beforeData = writer.length;
  if (hider) writer.octets(hider.encrypt(plain, envelope, salt));
  else writer.raw(plain);
  afterMac += writer.length - beforeData;
  writer.close(message);

  const whole = writer.from();
  signer?.sign(whole).copy(whole, whole.length - afterMac - signer.macBytes);
  return whole;
}
