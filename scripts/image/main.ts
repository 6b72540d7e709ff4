// `npm run image -- BOARD`
import { Command } from 'commander';
import { statSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import type { Board } from '../../images/board.ts';
import { Refusal } from '../../src/net/refusal.ts';
import { BOARD_NAMES, parseBoard, usersPath } from './arguments.ts';
import { buildImage, outputsOf } from './build.ts';
import { withProgress } from './progress.ts';
import { publicKeyAt, signingKeyAt } from './signing-key.ts';

const command = new Command('npm run image --')
  .description("Builds the firmware from Debian's and npm's packages. Needs no root.")
  .argument('<board>', BOARD_NAMES, parseBoard)
  .option('--key <file>', 'the Ed25519 key that signs the update (default: ~/.config/weir/signing-key.pem)', usersPath)
  .option('--trust <file>', 'a further public key whose updates the box takes', (path, earlier?: string[]) => [
    ...(earlier ?? []),
    usersPath(path),
  ])
  .option('--files <folder>', 'lay these over the root, after rootfs/', usersPath)
  .option('--out <folder>', 'where the results go (default: build)', usersPath)
  .option('--quick', 'compress less, for trying a change')
  .showHelpAfterError()
  .parse();

const flags = command.opts<{ key?: string; trust?: string[]; files?: string; out?: string; quick?: boolean }>();
const { files, quick, out = resolve('build') } = flags;
const [board] = command.processedArgs as [Board];
if (files !== undefined && !statSync(files, { throwIfNoEntry: false })?.isDirectory()) {
  throw new Refusal(`there is no folder ${files}`);
}
const trust = (flags.trust ?? []).map(publicKeyAt);
await buildImage(board, { out, key: signingKeyAt(flags.key), trust, files, quick, stage: withProgress });

for (const path of Object.values(outputsOf(board, out))) {
  const megabytes = statSync(path).size / 1e6;
  console.log(relative(usersPath('.'), path) + (megabytes >= 1 ? `  ${megabytes.toFixed(1)} MB` : ''));
}
