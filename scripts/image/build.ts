// Builds a board's update file and disk image.
import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import { copyFileSync, createReadStream, createWriteStream, mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { Board } from '../../images/board.ts';
import { FILES } from '../../images/system.ts';
import { writeUpdateFile } from '../../src/firmware/update-file.ts';
import { withScratchFolder } from '../setup/scratch-folder.ts';
import { installSystemPackages } from '../setup/system-packages.mjs';
import { makeBootFiles } from './boot-files.ts';
import { listContents } from './contents.ts';
import { debianPackages, named } from '../setup/debian.ts';
import { makeDisk } from './disk.ts';
import { grubPackages, makeGrub } from './grub.ts';
import { addLibraries } from './libraries.ts';
import { addWeir } from './npm.ts';
import { addIdentity, addSystem, kernelAmong, squash } from './root.ts';
import { Tree } from './tree.ts';

export interface BuildOptions {
  readonly out: string;
  readonly key: KeyObject;
  /** Further public keys whose updates the image takes. */
  readonly trust?: readonly KeyObject[];
  /** A folder to lay over the root, after rootfs/. */
  readonly files?: string | undefined;
  /** Compress less. */
  readonly quick?: boolean | undefined;
  /** Runs each stage, and may say so. */
  readonly stage?: <T>(title: string, work: () => Promise<T>) => Promise<T>;
}

export function outputsOf(board: Board, out: string): Record<'image' | 'update' | 'packages' | 'sums', string> {
  const at = (suffix: string): string => join(out, `weir-${board.name}.${suffix}`);
  return { image: at('img.gz'), update: at('update'), packages: at('packages.tsv'), sums: at('sha256') };
}

async function checksumLine(path: string, name: string): Promise<string> {
  const hash = createHash('sha256');
  await pipeline(createReadStream(path), hash);
  return `${hash.digest('hex')}  ${name}\n`;
}

const silently = <T>(_title: string, work: () => Promise<T>): Promise<T> => work();

async function buildIn(scratch: string, board: Board, options: BuildOptions): Promise<void> {
  const { key, trust = [], quick = false, stage = silently } = options;
  const outputs = outputsOf(board, scratch);
  const [packages, early] = await stage("Fetching Debian's packages", async () => [
    await debianPackages(board.debian, [...Object.keys(FILES), `linux-image-${board.debian}`, ...grubPackages(board)]),
    // The two builds of BusyBox exclude each other.
    await debianPackages(board.debian, ['busybox-static']),
  ]);
  const sources = { kernel: kernelAmong(packages), busybox: named(early, 'busybox-static') };

  const root = new Tree(join(scratch, 'root'));
  await stage('Choosing programs and drivers', () => addSystem(root, board, packages));
  const npm = await stage('Adding Node and Weir', () => addWeir(root, board));
  const version = npm.find(({ name }) => name === 'weir')?.version ?? '';
  const release = { board: board.name, version, built: new Date().toISOString() };
  const parts = await stage('Compressing the root', async () => {
    addIdentity(root, release, [createPublicKey(key), ...trust]);
    if (options.files !== undefined) root.copyFolder(options.files);
    await addLibraries(root, packages, board.triplet);
    const used = [...root.packages, sources.busybox, ...grubPackages(board).map((name) => named(packages, name))];
    writeFileSync(outputs.packages, listContents(root, new Set(used), packages, npm));
    const file = join(scratch, 'root.squashfs');
    const [boot] = await Promise.all([makeBootFiles(board, sources, scratch), squash(root, file, quick)]);
    return { root: file, boot };
  });
  await stage('Signing the update', () => writeUpdateFile(outputs.update, release, parts, key));

  await stage('Writing the disk image', async () => {
    const disk = join(scratch, 'disk');
    await makeDisk(disk, board, await makeGrub(board, packages, scratch), outputs.update, createPublicKey(key));
    const input = createReadStream(disk, { highWaterMark: 1 << 20 });
    await pipeline(input, createGzip({ level: quick ? 1 : 9, chunkSize: 1 << 20 }), createWriteStream(outputs.image));
    const names = outputsOf(board, '');
    const sums = (['image', 'update', 'packages'] as const).map((kind) => checksumLine(outputs[kind], names[kind]));
    writeFileSync(outputs.sums, (await Promise.all(sums)).join(''));
  });
}

/** Leaves the files of `outputsOf`. A build that fails leaves the earlier ones. */
export async function buildImage(board: Board, options: BuildOptions): Promise<void> {
  await installSystemPackages('image');
  mkdirSync(options.out, { recursive: true });
  // Folders take their mode from it.
  process.umask(0o022);
  await withScratchFolder(async (scratch) => {
    await buildIn(scratch, board, options);
    for (const name of Object.values(outputsOf(board, ''))) {
      const pending = join(options.out, `.${name}`);
      copyFileSync(join(scratch, name), pending);
      renameSync(pending, join(options.out, name));
    }
  });
}
