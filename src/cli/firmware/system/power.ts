// Rebooting, switching off and the factory reset.
import { closeSync, openSync } from 'node:fs';
import { isatty } from 'node:tty';
import { FORMAT_MARK } from '../../../firmware/partitions.ts';
import type { Places } from '../../../firmware/places.ts';
import { writeSector } from '../../../firmware/regions.ts';
import { surveySlots } from '../../../firmware/status.ts';
import { syncFolderOf } from '../../../kernel/files.ts';
import { startDetached } from '../../../kernel/terminal-program.ts';
import { Refusal } from '../../../net/refusal.ts';
import type { SystemRequest } from '../../system-commands.ts';
import { print } from '../../terminal.ts';
import type { Box } from './box.ts';
import { awaitsConfirmation } from './conditions.ts';
import { ask, log } from './dialogue.ts';

/** Long enough for this command to end, and for SSH to pass on its output and status. */
const DELAY_SECONDS = 2;

export async function goDown(box: Box, program: 'reboot' | 'poweroff'): Promise<void> {
  await startDetached(box.program(program), ['-d', String(DELAY_SECONDS)]);
  print([program === 'reboot' ? 'Rebooting.' : 'Switching off.']);
}

/** What the next start will change, as sentences to put before a question. */
function consequences({ places }: Box): string {
  const { running, nextBoot } = surveySlots(places);
  return [
    nextBoot === running.slot ? '' : `The next boot is from slot ${nextBoot}. `,
    awaitsConfirmation(places) ? 'The unconfirmed commit will be undone. ' : '',
  ].join('');
}

export async function reboot(box: Box, request: SystemRequest): Promise<void> {
  await ask(request, `${consequences(box)}Reboot?`);
  await log(box, 'reboots the box');
  await goDown(box, 'reboot');
}

export async function poweroff(box: Box, request: SystemRequest): Promise<void> {
  await ask(request, `${consequences(box)}Switch off? It cannot be switched on from here.`);
  await log(box, 'switches the box off');
  await goDown(box, 'poweroff');
}

/** An empty file needs no free block. Where even that fails, the mark goes where the boot script would move it. */
function markForReset({ resetMark, disk }: Places): void {
  try {
    closeSync(openSync(resetMark, 'w'));
    syncFolderOf(resetMark);
  } catch {
    writeSector(disk, FORMAT_MARK.offset, Buffer.from(FORMAT_MARK.text));
  }
}

export async function factoryReset(box: Box, request: SystemRequest): Promise<void> {
  const loss = 'the configuration, its history, the users, their files and the host keys';
  if (!request.flags.includes('yes') && !isatty(0)) throw new Refusal(`this erases ${loss}`, 'add --yes');
  await ask(request, `Erase ${loss}, and reboot?`);
  markForReset(box.places);
  await log(box, 'resets the box to its factory state');
  await goDown(box, 'reboot');
}
