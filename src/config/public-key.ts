// OpenSSH's public keys. Messages quote no part of one, since it may be a private key.
import { Refusal } from '../net/refusal.ts';
import { grouped, isPrintable } from '../net/text.ts';
import { LIMITS } from '../policy/limits.ts';

const LEAST_RSA_BITS = 2048;
const LENGTH_BYTES = 4;
const WHOLE_LINE = 'give the whole line of the .pub file, in quotes in the shell';

/** The lengths of the fields that follow the type in a key's blob. Null is any length. */
const FIELDS = new Map<string, readonly (number | null)[]>([
  ['ssh-ed25519', [32]],
  ['ssh-rsa', [null, null]],
  ['ecdsa-sha2-nistp256', [8, 65]],
  ['ecdsa-sha2-nistp384', [8, 97]],
  ['ecdsa-sha2-nistp521', [8, 133]],
  ['sk-ssh-ed25519@openssh.com', [32, null]],
  ['sk-ecdsa-sha2-nistp256@openssh.com', [8, 65, null]],
]);

/** Empty unless the blob is whole. */
function fieldsOf(base64: string): Buffer[] {
  const blob = Buffer.from(base64, 'base64');
  const fields: Buffer[] = [];
  let at = 0;
  while (at + LENGTH_BYTES <= blob.length) {
    const start = at + LENGTH_BYTES;
    at = start + blob.readUInt32BE(at);
    fields.push(blob.subarray(start, at));
  }
  return at === blob.length && blob.toString('base64') === base64 ? fields : [];
}

/** Returns the line for an authorized_keys file. */
export function readPublicKey(written: string): string {
  if (/PRIVATE KEY-|^PuTTY-User-Key-File/.test(written)) {
    throw new Refusal('this is a private key', 'keep it to yourself, and give the line of its .pub file');
  }
  if (written.includes('BEGIN SSH2 PUBLIC KEY')) {
    throw new Refusal("the key is not in OpenSSH's format", 'convert it with "ssh-keygen -i -f FILE"');
  }
  if (written.length > LIMITS.keyCharacters) {
    throw new Refusal(`the key is longer than ${grouped(LIMITS.keyCharacters)} characters`);
  }
  const words = written.trim().split(/[ \t]+/);
  if (!words.every(isPrintable)) throw new Refusal('the key is not one line of text', 'list each key by itself');
  const [type = '', base64 = ''] = words;
  const lengths = FIELDS.get(type);
  if (lengths === undefined) {
    if (words.some((word) => FIELDS.has(word))) throw new Refusal('a key takes no options', 'start it with its type');
    throw new Refusal('this is not an Ed25519, ECDSA or RSA public key', WHOLE_LINE);
  }
  const [named, ...fields] = fieldsOf(base64);
  const fits = fields.length === lengths.length && fields.every(({ length }, at) => (lengths[at] ?? length) === length);
  if (named?.toString() !== type || !fits) throw new Refusal(`the ${type} key is damaged or cut short`, WHOLE_LINE);
  if (type === 'ssh-rsa' && BigInt(`0x0${fields[1]?.toString('hex') ?? ''}`).toString(2).length < LEAST_RSA_BITS) {
    throw new Refusal(`the RSA key has fewer than ${LEAST_RSA_BITS} bits`, 'make another with "ssh-keygen -t ed25519"');
  }
  return words.join(' ');
}
