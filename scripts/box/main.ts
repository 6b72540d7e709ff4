// `npm run vm`: the firmware in QEMU, with its console in this terminal.
import { Command, InvalidArgumentError } from 'commander';
import { existsSync, renameSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { x86 } from '../../images/x86-64.ts';
import type { Board } from '../../images/board.ts';
import { BOARD_NAMES, parseBoard, usersPath } from '../image/arguments.ts';
import { buildImage, outputsOf } from '../image/build.ts';
import { onFat } from '../image/disk.ts';
import { withProgress } from '../image/progress.ts';
import { signingKeyAt } from '../image/signing-key.ts';
import { runInForeground } from '../setup/foreground.mjs';
import { installSystemPackages } from '../setup/system-packages.mjs';
import { flash, MEMORY_MEGABYTES, qemuCommand } from './qemu.ts';
import { acrossReboots } from './reboots.ts';

const INSIDE = 'user,restrict=on,net=192.168.1.0/24,host=192.168.1.2,dns=192.168.1.3';
const BOX = '192.168.1.1';

const between = (least: number, most: number) => (text: string) => {
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
};

interface Flags {
  readonly ssh: number;
  readonly snmp: number;
  readonly memory: number;
  readonly config?: string;
  readonly uefi?: boolean;
  readonly fresh?: boolean;
  readonly online?: boolean;
}

const command = new Command('npm run vm --')
  .description('Boots the firmware in QEMU, building it first if need be. Its disk is kept in build/.')
  .argument('[board]', `${BOARD_NAMES} (default: ${x86.name})`, parseBoard)
  .option('--ssh <port>', "the loopback port that leads to the box's SSH", between(1, 65_535), 2222)
  .option('--snmp <port>', 'the same for SNMP', between(1, 65_535), 1161)
  .option('--memory <megabytes>', "the box's memory", between(192, 65_536), MEMORY_MEGABYTES)
  .option('--config <file>', 'put this on the FAT partition as weir.yaml', usersPath)
  .option('--uefi', 'start x86-64 by UEFI, not by BIOS')
  .option('--fresh', 'write the image to the disk again, which loses all that the box stored')
  .option('--online', "let the outside port reach this machine's network")
  .showHelpAfterError()
  .parse();
const flags = command.opts<Flags>();
const [board = x86] = command.processedArgs as [Board?];
if (flags.config !== undefined && !existsSync(flags.config)) command.error(`error: there is no file ${flags.config}`);

await installSystemPackages('box');
const out = resolve('build');
const [{ image }, disk] = [outputsOf(board, out), join(out, `weir-${board.name}.vm`)];
if (flags.fresh || !existsSync(disk)) {
  if (!existsSync(image)) await buildImage(board, { out, key: signingKeyAt(undefined), stage: withProgress });
  await withProgress('Writing the virtual disk', () => flash(image, `${disk}.pending`));
  renameSync(`${disk}.pending`, disk);
} else if (existsSync(image) && statSync(image).mtimeMs > statSync(disk).birthtimeMs) {
  console.error(`${relative(usersPath('.'), image)} is newer than the virtual disk; --fresh starts from it.`);
}
if (flags.config !== undefined) await onFat(disk, 'mcopy', '-o', flags.config, '::weir.yaml');

const forwards = [`tcp:127.0.0.1:${flags.ssh}-${BOX}:22`, `udp:127.0.0.1:${flags.snmp}-${BOX}:161`];
const ports = [
  { wire: `user,restrict=${flags.online ? 'off' : 'on'}` },
  { wire: [INSIDE, ...forwards.map((it) => `hostfwd=${it}`)].join(',') },
];
console.error(`
  SSH   ssh -p ${flags.ssh} admin@127.0.0.1
  SNMP  127.0.0.1:${flags.snmp}
  "system poweroff" ends the box, and Ctrl-A then X pulls its plug.
`);
const [qemu = '', ...args] = qemuCommand({ board, disk, uefi: flags.uefi, megabytes: flags.memory, ports });
process.exitCode = await acrossReboots((more) => runInForeground(qemu, [...args, ...more, '-serial', 'mon:stdio']));
