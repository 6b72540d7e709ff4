// Moving to the other slot: with a new release in it, or with the one that it holds.
import { createPublicKey, type KeyObject } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { download, isUrl, parseUrl, urlLabel } from '../../../firmware/download.ts';
import { filesIn } from '../../../firmware/folders.ts';
import { verifyHeading } from '../../../firmware/heading.ts';
import { storeOf, type Places, type Release } from '../../../firmware/places.ts';
import { installInSlot, isIntact } from '../../../firmware/slots.ts';
import { withSpooled } from '../../../firmware/spool.ts';
import { publishSlots, surveySlots } from '../../../firmware/status.ts';
import { dropStore } from '../../../firmware/store.ts';
import { callOffTrial, tryOtherSlot } from '../../../firmware/trial.ts';
import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';
import { fileLabel } from '../../read-file.ts';
import type { SystemRequest } from '../../system-commands.ts';
import { print } from '../../terminal.ts';
import type { Box } from './box.ts';
import { awaitsConfirmation, checkDataIsKept } from './conditions.ts';
import { ask, checkNoTerminal, describeRelease, log, withProgress } from './dialogue.ts';
import { goDown } from './power.ts';

const trustedKeys = ({ updateKeys }: Places): KeyObject[] =>
  filesIn(updateKeys)
    .filter((name) => name.endsWith('.pem'))
    .map((name) => createPublicKey(readFileSync(join(updateKeys, name))));

function checkMayUpdate(places: Places): void {
  const { onTrial, other } = surveySlots(places);
  if (onTrial && other.release !== null) {
    throw new Refusal(
      `this release is on trial, and an update would overwrite the only good one, in slot ${other.slot}`,
      'wait until the service is healthy, or use "system rollback"',
    );
  }
  if (awaitsConfirmation(places)) throw new Refusal('a commit waits for confirmation', 'confirm it, or let it lapse');
  checkDataIsKept(places);
}

/** None for a plain file, which can be read twice where it lies. */
function streamOf(source: string): AsyncIterable<Buffer> | undefined {
  if (source === '-') return process.stdin;
  if (isUrl(source)) return download(parseUrl(source));
  const found = statSync(source, { throwIfNoEntry: false });
  if (found?.isDirectory() === false) return found.isFile() ? undefined : createReadStream(source);
  throw new Refusal(`cannot read ${quote(source)}: ${found ? 'it is a directory' : 'there is no such file'}`);
}

export async function update(box: Box, request: SystemRequest): Promise<void> {
  const { places } = box;
  const source = request.operand;
  checkNoTerminal(request, 0);
  checkMayUpdate(places);
  const { board, other } = surveySlots(places);
  const keys = trustedKeys(places);
  const reboots = !request.flags.includes('no-reboot');

  const accepted = async (release: Release): Promise<void> => {
    const replacing = other.release ? `, in place of ${describeRelease(other.release)}` : '';
    await ask(
      request,
      `Install ${describeRelease(release)} in slot ${other.slot}${replacing}${reboots ? ', and reboot' : ''}?`,
    );
    // A download or an answer may have taken long.
    checkMayUpdate(places);
    callOffTrial(places);
  };
  // The old release and its store go together, so no later boot of this slot meets a store that is not its own.
  const emptied = (): void => {
    dropStore(places, other.slot);
    publishSlots(places);
  };
  const release = await withProgress((progress) => {
    const install = (path: string): Promise<Release> =>
      installInSlot(places.disk, other.slot, path, keys, board, { progress, accepted, emptied });
    const stream = streamOf(source);
    if (stream === undefined) return install(source);
    return withSpooled(places, stream, (start) => verifyHeading(start, keys, board), install, progress);
  });
  tryOtherSlot(places);

  const from = isUrl(source) ? urlLabel(parseUrl(source)) : fileLabel(source);
  await log(box, `installed ${describeRelease(release)} in slot ${other.slot}, from ${from}`);
  print([`Slot ${other.slot} holds ${describeRelease(release)}. The next boot tries it.`]);
  if (reboots) await goDown(box, 'reboot');
}

export async function rollback(box: Box, request: SystemRequest): Promise<void> {
  const { places } = box;
  const { onTrial, other } = surveySlots(places);
  if (other.release === null) throw new Refusal(`slot ${other.slot} holds no release to go back to`);
  if (!onTrial && !(await withProgress((progress) => isIntact(places.disk, other.slot, progress)))) {
    throw new Refusal(`slot ${other.slot} is damaged`, 'install its release again with "system update"');
  }
  const configuration = existsSync(storeOf(places, other.slot))
    ? 'the configuration that it last had'
    : 'a copy of the present configuration';
  const target = `slot ${other.slot} (${describeRelease(other.release)}) with ${configuration}`;
  await ask(request, `Reboot into ${target}?`);
  // On trial too: the service may yet be found healthy before the box is down.
  tryOtherSlot(places);
  await log(box, `rolls back to ${target}`);
  print([`The next boot is from ${target}.`]);
  await goDown(box, 'reboot');
}
