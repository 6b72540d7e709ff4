import { command } from './program.ts';

command(
  'hash-password',
  "print a hash for a user's password-hash; without a terminal it reads the password from standard input",
  'weir hash-password',
).action(async () => (await import('../firmware/hash-password.ts')).printHash());
