import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { Refusal } from '../../src/net/refusal.ts';
import { whenEnded } from './foreground.mjs';

interface StepOptions {
  readonly cwd?: string;
  readonly input?: string;
  /** Added to this process's. */
  readonly env?: Readonly<Record<string, string>>;
}

/** Returns what the program printed. Ctrl-C waits for it, so that it cannot write into a folder being removed. */
export async function step(program: string, args: readonly string[], options: StepOptions = {}): Promise<string> {
  const child = spawn(program, args, { cwd: options.cwd, env: { ...process.env, ...options.env } });
  child.stdin.on('error', () => undefined).end(options.input ?? '');
  const [status, stdout, stderr] = await Promise.all([whenEnded(child), text(child.stdout), text(child.stderr)]);
  if (status !== 0) throw new Refusal(`${program} failed:\n${(stderr || stdout).trim()}`);
  return stdout;
}
