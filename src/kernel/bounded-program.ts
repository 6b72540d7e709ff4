// Runs a program that ends in time, and with this process, whatever becomes of either.
import type { ChildProcess } from 'node:child_process';
import { Refusal } from '../net/refusal.ts';
import { isInstalled } from './daemon.ts';
import { start } from './program.ts';

const PACKAGES: Readonly<Record<string, string>> = {
  ping: 'iputils-ping',
  setpriv: 'util-linux',
  timeout: 'coreutils',
};
/** How long a program may take to end after a signal, before it is killed. */
export const GRACE_SECONDS = 2;

function mustHave(program: string): void {
  if (isInstalled(program)) return;
  throw new Refusal(`the program ${program} is missing`, `install the package ${PACKAGES[program] ?? program}`);
}

/**
 * The program gets SIGINT after `seconds`, and any signal that is sent to the result. `timeout` stands between the two
 * also because a program that drops its privileges, as tcpdump does, loses its death signal.
 */
export function startBounded(program: string, args: readonly string[], seconds: number): ChildProcess {
  for (const needed of [program, 'setpriv', 'timeout']) mustHave(needed);
  const limit = ['--foreground', '--preserve-status', '--signal=INT', `--kill-after=${GRACE_SECONDS}`, String(seconds)];
  return start('setpriv', ['--pdeathsig', 'TERM', '--', 'timeout', ...limit, program, ...args], {
    stdio: ['ignore', 'pipe', 'pipe'],
  });
}
