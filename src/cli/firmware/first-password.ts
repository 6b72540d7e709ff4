// A new box has no password, so its console asks for one.
import { call, type CommonOptions } from '../client.ts';
import { tell } from '../terminal.ts';
import { hashOfNewPassword } from './hash-password.ts';

const USER = 'admin';

export async function firstPassword(options: CommonOptions): Promise<void> {
  // Nobody should type a password that has nowhere to go.
  await call(options, 'whoami', null);
  const hash = await hashOfNewPassword(USER);
  await call(options, 'password', { user: USER, hash, first: true, author: 'console', source: 'console' });
  tell([`The password is set. Log in as ${USER}.`]);
}
