// Reads and writes regions of a disk or a file, a piece at a time.
import { createHash } from 'node:crypto';
import { closeSync, fsyncSync, writeSync, openSync, readSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { MIB, type Region } from './layout.ts';

/** Told of each piece's size once it is dealt with. */
export type Advance = (bytes: number) => void;

export async function withFile<T>(path: string, flags: string, use: (file: FileHandle) => Promise<T>): Promise<T> {
  const file = await open(path, flags);
  try {
    return await use(file);
  } finally {
    await file.close();
  }
}

/** For small regions. The result is shorter if the file ends early. */
export function readRegion(path: string, { offset, bytes }: Region): Buffer {
  const fd = openSync(path, 'r');
  try {
    const content = Buffer.alloc(bytes);
    return content.subarray(0, readSync(fd, content, 0, bytes, offset));
  } finally {
    closeSync(fd);
  }
}

/** Each piece is overwritten by the next. They stop early if the file does. */
export async function* piecesOf(file: FileHandle, { offset, bytes }: Region): AsyncGenerator<Buffer> {
  const buffer = Buffer.alloc(Math.min(bytes, MIB));
  for (let done = 0; done < bytes;) {
    const { bytesRead } = await file.read(buffer, 0, Math.min(buffer.length, bytes - done), offset + done);
    if (bytesRead === 0) return;
    done += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}

export async function writeAt(file: FileHandle, offset: number, content: Buffer): Promise<void> {
  for (let done = 0; done < content.length;) {
    done += (await file.write(content, done, content.length - done, offset + done)).bytesWritten;
  }
}

export async function sha256Of(file: FileHandle, region: Region, advance?: Advance): Promise<string> {
  const hash = createHash('sha256');
  for await (const piece of piecesOf(file, region)) {
    hash.update(piece);
    advance?.(piece.length);
  }
  return hash.digest('hex');
}

/** Returns when the disk has it. A disk writes a sector whole or not at all. */
export function writeSector(disk: string, offset: number, sector: Buffer): void {
  const fd = openSync(disk, 'r+');
  try {
    writeSync(fd, sector, 0, sector.length, offset);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}
