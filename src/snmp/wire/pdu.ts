// The protocol data units of RFC 3416, and the message that carries one under a community.
import type { Oid } from '../../net/oid.ts';
import { MALFORMED, TAG, Writer, type Reader, type Value } from './ber.ts';

export const VERSION = { v1: 0, v2c: 1, v3: 3 } as const;

export const PDU = {
  get: 0xa0,
  getNext: 0xa1,
  response: 0xa2,
  set: 0xa3,
  v1Trap: 0xa4,
  getBulk: 0xa5,
  inform: 0xa6,
  trap: 0xa7,
  report: 0xa8,
} as const;

/** By their numbers. */
// prettier-ignore
export const STATUSES = [
  'noError', 'tooBig', 'noSuchName', 'badValue', 'readOnly', 'genErr', 'noAccess', 'wrongType', 'wrongLength',
  'wrongEncoding', 'wrongValue', 'noCreation', 'inconsistentValue', 'resourceUnavailable', 'commitFailed', 'undoFailed',
  'authorizationError', 'notWritable', 'inconsistentName',
] as const;
export type Status = (typeof STATUSES)[number];

/** Version 1 has only the first six. The rest map to them as in RFC 3584. */
export function inVersion1(status: Status): Status {
  if (STATUSES.indexOf(status) <= STATUSES.indexOf('genErr')) return status;
  if (status.startsWith('wrong') || status === 'inconsistentValue') return 'badValue';
  return ['resourceUnavailable', 'commitFailed', 'undoFailed'].includes(status) ? 'genErr' : 'noSuchName';
}

/** The most that UDP carries over IPv4. */
export const MAX_MESSAGE_BYTES = 65_507;

export interface Binding {
  readonly oid: Oid;
  readonly tag: number;
  readonly content: Reader;
}

export interface Pdu {
  readonly type: number;
  readonly id: number;
  /** A GETBULK has its non-repeaters and max-repetitions in these two. */
  readonly status: number;
  readonly index: number;
  readonly bindings: readonly Binding[];
  /** The bindings as they were sent. */
  readonly encoded: Buffer;
}

export function readPdu(reader: Reader): Pdu {
  const type = reader.nextTag;
  if (type < PDU.get || type > PDU.report || type === PDU.v1Trap) throw MALFORMED;
  const body = reader.enterLast(type);
  const [id, status, index] = [body.integer(), body.integer(), body.integer()];
  const list = body.enterLast();
  const encoded = list.rest();
  const bindings: Binding[] = [];
  while (list.hasMore) {
    const pair = list.enter();
    const [oid, tag] = [pair.enter(TAG.oid).asOid(), pair.nextTag];
    bindings.push({ oid, tag, content: pair.enterLast(tag) });
  }
  return { type, id, status, index, bindings, encoded };
}

/** What a response says. `index` counts bindings from 1. */
export interface Outcome {
  readonly status: Status;
  readonly index: number;
  readonly encoded: Buffer;
}

export const succeeded = (encoded: Buffer): Outcome => ({ status: 'noError', index: 0, encoded });

export function writeBinding(writer: Writer, oid: Oid, suffix: Oid | undefined, tag: number, value?: Value): void {
  const pair = writer.open();
  writer.oid(oid, suffix);
  writer.value(tag, value);
  writer.close(pair);
}

/** Writes a whole PDU, and says how large it may be. */
export interface Payload {
  readonly mostBytes: number;
  readonly write: (writer: Writer) => void;
}

/** For a PDU's tag and three numbers, and the heading of its list. */
export const PDU_HEADING_BYTES = 24;

export function payloadOf(type: number, id: number, { status, index, encoded }: Outcome): Payload {
  return {
    mostBytes: PDU_HEADING_BYTES + encoded.length,
    write(writer) {
      const body = writer.open(type);
      for (const number of [id, STATUSES.indexOf(status), index]) writer.integer(number);
      writer.octets(encoded, TAG.sequence);
      writer.close(body);
    },
  };
}

/** What a message takes besides its community and its PDU. */
export const COMMUNITY_HEADING_BYTES = 12;

export function communityMessage(version: number, community: Buffer, payload: Payload): Buffer {
  const writer = new Writer(COMMUNITY_HEADING_BYTES + community.length + payload.mostBytes);
  const message = writer.open();
  writer.integer(version);
  writer.octets(community);
  payload.write(writer);
  writer.close(message);
  return writer.from();
}
