import { decode } from '../../config/decode.ts';
import { hashPassword } from '../../kernel/crypt.ts';
import { askPassword, checkPassword } from '../login/new-password.ts';
import { readInput } from '../read-file.ts';
import { Keyboard } from '../shell/terminal/keyboard.ts';
import { print } from '../terminal.ts';

export { hashPassword };

/** Asks at a terminal, and otherwise takes all of standard input. */
export async function hashOfNewPassword(user?: string): Promise<string> {
  if (!process.stdin.isTTY) {
    return hashPassword(checkPassword(decode(await readInput('-')).text.replace(/\r?\n$/, '')));
  }
  const keyboard = new Keyboard();
  try {
    return hashPassword(await askPassword(keyboard, user));
  } finally {
    keyboard.release();
  }
}

export async function printHash(): Promise<void> {
  print([await hashOfNewPassword()]);
}
