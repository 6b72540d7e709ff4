import { createReadStream } from 'node:fs';
import { errorCode, Refusal } from '../net/refusal.ts';
import { quote } from '../net/text.ts';
import { LIMITS } from '../policy/limits.ts';
import { checkMayUseFiles } from './login/confinement.ts';

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission is denied',
  EISDIR: 'it is a directory',
};

/** What messages call the file at `path`. */
export function fileLabel(path: string): string {
  return path === '-' ? '<stdin>' : path;
}

/** Reads a file, or standard input for `-`, and stops at the size limit. */
export async function readInput(path: string): Promise<Buffer> {
  if (path !== '-') checkMayUseFiles();
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stream = path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 2 ** 20 });
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > LIMITS.fileBytes) throw new Error(`it is larger than the limit of ${LIMITS.fileBytes / 2 ** 20} MiB`);
    }
  } catch (error) {
    const reason = REASONS[errorCode(error) ?? ''] ?? (error as Error).message;
    throw new Refusal(`cannot read ${quote(fileLabel(path))}: ${reason}`);
  }
  return Buffer.concat(chunks);
}
