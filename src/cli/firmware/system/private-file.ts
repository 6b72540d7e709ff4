import { closeSync, fsyncSync, openSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { PENDING_SUFFIX } from '../../../kernel/files.ts';
import { isRefusal } from '../../../net/refusal.ts';
import { printable } from '../../../net/text.ts';
import { cannotWrite } from '../../shell/commands/files.ts';
import { print } from '../../terminal.ts';

/** Writes a file that only its owner can read. An earlier one stays until `write` has succeeded. */
export async function writePrivateFile(path: string, write: (fd: number) => void | Promise<void>): Promise<void> {
  try {
    const earlier = statSync(path, { throwIfNoEntry: false });
    if (earlier?.isFile() === false) throw new Error('it is not a plain file');
    const target = earlier ? realpathSync(path) : path;
    const pending = `${target}.${process.pid}${PENDING_SUFFIX}`;
    const fd = openSync(pending, 'wx', 0o600);
    try {
      await write(fd);
      fsyncSync(fd);
      renameSync(pending, target);
    } finally {
      closeSync(fd);
      rmSync(pending, { force: true });
    }
  } catch (error) {
    throw isRefusal(error) ? error : cannotWrite(path, error);
  }
  print([`Saved to ${printable(path)}. It holds the box's secrets.`]);
}
