// For each content type a conversation that matches it and one that nearly does, and the makers of their messages.
import { createCipheriv, createHmac } from 'node:crypto';
import type { ContentType } from '../../src/pipeline/content/model.ts';

export type Message = [side: 0 | 1, data: Buffer];

export interface Sample {
  /** As a filter has it in the file. */
  readonly content: { type: ContentType; text: string; value?: string };
  readonly protocol: 'tcp' | 'udp';
  /** Matches this sample's content and no other's. */
  readonly matching: Message[];
  /** Matches no sample's content. */
  readonly other: Message[];
}

const join = (...parts: (Buffer | string | number[])[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const ask = (data: Buffer | string): Message => [0, Buffer.from(data)];
export const answer = (data: Buffer | string): Message => [1, Buffer.from(data)];

function number(value: number, length: number): Buffer {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntBE(value, 0, length);
  return bytes;
}

const sized = (length: number, data: Buffer) => join(number(data.length, length), data);

/** The handshake message alone. A key share of `keyBytes` stands before the name. */
export function helloMessage(name: string, keyBytes = 32): Buffer {
  const keyShare = join([0, 51], sized(2, sized(2, join([0, 29], sized(2, Buffer.alloc(keyBytes, 7))))));
  const serverName = join([0, 0], sized(2, sized(2, join([0], sized(2, Buffer.from(name))))));
  const start = join([3, 3], Buffer.alloc(32, 1), sized(1, Buffer.alloc(32, 2)), [0, 2, 0x13, 1], [1, 0]);
  return join([1], sized(3, join(start, sized(2, join(keyShare, serverName)))));
}

export const tlsRecord = (data: Buffer) => join([22, 3, 1], sized(2, data));
export const clientHello = (name: string): Buffer => tlsRecord(helloMessage(name));

export const cryptoFrame = (offset: number, data: Buffer) =>
  join([6], number(0x4000 + offset, 2), number(0x4000 + data.length, 2), data);

/** A client's Initial packet of QUIC version 1, padded. */
export function quicInitial(frames: Buffer, packetNumber = 0): Buffer {
  const connection = Buffer.from('0011223344556677', 'hex');
  const hmac = (key: Buffer, data: Buffer) => createHmac('sha256', key).update(data).digest();
  const expand = (from: Buffer, label: string, length: number) =>
    hmac(from, join([0, length], sized(1, Buffer.from(`tls13 ${label}`)), [0, 1])).subarray(0, length);
  const salt = Buffer.from('38762cf7f55934b34d179ae6a4c80cadccbb7f0a', 'hex');
  const secret = expand(hmac(salt, connection), 'client in', 32);
  const payload = join(frames, Buffer.alloc(Math.max(0, 1180 - frames.length)));
  const length = number(0x4000 + 1 + payload.length + 16, 2);
  const header = join([0xc0, 0, 0, 0, 1], sized(1, connection), [0, 0], length, [packetNumber]);
  const nonce = expand(secret, 'quic iv', 12);
  nonce[11] ^= packetNumber;
  const cipher = createCipheriv('aes-128-gcm', expand(secret, 'quic key', 16), nonce).setAAD(header);
  const sealed = join(cipher.update(payload), cipher.final(), cipher.getAuthTag());
  const mask = createCipheriv('aes-128-ecb', expand(secret, 'quic hp', 16), null).update(sealed.subarray(3, 19));
  header[0] ^= mask[0] & 0x0f;
  header[header.length - 1] ^= mask[1];
  return join(header, sealed);
}

export const rpcCall = (program: number) =>
  join(...[0x1234, 0, 2, program, 3, 0, 0, 0, 0, 0].map((word) => number(word, 4)));
export const rpcFragment = (data: Buffer, isLast = true) => join(number((isLast ? 2 ** 31 : 0) + data.length, 4), data);

function uuidBytes(uuid: string, isLittleEndian: boolean): Buffer {
  const groups = uuid.split('-').map((group) => Buffer.from(group, 'hex'));
  return join(...groups.map((group, at) => (isLittleEndian && at < 3 ? group.reverse() : group)));
}

export function dceBind(uuids: string[], isLittleEndian = true, type = 11): Buffer {
  const contexts = uuids.map((uuid) => join([0, 0, 1, 0], uuidBytes(uuid, isLittleEndian), Buffer.alloc(24)));
  const body = join(Buffer.alloc(8), [uuids.length, 0, 0, 0], ...contexts);
  const length = number(16 + body.length, 2);
  const format = [isLittleEndian ? 0x10 : 0, 0, 0, 0];
  return join([5, 0, type, 3], format, isLittleEndian ? length.reverse() : length, Buffer.alloc(6), body);
}

export const dceDatagram = (uuid: string) =>
  join([4, 0, 0, 0, 0x10, 0, 0, 0], Buffer.alloc(16), uuidBytes(uuid, true), Buffer.alloc(40));

export const head = (...lines: string[]) => `${lines.join('\r\n')}\r\n\r\n`;

const http = (target: string, ...headers: string[]) => [
  ask(head(`GET ${target} HTTP/1.1`, ...headers)),
  answer(`${head('HTTP/1.1 200 OK', 'Content-Length: 2')}ok`),
];

const rtsp = (target: string, ...headers: string[]) => [
  ask(head(`DESCRIBE rtsp://camera.test${target} RTSP/1.0`, 'CSeq: 1', ...headers)),
  answer(head('RTSP/1.0 200 OK', 'CSeq: 1')),
];

export const sip = (method: string, from: string, to: string) => [
  ask(head(`${method} sip:pbx.test SIP/2.0`, `f: <sip:${from}>;tag=1`, `To: <sip:${to}>`, 'i: call-1', 'l: 0')),
  answer(head('SIP/2.0 100 Trying', 'Call-ID: call-1', 'Content-Length: 0')),
];

export const smtp = ({ from = 'a@one.test', to = 'b@two.test', header = 'Subject: hello' }) => [
  answer('220 mail.test ESMTP\r\n'),
  ask('EHLO client.test\r\n'),
  answer('250 PIPELINING\r\n'),
  ask(`MAIL FROM:<${from}> SIZE=100\r\nRCPT TO:<${to}>\r\nDATA\r\n`),
  answer('250 ok\r\n250 ok\r\n354 go on\r\n'),
  ask(`${head(header)}body\r\n.\r\n`),
];

export const ftp = (command: string) => [
  answer('220 ready\r\n'),
  ask('USER anonymous\r\n'),
  answer('230 welcome\r\n'),
  ask(`${command}\r\n`),
];

const pop3 = (user: string) => [answer('+OK ready\r\n'), ask(`USER ${user}\r\n`), answer('+OK\r\n')];

/** `talk` makes a conversation of the word that matches, and of the one that does not. */
const sample = <Word>(
  content: Sample['content'],
  protocol: Sample['protocol'],
  talk: (word: Word) => Message[],
  matching: Word,
  other: Word,
): Sample => ({ content, protocol, matching: talk(matching), other: talk(other) });

const MAPPER = 'e1af8308-5d1f-11c9-91a4-08002b14a0fa';
const SPOOLER = '12345678-1234-abcd-ef00-0123456789ab';
const UNASKED = '4b324fc8-1670-01d3-1278-5a47bf6ee188';

// prettier-ignore
export const SAMPLES: readonly Sample[] = [
  sample({ type: 'url', text: '/downloads/' }, 'tcp', http, '/downloads/a', '/uploads/a'),
  sample({ type: 'text', text: 'magic word' }, 'tcp', (word) => [ask('say the MAG'), ask(word)], 'IC word', 'IC sword'),
  sample({ type: 'text', text: 'open sesame' }, 'udp', (word) => [ask('knock'), answer(word)], 'open sesame', 'shut'),
  sample({ type: 'hostname', text: 'video.example.com' }, 'tcp', (name) => http('/', `Host: ${name}:80`), 'video.example.com', 'notvideo.example.com'),
  sample({ type: 'hostname', text: 'tls.example.com' }, 'tcp', (name) => [ask(clientHello(name))], 'a.tls.example.com', 'tls.example.org'),
  sample({ type: 'hostname', text: 'quic.example.com' }, 'udp', (name) => [ask(quicInitial(cryptoFrame(0, helloMessage(name))))], 'quic.example.com', 'slow.example.com'),
  sample({ type: 'header', text: 'User-Agent', value: 'updater' }, 'tcp', (line) => http('/', line), 'user-agent: Updater/2', 'Referer: updater'),
  sample({ type: 'regex', text: 'ticket-[0-9]{4}x' }, 'tcp', (word) => [ask('my ticket-12'), ask(word)], '34x', '3x'),
  sample({ type: 'mail-domain', text: 'partner.test' }, 'tcp', (to) => smtp({ to }), 'b@mx.partner.test', 'b@nopartner.test'),
  sample({ type: 'mail-to', text: 'sales@' }, 'tcp', smtp, { to: 'sales@two.test' }, { from: 'sales@two.test' }),
  sample({ type: 'mail-from', text: 'news@' }, 'tcp', smtp, { from: 'news@one.test' }, { to: 'news@one.test' }),
  sample({ type: 'mail-subject', text: 'big offer' }, 'tcp', (header) => smtp({ header }), 'Subject: =?utf-8?Q?Big_offer?=', 'Comments: big offer'),
  sample({ type: 'file-type', text: 'iso' }, 'tcp', http, '/disk.ISO?mirror=1', '/disk.iso.txt'),
  sample({ type: 'cookie', text: 'plan', value: 'gold' }, 'tcp', (pairs) => http('/', `Cookie: ${pairs}`), 'a=1; plan=gold', 'a=gold; plan=tin'),
  sample({ type: 'normalized-url', text: '/admin/keys' }, 'tcp', http, '/x/../%61dmin//keys', '/admin/../keys'),
  sample({ type: 'pop3-user', text: 'carol' }, 'tcp', pop3, 'carol', 'caroline'),
  sample({ type: 'uri-length', text: '500' }, 'tcp', (length) => http('/'.padEnd(length, 'a')), 500, 499),
  sample({ type: 'ftp-command', text: 'STOR', value: '.zip' }, 'tcp', ftp, 'stor all.zip', 'RETR all.zip'),
  sample({ type: 'ftp-content', text: 'payroll' }, 'tcp', ftp, 'CWD /payroll', 'CWD /public'),
  sample({ type: 'rpc', text: '100003' }, 'tcp', (program) => [ask(rpcFragment(rpcCall(program)))], 100003, 100000),
  sample({ type: 'rpc', text: '100005' }, 'udp', (program) => [ask(rpcCall(program))], 100005, 100000),
  sample({ type: 'dce-rpc', text: MAPPER }, 'tcp', (uuid) => [ask(dceBind([UNASKED, uuid]))], MAPPER, UNASKED),
  sample({ type: 'dce-rpc', text: SPOOLER }, 'udp', (uuid) => [ask(dceDatagram(uuid))], SPOOLER, UNASKED),
  sample({ type: 'generic-url', text: '/live/' }, 'tcp', rtsp, '/live/1', '/stored/1'),
  sample({ type: 'generic-header', text: 'X-Camera', value: 'door' }, 'tcp', (line) => rtsp('/', line), 'X-Camera: door', 'X-Camera: yard'),
  sample({ type: 'generic-cookie', text: 'viewer' }, 'tcp', (pair) => rtsp('/', `Cookie: ${pair}`), 'viewer=1', 'reviewer=1'),
  sample({ type: 'sip-from', text: 'alice@' }, 'udp', (from) => sip('REGISTER', from, 'x@pbx.test'), 'alice@pbx.test', 'eve@pbx.test'),
  sample({ type: 'sip-to', text: 'bob@' }, 'tcp', (to) => sip('INVITE', 'x@pbx.test', to), 'bob@pbx.test', 'eve@pbx.test'),
  sample({ type: 'sip-caller', text: 'dave@' }, 'udp', (method) => sip(method, 'dave@pbx.test', 'x@pbx.test'), 'INVITE', 'OPTIONS'),
];
