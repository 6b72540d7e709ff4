// Keeps an update that arrives as a stream on the data partition, so that all of it is checked before a slot is touched.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, Refusal } from '../net/refusal.ts';
import { HEADING_BYTES, type Heading } from './heading.ts';
import { MIB } from './layout.ts';
import type { Places } from './places.ts';
import { withFile, writeAt, type Advance } from './regions.ts';
import type { Progress } from './slots.ts';
import { surveyData } from './status.ts';
import { checkLength, fileBytes } from './update-file.ts';

/** Left free for the commits that come meanwhile. */
const RESERVE_BYTES = 4 * MIB;

const noRoom = (bytes: number): Refusal =>
  new Refusal(
    `the data partition has no room for the update's ${Math.ceil(bytes / 1e6)} MB`,
    'remove files from the home folders',
  );

/** Calls `use` with a path to all of `source`. `verify` sees the heading before anything is stored. */
export function withSpooled<T>(
  places: Places,
  source: AsyncIterable<Buffer>,
  verify: (start: Buffer) => Heading,
  use: (path: string) => Promise<T>,
  progress?: Progress,
): Promise<T> {
  const path = join(places.data, 'update.spool');
  return withFile(path, 'w', async (file) => {
    // A file without a name is freed however this process ends, and after a power cut at the next mount.
    rmSync(path);
    let waiting = Buffer.alloc(0);
    let heading: Heading | undefined;
    let advance: Advance | undefined;
    let stored = 0;
    for await (let piece of source) {
      if (heading === undefined) {
        piece = waiting = Buffer.concat([waiting, piece]);
        if (waiting.length < HEADING_BYTES) continue;
        heading = verify(waiting);
        if (fileBytes(heading) + RESERVE_BYTES > (surveyData(places)?.freeBytes ?? 0)) throw noRoom(fileBytes(heading));
        advance = progress?.('Receiving the update', fileBytes(heading));
      }
      const whole = fileBytes(heading);
      if (stored + piece.length > whole) checkLength(heading, stored + piece.length);
      await writeAt(file, stored, piece).catch((error: unknown) => {
        throw errorCode(error) === 'ENOSPC' ? noRoom(whole) : error;
      });
      stored += piece.length;
      advance?.(piece.length);
    }
    checkLength(heading ?? verify(waiting), stored);
    return use(`/proc/self/fd/${file.fd}`);
  });
}
