// Runs other programs, always with an argument array and never through a shell.
import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { errorCode, Refusal } from '../net/refusal.ts';

/** Debian leaves these off an ordinary user's PATH, and tc and nft live there. */
const SYSTEM_FOLDERS = ['/usr/local/sbin', '/usr/sbin', '/sbin'];
const PACKAGES: Readonly<Record<string, string>> = { tc: 'iproute2', ip: 'iproute2', nft: 'nftables' };

export interface Finished {
  /** Null when a signal ended it. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export function start(program: string, args: readonly string[], options: SpawnOptions = {}): ChildProcess {
  const env = options.env ?? process.env;
  const PATH = [env.PATH ?? '/usr/bin:/bin', ...SYSTEM_FOLDERS].join(':');
  return spawn(program, args, { ...options, env: { ...env, PATH, LC_MESSAGES: 'C' } });
}

/** Collects what a started program prints. Rejects only if it could not start. */
export function finished(child: ChildProcess): Promise<Finished> {
  const printed = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const) {
    child[stream]?.setEncoding('utf8').on('data', (text: string) => (printed[stream] += text));
  }
  return new Promise((resolve, reject) => {
    child.on('close', (status) => resolve({ status, ...printed }));
    child.on('error', (error) => {
      const name = child.spawnfile;
      const missing = new Refusal(`the program ${name} is missing`, `install the package ${PACKAGES[name] ?? name}`);
      reject(errorCode(error) === 'ENOENT' ? missing : error);
    });
  });
}

/** Runs a program to its end, whatever its exit status. */
export function attempt(program: string, args: readonly string[], input = ''): Promise<Finished> {
  const child = start(program, args);
  // A program that fails early stops reading; its exit status tells why.
  child.stdin?.on('error', () => undefined).end(input);
  return finished(child);
}

/** Runs a program and returns its output, or throws with what it complained of. */
export async function run(program: string, args: readonly string[], input = ''): Promise<string> {
  const { status, stdout, stderr } = await attempt(program, args, input);
  if (status === 0) return stdout;
  throw new Refusal(`${[program, ...args].join(' ')} failed: ${stderr.trim() || 'it gave no reason'}`);
}
