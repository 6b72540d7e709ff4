// A backup: the line `weir-backup 1`, a line of JSON that lists the files, their contents, and a SHA-256 of all that.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { PENDING_SUFFIX } from '../kernel/files.ts';
import { Refusal } from '../net/refusal.ts';
import { isPrintable, quote } from '../net/text.ts';
import { LIMITS } from '../policy/limits.ts';
import type { StoredFile } from './folders.ts';
import { MIB } from './layout.ts';
import type { Saved } from './store.ts';

const MAGIC = 'weir-backup';
const FORMAT = 1;
const SUM_BYTES = 32;
const MOST_FILES = 1000;
const MOST_PATH_BYTES = 200;

const listing = z.array(z.object({ path: z.string(), bytes: z.int().nonnegative() }));
const schema = z.object({ made: z.string(), version: z.string(), store: listing, hostKeys: listing });

export interface Backup extends Saved {
  /** ISO 8601. */
  readonly made: string;
  /** Of the release that made it. */
  readonly version: string;
}

const sumOf = (content: Buffer): Buffer => createHash('sha256').update(content).digest();

/** `bytes` may be an estimate from below, to refuse before the files are read. */
export function checkBackupSize(files: number, bytes: number): void {
  if (files <= MOST_FILES && bytes <= LIMITS.fileBytes) return;
  throw new Refusal(`a backup holds at most ${MOST_FILES} files and ${LIMITS.fileBytes / MIB} MiB`);
}

export function packBackup({ made, version, store, hostKeys }: Backup): Buffer {
  const list = (files: readonly StoredFile[]): z.infer<typeof listing> =>
    files.map(({ path, content }) => ({ path, bytes: content.length }));
  const heading = JSON.stringify({ made, version, store: list(store), hostKeys: list(hostKeys) });
  const pieces = [Buffer.from(`${MAGIC} ${FORMAT}\n${heading}\n`), ...[...store, ...hostKeys].map((it) => it.content)];
  const bytes = pieces.reduce((sum, { length }) => sum + length, 0);
  checkBackupSize(store.length + hostKeys.length, bytes + SUM_BYTES);
  const packed = Buffer.concat(pieces, bytes + SUM_BYTES);
  sumOf(packed.subarray(0, bytes)).copy(packed, bytes);
  return packed;
}

/** Each must stay inside its folder, and none may stand in another's way. */
function checkPaths(files: readonly StoredFile[]): void {
  const isName = (name: string): boolean => !['', '.', '..'].includes(name) && !name.endsWith(PENDING_SUFFIX);
  for (const file of files) {
    const { path } = file;
    const isSafe = isPrintable(path) && Buffer.byteLength(path) <= MOST_PATH_BYTES && path.split('/').every(isName);
    const clashes = files.some((other) => other !== file && `${other.path}/`.startsWith(`${path}/`));
    if (!isSafe || clashes) throw new Refusal(`the backup holds a path that is not allowed: ${quote(path)}`);
  }
}

export function unpackBackup(packed: Buffer): Backup {
  const line = new RegExp(`^${MAGIC} ([1-9]\\d{0,5})\n`).exec(packed.toString('latin1', 0, 32));
  if (line === null) throw new Refusal('this is not a backup', '"system backup" makes one');
  if (Number(line[1]) > FORMAT)
    throw new Refusal('the backup was made by a later release', 'update the firmware first');
  const damaged = new Refusal('the backup is damaged or truncated');
  const body = packed.subarray(0, -SUM_BYTES);
  if (!sumOf(body).equals(packed.subarray(-SUM_BYTES))) throw damaged;

  let at = body.indexOf('\n', line[0].length) + 1;
  let heading: z.infer<typeof schema>;
  try {
    heading = schema.parse(JSON.parse(body.toString('utf8', line[0].length, at)));
  } catch {
    throw damaged;
  }
  checkBackupSize(heading.store.length + heading.hostKeys.length, packed.length);
  const take = (files: z.infer<typeof listing>): StoredFile[] =>
    files.map(({ path, bytes }) => ({ path, content: body.subarray(at, (at += bytes)) }));
  const [store, hostKeys] = [take(heading.store), take(heading.hostKeys)];
  if (at !== body.length) throw damaged;
  [store, hostKeys].forEach(checkPaths);
  return { ...heading, store, hostKeys };
}
