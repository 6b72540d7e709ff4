// Choosing a password.
import { isRefusal, Refusal } from '../../net/refusal.ts';
import { isPrintable } from '../../net/text.ts';
import { LIMITS } from '../../policy/limits.ts';
import type { Keyboard } from '../shell/terminal/keyboard.ts';
import { control, ENTER } from '../shell/terminal/keys.ts';
import { tell } from '../terminal.ts';

export function checkPassword(password: string): string {
  const { least, mostBytes } = LIMITS.password;
  if (Array.from(password).length < least) throw new Refusal(`the password is shorter than ${least} characters`);
  if (Buffer.byteLength(password) > mostBytes) throw new Refusal(`the password is longer than ${mostBytes} bytes`);
  // A terminal in another encoding would give other bytes at the login than were hashed.
  if (!isPrintable(password) || password.includes('\ufffd')) {
    throw new Refusal('the password is not one line of printable UTF-8');
  }
  return password;
}

/** Edits as a terminal does at the login prompt. None if the user gives up. */
async function readUnseen(keyboard: Keyboard, prompt: string): Promise<string | undefined> {
  process.stderr.write(prompt);
  let typed: string[] = [];
  let key: string | undefined;
  while ((key = await keyboard.next()) !== undefined && ![ENTER, control('c'), control('d')].includes(key)) {
    if (key === '\x7f' || key === control('h')) typed.pop();
    else if (key === control('u')) typed = [];
    // A key such as an arrow goes by a name.
    else if (Array.from(key).length === 1 && typed.length <= LIMITS.password.mostBytes) typed.push(key);
  }
  tell(['']);
  return key === ENTER ? typed.join('') : undefined;
}

/** Asks twice, and again until the password will do. */
export async function askPassword(keyboard: Keyboard, user?: string): Promise<string> {
  const ask = async (prompt: string): Promise<string> => {
    const answer = await readUnseen(keyboard, prompt);
    if (answer === undefined) throw new Refusal('no password was given');
    return answer;
  };
  for (;;) {
    const password = await ask(user === undefined ? 'New password: ' : `New password for ${user}: `);
    try {
      checkPassword(password);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      tell([`Try again: ${error.message}.`]);
      continue;
    }
    if ((await ask('Again: ')) === password) return password;
    tell(['Try again: the two do not match.']);
  }
}
