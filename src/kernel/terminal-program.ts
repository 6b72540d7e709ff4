// Programs that take over this process's standard streams, or that outlive it.
import { once } from 'node:events';
import { start } from './program.ts';

/** The keys that send these are meant for the program that has the terminal. */
const KEYBOARD_SIGNALS = ['SIGINT', 'SIGQUIT'] as const;

/** A descriptor of this process, or nothing. */
type Stream = number | 'ignore';

export interface Streams {
  readonly stdin: Stream;
  readonly stdout: Stream;
  readonly stderr: Stream | ((text: string) => void);
}

/** Returns the exit status, or null if a signal ended the program. */
export async function runInForeground(
  program: string,
  args: readonly string[],
  { stdin, stdout, stderr }: Streams,
): Promise<number | null> {
  const ignore = (): void => undefined;
  for (const signal of KEYBOARD_SIGNALS) process.on(signal, ignore);
  try {
    const child = start(program, args, { stdio: [stdin, stdout, typeof stderr === 'function' ? 'pipe' : stderr] });
    if (typeof stderr === 'function') child.stderr?.setEncoding('utf8').on('data', stderr);
    const [status] = (await once(child, 'close')) as [number | null];
    return status;
  } finally {
    for (const signal of KEYBOARD_SIGNALS) process.off(signal, ignore);
  }
}

/** Starts a program in a session of its own, which neither this process's end nor a hang-up reaches. */
export async function startDetached(program: string, args: readonly string[]): Promise<void> {
  const child = start(program, args, { detached: true, stdio: 'ignore' });
  await once(child, 'spawn');
  child.unref();
}
