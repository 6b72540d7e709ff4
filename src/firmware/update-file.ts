// An update file is its heading and then its parts, with nothing between or after them.
import type { KeyObject } from 'node:crypto';
import { renameSync, rmSync } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { PENDING_SUFFIX } from '../kernel/files.ts';
import { Refusal } from '../net/refusal.ts';
import { HEADING_BYTES, PARTS, payloadBytes, signHeading, truncated, verifyHeading } from './heading.ts';
import type { Heading, Part } from './heading.ts';
import type { Region } from './layout.ts';
import type { Release } from './places.ts';
import { piecesOf, sha256Of, withFile, writeAt, type Advance } from './regions.ts';

export const regionInFile = ({ parts }: Heading, part: Part): Region => ({
  offset: HEADING_BYTES + (part === 'root' ? 0 : parts.root.bytes),
  bytes: parts[part].bytes,
});

export const fileBytes = (heading: Heading): number => HEADING_BYTES + payloadBytes(heading);

const measure = (path: string): Promise<Heading['parts'][Part]> =>
  withFile(path, 'r', async (file) => {
    const { size } = await file.stat();
    if (size === 0) throw new Refusal(`${path} is empty`);
    return { bytes: size, sha256: await sha256Of(file, { offset: 0, bytes: size }) };
  });

/** `parts` are the paths of the squashfs and of the tar file with the kernel. */
export async function writeUpdateFile(
  path: string,
  release: Release,
  parts: { root: string; boot: string },
  privateKey: KeyObject,
): Promise<void> {
  const heading = { release, parts: { root: await measure(parts.root), boot: await measure(parts.boot) } };
  const signed = signHeading(heading, privateKey);
  const pending = path + PENDING_SUFFIX;
  try {
    await withFile(pending, 'w', async (file) => {
      await writeAt(file, 0, signed);
      let offset = signed.length;
      for (const part of PARTS) {
        await withFile(parts[part], 'r', async (source) => {
          for await (const piece of piecesOf(source, { offset: 0, bytes: heading.parts[part].bytes })) {
            await writeAt(file, offset, piece);
            offset += piece.length;
          }
        });
      }
    });
    renameSync(pending, path);
  } finally {
    rmSync(pending, { force: true });
  }
}

export function checkLength(heading: Heading, bytes: number): void {
  if (bytes < fileBytes(heading)) throw truncated();
  if (bytes > fileBytes(heading)) throw new Refusal('the update file has trailing bytes', 'copy or download it again');
}

export interface Verified {
  readonly heading: Heading;
  /** The heading as it was signed. */
  readonly signed: Buffer;
}

/** Checks every byte of an open update file. */
export async function verifyUpdate(
  file: FileHandle,
  keys: readonly KeyObject[],
  board: string,
  begin?: (bytes: number) => Advance,
): Promise<Verified> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(HEADING_BYTES), 0, HEADING_BYTES, 0);
  const heading = verifyHeading(buffer.subarray(0, bytesRead), keys, board);
  checkLength(heading, (await file.stat()).size);
  const advance = begin?.(payloadBytes(heading));
  for (const part of PARTS) {
    if ((await sha256Of(file, regionInFile(heading, part), advance)) === heading.parts[part].sha256) continue;
    throw new Refusal(`the update file is damaged in its ${part} part`, 'copy or download it again');
  }
  return { heading, signed: buffer };
}

export async function verifyUpdateFile(path: string, keys: readonly KeyObject[], board: string): Promise<Release> {
  return (await withFile(path, 'r', (file) => verifyUpdate(file, keys, board))).heading.release;
}
