// Saving the running slot's store and the host keys, and putting them back.
import { fstatSync, mkdirSync, mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { checkBackupSize, packBackup, unpackBackup, type Backup } from '../../../firmware/backup-file.ts';
import { filesIn, removeAll, type StoredFile } from '../../../firmware/folders.ts';
import { runningSlot, storeOf, type Places } from '../../../firmware/places.ts';
import { runningRelease, surveySlots } from '../../../firmware/status.ts';
import { stageRestore } from '../../../firmware/store.ts';
import { explain, Refusal } from '../../../net/refusal.ts';
import { printable } from '../../../net/text.ts';
import { Revisions } from '../../../service/revisions.ts';
import { readInput } from '../../read-file.ts';
import type { SystemRequest } from '../../system-commands.ts';
import { print, tell } from '../../terminal.ts';
import type { Box } from './box.ts';
import { checkDataIsKept, UNCONFIRMED } from './conditions.ts';
import { ask, checkNoTerminal, describeTime, log } from './dialogue.ts';
import { goDown } from './power.ts';
import { writePrivateFile } from './private-file.ts';

function readFolder(folder: string): StoredFile[] {
  const paths = filesIn(folder);
  const bytes = paths.reduce((sum, path) => sum + statSync(join(folder, path)).size, 0);
  checkBackupSize(paths.length, bytes);
  return paths.map((path) => ({ path, content: readFileSync(join(folder, path)) }));
}

/** Throws unless this release can open the newest revision. Returns its number. */
function checkNewestRevision({ store }: Backup): number {
  const numberOf = ({ path }: StoredFile): number => parseInt(basename(path), 10);
  const [newest] = store
    .filter((file) => dirname(file.path) === 'revisions' && numberOf(file) > 0)
    .sort((a, b) => numberOf(b) - numberOf(a));
  if (newest === undefined) throw new Refusal('it holds no configuration');
  const scratch = mkdtempSync(join(tmpdir(), 'weir-backup-'));
  try {
    mkdirSync(join(scratch, dirname(newest.path)));
    writeFileSync(join(scratch, newest.path), newest.content);
    return new Revisions(scratch).open(numberOf(newest)).revision;
  } finally {
    removeAll(scratch);
  }
}

function collect(places: Places): Backup {
  const files = readFolder(storeOf(places, runningSlot(places)));
  const store = files.filter(({ path }) => path !== UNCONFIRMED);
  if (store.length < files.length) tell(['warning: the backup holds a commit that has not been confirmed']);
  const made = new Date().toISOString();
  return { made, version: runningRelease(places).version, store, hostKeys: readFolder(places.hostKeys) };
}

export async function backup(box: Box, request: SystemRequest): Promise<void> {
  checkNoTerminal(request, 1);
  const saved = collect(box.places);
  try {
    checkNewestRevision(saved);
  } catch (error) {
    tell([printable(`warning: "system restore" will refuse this backup: ${explain(error)}`)]);
  }
  const packed = packBackup(saved);
  if (request.operand !== '-') await writePrivateFile(request.operand, (fd) => writeFileSync(fd, packed));
  else await writeOut(packed);
  await log(box, 'made a backup');
}

/** Node's own stream would let a short write to a full disk pass for a whole one. */
async function writeOut(packed: Buffer): Promise<void> {
  try {
    if (fstatSync(1).isFile()) writeFileSync(1, packed);
    else await pipeline([packed], process.stdout);
  } catch (error) {
    throw new Refusal(`cannot write the backup: ${explain(error)}`);
  }
}

function checkMayRestore(places: Places): void {
  const { running, nextBoot } = surveySlots(places);
  if (nextBoot !== running.slot) {
    throw new Refusal(
      `the next boot is from slot ${nextBoot}, which would not see the backup`,
      'reboot first, or wait for the trial to end',
    );
  }
  checkDataIsKept(places);
}

export async function restore(box: Box, request: SystemRequest): Promise<void> {
  const { places } = box;
  checkNoTerminal(request, 0);
  checkMayRestore(places);
  const saved = unpackBackup(await readInput(request.operand));
  let revision: number;
  try {
    revision = checkNewestRevision(saved);
  } catch (error) {
    throw new Refusal(`cannot restore this backup: ${explain(error)}`);
  }
  const what = `the backup of ${describeTime(saved.made)}, at revision ${revision}`;
  await ask(request, `Replace the configuration, its history, the users and the host keys with ${what}, and reboot?`);
  stageRestore(places, runningSlot(places), saved);
  await log(box, `restores ${what}`);
  print([`The next start has ${what}.`]);
  await goDown(box, 'reboot');
}
