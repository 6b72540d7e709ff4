#!/usr/bin/env node
// The command line. Each command's code is a bundle of its own, loaded only when it runs.
import { Argument, Command, CommanderError, Option } from 'commander';
import { errorCode, explain, isRefusal } from '../net/refusal.ts';
import { printable } from '../net/text.ts';
import { VERSION } from '../net/version.ts';
import type { Question } from '../pipeline/question.ts';
import type { CommonOptions } from './client.ts';
import { tell } from './terminal.ts';

const EXIT = { failed: 1, usage: 2 } as const;
const REPORTS = ['classes', 'config', 'interfaces', 'system'] as const;
export type Report = (typeof REPORTS)[number];

const program = new Command('weir')
  .description('Weir shapes the traffic through a Linux gateway.')
  .version(VERSION)
  .option('--state-dir <dir>', "the service's directory (default: $WEIR_STATE_DIR, else /var/lib/weir)")
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: (text, write) => write(`weir: ${text.replace(/^error: /, '')}`) })
  .showHelpAfterError('Add --help for usage.')
  .addHelpText('after', '\nExample:\n  weir check office.yaml && sudo weir run --config office.yaml')
  .exitOverride();

function command(usage: string, description: string, ...examples: string[]): Command {
  const heading = examples.length > 1 ? 'Examples' : 'Example';
  return program
    .command(usage)
    .description(description)
    .addHelpText('after', `\n${heading}:\n${examples.map((example) => `  ${example}`).join('\n')}`);
}

/** A command's options, with those that may come before its name. */
const withGlobals = <Options extends object>(options: Options): Options & CommonOptions => ({
  ...program.opts(),
  ...options,
});

const json = (): Option => new Option('--json', 'print JSON');
const FILE = 'a configuration in YAML or JSON; - reads standard input';

command('lab', 'shape real traffic in a private network, without root', 'weir lab --config office.yaml')
  .option('--config <file>', 'try this policy in place of the built-in one')
  .addOption(json())
  .action(async (options: { config?: string; json?: boolean }) => (await import('./commands/lab.ts')).lab(options));

command('run', 'run the service in the foreground', 'sudo weir run --config office.yaml')
  .option('--config <file>', 'commit this file first, in place of the stored configuration')
  .action(async (options: { config?: string }) => (await import('./commands/run.ts')).run(withGlobals(options)));

command('check', 'find every error in a file', 'weir check office.yaml')
  .argument('<file>', FILE)
  .addOption(json())
  .action(async (file: string, options: CommonOptions) => (await import('./commands/check.ts')).check(file, options));

command(
  'compile',
  'print the tc and nftables commands that a file becomes',
  'weir compile office.yaml',
  'weir compile office.yaml --only nft | sudo nft --check -f -',
)
  .argument('<file>', FILE)
  .addOption(new Option('--only <program>', "print only this program's input").choices(['ip', 'tc', 'nft']))
  .addOption(
    new Option('--without <feature...>', 'compile for a kernel that lacks these').choices(['fq_codel', 'cake']),
  )
  .addOption(json())
  .action(async (file: string, options: CommonOptions) =>
    (await import('./commands/compile.ts')).compileFile(file, options),
  );

command('apply', 'commit a file to the running service', 'sudo weir apply office.yaml')
  .argument('<file>', FILE)
  .addOption(json())
  .action(async (file: string, options: CommonOptions) =>
    (await import('./commands/apply.ts')).apply(file, withGlobals(options)),
  );

command('clear', 'remove all that Weir put in the kernel, and nothing else', 'sudo weir clear')
  .addOption(json())
  .action(async (options: CommonOptions) => (await import('./commands/clear.ts')).clear(withGlobals(options)));

command('show', 'report on the running service', 'sudo weir show classes', 'sudo weir show config > office.yaml')
  .addArgument(new Argument('<what>', 'the report').choices(REPORTS))
  .addOption(json())
  .action(async (what: Report, options: CommonOptions) =>
    (await import('./commands/show.ts')).show(what, withGlobals(options)),
  );

command(
  'trace',
  'say which class a packet takes, and why',
  'weir trace --config office.yaml --in lan0 --out wan0 \\\n    --src 192.168.1.10 --dst 203.0.113.5 --protocol tcp --dst-port 443',
)
  .option('--config <file>', 'ask of this file, not of the running service')
  .requiredOption('--in <interface>', 'the interface that the packet arrives on')
  .requiredOption('--out <interface>', 'the interface that it leaves by')
  .requiredOption('--src <address>', 'its source, as seen inside NAT')
  .requiredOption('--dst <address>', 'its destination, as seen inside NAT')
  .requiredOption('--protocol <protocol>', 'a name or a number')
  .option('--src-port <port>', 'a name or a number; without it, no src-port matches')
  .option('--dst-port <port>', 'a name or a number; without it, no dst-port matches')
  .option('--dscp <dscp>', 'a name or a number (default: 0)')
  .addOption(new Option('--tos <octet>', 'the whole ToS octet, in place of --dscp').conflicts('dscp'))
  .option('--vlan <number>', 'its VLAN')
  .addOption(json())
  .action(async (options: Question & { config?: string }) =>
    (await import('./commands/trace.ts')).tracePacket(withGlobals(options)),
  );

// A reader such as `head` may stop early, and the service must outlive whoever reads its log.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (errorCode(error) !== 'EPIPE' && errorCode(error) !== 'EIO') process.exitCode = EXIT.failed;
  });
}

program.parseAsync().catch((error: unknown) => {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT.usage;
    return;
  }
  const isExpected = isRefusal(error) || errorCode(error) !== undefined || !(error instanceof Error);
  tell([`weir: ${isExpected ? printable(explain(error)) : `internal error: ${String(error.stack)}`}`]);
  process.exitCode = EXIT.failed;
});
