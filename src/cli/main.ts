#!/usr/bin/env node
// The command line. `usage` declares the commands; the code of each is a bundle of its own, loaded only when it runs.
import { CommanderError } from 'commander';
import { errorCode, explain, isRefusal } from '../net/refusal.ts';
import { printable } from '../net/text.ts';
import { tell } from './terminal.ts';
import { program } from './usage/program.ts';
import './usage/offline.ts';
import './usage/service.ts';
import './usage/shell.ts';
import './usage/top.ts';
import './usage/import.ts';
import './usage/mibs.ts';
import './usage/firmware.ts';
import './usage/setup.ts';
import './usage/system.ts';
import './usage/users.ts';

const EXIT = { failed: 1, usage: 2 } as const;

// A reader such as `head` may stop early, and the service must outlive whoever reads its log.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE' && errorCode(error) !== 'EIO') process.exitCode = EXIT.failed;
  });
}

/** A login's line is not for the parser of options, which would find --state-dir in it. */
async function main(args: readonly string[]): Promise<void> {
  const known = ['login', ...program.commands.map((it) => it.name())];
  const routed = args[0] === 'login' ? await (await import('./firmware/login.ts')).login(args.slice(1), known) : args;
  if (routed) await program.parseAsync(routed, { from: 'user' });
}

main(process.argv.slice(2)).catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
    return;
  }
  const isExpected = isRefusal(error) || errorCode(error) !== undefined || !(error instanceof Error);
  tell([`weir: ${isExpected ? printable(explain(error)) : `internal error: ${String(error.stack)}`}`]);
  process.exitCode = EXIT.failed;
});
