// Runs a `system` command in a process of its own, as root.
import { runInForeground } from '../../../kernel/terminal-program.ts';
import { Refusal } from '../../../net/refusal.ts';
import { isConfined } from '../../login/confinement.ts';
import type { SystemRequest } from '../../system-commands.ts';
import { thisBox, type Box } from './box.ts';
import { writePrivateFile } from './private-file.ts';

/** A last line that may be the reason for a failure. doas writes its line in pieces. */
const COMPLAINT = /^(weir|doas): (.*)\n?(?![^])/m;
const NOT_PERMITTED = /not permitted|Authentication required|not enabled/;

const onlyForAdmins = (name: string): Refusal => new Refusal(`only an admin may use "system ${name}"`);

async function runAsRoot(box: Box, { name, operand, flags }: SystemRequest, stdout: number): Promise<void> {
  const takesOperand = name === 'update' || name === 'backup' || name === 'restore';
  const words = ['system', name, ...flags.map((flag) => `--${flag}`), ...(takesOperand ? ['--', operand] : [])];
  const weir = box.program('weir');
  const [program, args] = box.isRoot ? [weir, words] : [box.program('doas'), ['-n', weir, ...words]];
  let held = '';
  const stderr = (text: string): void => {
    const all = held + text;
    const end = COMPLAINT.exec(all)?.index ?? all.length;
    process.stderr.write(all.slice(0, end));
    held = all.slice(end);
  };
  const status = await runInForeground(program, args, { stdin: 0, stdout, stderr });
  if (status === 0) return void process.stderr.write(held);
  if (status === null) throw new Refusal('interrupted');
  const [, speaker, reason = `"system ${name}" failed`] = COMPLAINT.exec(held) ?? [];
  if (speaker !== 'doas') throw new Refusal(reason);
  throw NOT_PERMITTED.test(reason) ? onlyForAdmins(name) : new Refusal(`doas failed: ${reason}`);
}

/** Throws what the command refuses with. A backup's file is made here, so that it belongs to the caller. */
export function delegate(request: SystemRequest): Promise<void> {
  const box = thisBox();
  if (request.name !== 'backup' || request.operand === '-') return runAsRoot(box, request, 1);
  if (isConfined()) throw onlyForAdmins(request.name);
  return writePrivateFile(request.operand, (fd) => runAsRoot(box, { ...request, operand: '-' }, fd));
}
