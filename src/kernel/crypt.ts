import koffi from 'koffi';
import { Refusal } from '../net/refusal.ts';

const YESCRYPT = '$y$';

const libcrypt = koffi.load('libcrypt.so.1');
const crypt = libcrypt.func('const char *crypt(const char *phrase, const char *setting)') as (
  phrase: string,
  setting: string,
) => string | null;
const gensalt = libcrypt.func(
  'const char *crypt_gensalt(const char *prefix, unsigned long cost, const char *random, int length)',
) as (prefix: string, cost: number, random: null, length: number) => string | null;

/** With a fresh salt and the library's usual cost, unless `setting`, such as an earlier hash, gives them. */
export function hashPassword(password: string, setting = gensalt(YESCRYPT, 0, null, 0)): string {
  const hash = setting === null ? null : crypt(password, setting);
  if (hash?.startsWith('$')) return hash;
  throw new Refusal("this machine's libcrypt cannot make a yescrypt hash", 'use "openssl passwd -6"');
}
