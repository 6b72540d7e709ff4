// Times packets through a gateway.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { framesFrom, type Crafted, type Gateway } from '../../test/support/gateway.ts';

const SENDER = fileURLToPath(new URL('timed-sender.ts', import.meta.url));

/** The result sends `count` of `packets`, round and round, and returns the nanoseconds for one. */
export function packetTimer(
  { inside, sandbox }: Gateway,
  packets: readonly Crafted[],
): (count: number) => Promise<number> {
  const file = join(sandbox.directory, 'frames.json');
  writeFileSync(file, JSON.stringify(framesFrom(inside, packets).map((frame) => frame.toString('base64'))));
  const { child, done } = inside.host.start(process.execPath, ['--import', 'tsx', SENDER, inside.device, file]);
  if (child.stdout === null) throw new Error('the sender has no output');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return async (count) => {
    child.stdin?.write(`${count}\n`);
    const line = await lines.next();
    if (line.done === true) throw new Error(`the sender ended: ${(await done).stderr.trim()}`);
    return Number(line.value);
  };
}
