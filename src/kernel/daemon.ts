// Starts a long-running program with its own view of a few paths, and tells whether this machine could.
import type { ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { accessSync, closeSync, constants, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../net/refusal.ts';
import { socket, SOCK_CLOEXEC } from './libc.ts';
import type { OutputPipe } from './output-pipe.ts';
import { finished, run, start } from './program.ts';

/** The programs that `startDaemon` itself runs, with their packages. */
export const DAEMON_TOOLS = { unshare: 'util-linux', nsenter: 'util-linux', mount: 'mount' } as const;

const SYSTEM_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];
const PPPOE_SOCKET = { domain: 24, type: 1, protocol: 0 };

function succeeds(attempt: () => void): boolean {
  try {
    attempt();
    return true;
  } catch {
    return false;
  }
}

export function isInstalled(program: string): boolean {
  const folders = [...(process.env.PATH ?? '/usr/bin:/bin').split(':'), ...SYSTEM_FOLDERS];
  return folders.some((folder) => succeeds(() => accessSync(join(folder, program), constants.X_OK)));
}

/** Asking for the socket loads the modules, which makes the device. */
export function hasPppoe(): boolean {
  return succeeds(() => {
    closeSync(socket(PPPOE_SOCKET.domain, PPPOE_SOCKET.type | SOCK_CLOEXEC, PPPOE_SOCKET.protocol));
    closeSync(openSync('/dev/ppp', 'r+'));
  });
}

/** Whether this is a user namespace with a single user. */
export function hasOnlyRoot(): boolean {
  return /^\s*\d+\s+\d+\s+1\s*$/.test(readFileSync('/proc/self/uid_map', 'utf8'));
}

export interface Mount {
  /** A file or folder to show; without one, an empty folder. */
  readonly source?: string;
  readonly target: string;
}

/** Returns a descriptor that holds a new mount namespace. */
async function makeView(mounts: readonly Mount[]): Promise<number> {
  const holder = start('unshare', ['--mount', '--propagation', 'slave', 'cat']);
  const done = finished(holder);
  let view: number | undefined;
  try {
    // Until cat echoes, the process may still be in the machine's namespace.
    holder.stdin?.on('error', () => undefined).write('\n');
    const failure = await Promise.race([
      done,
      ...(holder.stdout ? [once(holder.stdout, 'data').then(() => null)] : []),
    ]);
    if (failure) throw new Refusal(`cannot make a mount namespace: ${failure.stderr.trim()}`);
    view = openSync(`/proc/${String(holder.pid)}/ns/mnt`, 'r');
    for (const { source, target } of mounts) {
      const what = source === undefined ? ['-t', 'tmpfs', '-o', 'mode=755', 'tmpfs'] : ['--bind', source];
      await run('nsenter', [`--mount=/proc/${process.pid}/fd/${view}`, '--', 'mount', '--no-mtab', ...what, target]);
    }
    return view;
  } catch (error) {
    if (view !== undefined) closeSync(view);
    throw error;
  } finally {
    holder.stdin?.end();
    await Promise.allSettled([done]);
  }
}

/** The program stays in this process's group, and goes on if this process is killed. */
export async function startDaemon(
  command: readonly string[],
  mounts: readonly Mount[],
  output: OutputPipe,
): Promise<ChildProcess> {
  const view = await makeView(mounts);
  try {
    const child = output.lend((fd) =>
      start('nsenter', ['--mount=/proc/self/fd/3', '--', ...command], {
        stdio: ['ignore', fd, fd, view],
        env: { PATH: process.env.PATH },
      }),
    );
    await once(child, 'spawn');
    child.unref();
    return child;
  } finally {
    closeSync(view);
  }
}
