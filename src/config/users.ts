// Who may log in, and as what.
import * as z from 'zod';
import { Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { LIMITS } from '../policy/limits.ts';
import { secret } from '../policy/secret.ts';
import { choice, items, scalar, type Items } from '../policy/values.ts';
import { readPublicKey } from './public-key.ts';

const ROLES = ['admin', 'operator'] as const;
export type Role = (typeof ROLES)[number];

export const HOW_TO_HASH = 'give password-hash what "weir hash-password" prints, or use "password" in the shell';

const USER_NAME = /^[a-z][a-z\d_-]{0,31}$/;

/** Debian's and the firmware's own accounts, the author of automatic commits, and the keywords of doas.conf. */
// prettier-ignore
const RESERVED = new Set([
  'root', 'nobody', 'daemon', 'bin', 'sys', 'sync', 'games', 'man', 'lp', 'mail', 'news', 'uucp', 'proxy', 'www-data',
  'backup', 'list', 'irc', 'messagebus', 'sshd', 'dnsmasq', 'dhcpcd', 'chrony', 'tcpdump', 'weir',
  'permit', 'deny', 'as', 'cmd', 'args', 'nopass', 'nolog', 'persist', 'keepenv', 'setenv',
]);

function checkUserName(text: string): string {
  if (RESERVED.has(text) || text.startsWith('_')) {
    throw new Refusal(`the name ${quote(text)} is kept for the system`, 'choose another');
  }
  if (USER_NAME.test(text)) return text;
  throw new Refusal(`${quote(text)} is not a user name`, 'use up to 32 of a-z, 0-9, _ and -, starting with a letter');
}

/** yescrypt, SHA-512, SHA-256 and bcrypt, as crypt(3) writes them. */
const HASHES = [
  /^\$y\$[./\dA-Za-z]{3,32}\$[./\dA-Za-z]{1,86}\$[./\dA-Za-z]{43}$/,
  /^\$6\$(rounds=[1-9]\d{3,8}\$)?[./+=\w-]{1,16}\$[./\dA-Za-z]{86}$/,
  /^\$5\$(rounds=[1-9]\d{3,8}\$)?[./+=\w-]{1,16}\$[./\dA-Za-z]{43}$/,
  /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./\dA-Za-z]{53}$/,
];

function checkHash(written: string): string {
  const text = written.trim();
  if (HASHES.some((form) => form.test(text))) return text;
  if (/^\$(y|6|5|2[aby])\$/.test(text)) throw new Refusal('the password hash is damaged or cut short', HOW_TO_HASH);
  throw new Refusal('this is not a yescrypt, SHA-512, SHA-256 or bcrypt hash of a password', HOW_TO_HASH);
}

/** A comma parts nothing here, since a key's comment may have one. */
export function readKeys(written: Items | undefined): string[] {
  const lines = [written ?? []].flat();
  if (lines.length > LIMITS.keysPerUser) throw new Refusal(`there are more than ${LIMITS.keysPerUser} keys`);
  return lines.map((line) => readPublicKey(String(line)));
}

const userName = scalar({ hint: 'a user name', json: { type: 'string', pattern: USER_NAME.source } }, checkUserName);
const hash = scalar({ hint: 'a password hash', json: { type: 'string' } }, checkHash);

export const usersSchema = z
  .array(
    z.strictObject({
      name: userName.describe('The name to log in with'),
      role: choice('role', ROLES).describe('An admin may do everything, and an operator may only look'),
      'password-hash': secret('password hash', hash)
        .optional()
        .meta({ description: 'What "weir hash-password" prints', byDefault: 'no password' }),
      keys: items('a public key', [], readKeys).optional().describe('OpenSSH public keys, each as in its .pub file'),
    }),
  )
  .max(LIMITS.users);

export type User = z.output<typeof usersSchema>[number];
