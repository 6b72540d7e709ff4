// A self-signed certificate for 127.0.0.1, which Node has no way to make.
import { generateKeyPairSync, sign, X509Certificate } from 'node:crypto';

const TAG = { bits: 0x03, octets: 0x04, text: 0x0c, time: 0x18, sequence: 0x30, set: 0x31, extensions: 0xa3 };
const hex = (digits: string): Buffer => Buffer.from(digits, 'hex');
const [VERSION_3, SERIAL_1, ED25519] = [hex('a003020102'), hex('020101'), hex('300506032b6570')];
const [COMMON_NAME, ALTERNATIVE_NAME, LOOPBACK] = [hex('0603550403'), hex('0603551d11'), hex('87047f000001')];

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 0x80 ? [length] : length < 0x100 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const sequence = (...parts: Buffer[]): Buffer => der(TAG.sequence, ...parts);

/** Both in PEM. */
export function loopbackCertificate(): { key: string; cert: string } {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519');
  const name = sequence(der(TAG.set, sequence(COMMON_NAME, der(TAG.text, Buffer.from('test')))));
  const validity = sequence(...['20000101000000Z', '99991231235959Z'].map((it) => der(TAG.time, Buffer.from(it))));
  const extensions = der(TAG.extensions, sequence(sequence(ALTERNATIVE_NAME, der(TAG.octets, sequence(LOOPBACK)))));
  const spki = publicKey.export({ type: 'spki', format: 'der' });
  const signed = sequence(VERSION_3, SERIAL_1, ED25519, name, validity, name, spki, extensions);
  const whole = sequence(signed, ED25519, der(TAG.bits, hex('00'), sign(null, signed, privateKey)));
  return { key: String(privateKey.export({ type: 'pkcs8', format: 'pem' })), cert: String(new X509Certificate(whole)) };
}
