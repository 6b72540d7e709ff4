// `weir system`. None of it goes through the service, so it works when that is down.
import { isatty } from 'node:tty';
import { publishSlots } from '../../../firmware/status.ts';
import { lockSystem } from '../../../firmware/system-lock.ts';
import { runInForeground } from '../../../kernel/terminal-program.ts';
import { explain, Refusal } from '../../../net/refusal.ts';
import type { SystemName, SystemRequest } from '../../system-commands.ts';
import { print, printJson } from '../../terminal.ts';
import { backup, restore } from './backup.ts';
import { thisBox, type Box } from './box.ts';
import { delegate } from './delegate.ts';
import { log } from './dialogue.ts';
import { factoryReset, poweroff, reboot } from './power.ts';
import { drawStatus, readStatus } from './status.ts';
import { rollback, update } from './update.ts';

const ONE_AT_A_TIME: Record<
  Exclude<SystemName, 'status' | 'shell'>,
  (box: Box, request: SystemRequest) => Promise<void>
> = { update, rollback, reboot, poweroff, 'factory-reset': factoryReset, backup, restore };

async function rootShell(box: Box): Promise<void> {
  await log(box, "started root's shell");
  const isInteractive = isatty(0) && isatty(1);
  // Standard error is a pipe to whoever delegated this, and a shell is interactive only if it is a terminal.
  const status = await runInForeground(box.program('sh'), [], { stdin: 0, stdout: 1, stderr: isInteractive ? 1 : 2 });
  if (status !== 0 && !isInteractive) throw new Refusal(`root's shell ended with status ${status ?? 'none'}`);
}

export async function system(request: SystemRequest, json: boolean): Promise<void> {
  const { name } = request;
  if (name === 'status') {
    if (json) printJson(readStatus());
    else print(drawStatus(readStatus()));
    return;
  }
  const box = thisBox();
  if (!box.isRoot) return delegate(request);
  if (name === 'shell') return rootShell(box);
  const unlock = lockSystem(box.places);
  if (unlock === undefined) throw new Refusal('another system command is running', 'wait for it to end');
  try {
    await ONE_AT_A_TIME[name](box, request);
  } catch (error) {
    await log(box, `gave "system ${name}", which failed: ${explain(error)}`);
    throw error;
  } finally {
    if (name === 'update' || name === 'rollback') publishSlots(box.places);
    unlock();
  }
}
