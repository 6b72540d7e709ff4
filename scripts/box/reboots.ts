// Reboots by starting QEMU anew. After a reset its emulator writes very slowly to memory that has held code, and the
// boot loader would take minutes.
import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { withScratchFolder } from '../setup/scratch-folder.ts';
import { escaped } from '../vm/architecture.ts';

/** `runQemu` adds the arguments that it is given. Returns its result once the machine ends other than by a reset. */
export function acrossReboots<T>(runQemu: (args: readonly string[]) => Promise<T>): Promise<T> {
  return withScratchFolder(async (folder) => {
    const path = join(folder, 'events');
    let events: Promise<string> | undefined;
    const server = createServer((socket: Socket) => {
      socket.write('{"execute":"qmp_capabilities"}\n');
      events = text(socket).catch(() => '');
    });
    await once(server.listen(path), 'listening');
    try {
      for (;;) {
        const result = await runQemu(['-no-reboot', '-qmp', `unix:${escaped(path)}`]);
        if (!(await events)?.includes('"guest-reset"')) return result;
        events = undefined;
      }
    } finally {
      server.close();
    }
  });
}
