import type { CommonOptions } from '../client.ts';
import { runInteractive } from '../shell/interactive.ts';
import { runScript } from '../shell/script.ts';

export interface ShellOptions extends CommonOptions {
  readonly command?: string;
}

export async function shell({ command, ...options }: ShellOptions): Promise<void> {
  if (command !== undefined || !process.stdin.isTTY) return runScript(options, command);
  await runInteractive(options);
  // A request that the user gave up on may still be open. Writes to a terminal are never pending.
  if (process.stdout.isTTY) process.exit();
}
