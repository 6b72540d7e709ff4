import { Command, InvalidArgumentError, Option } from 'commander';
import { parseDuration } from '../../net/duration.ts';
import { explain } from '../../net/refusal.ts';
import { VERSION } from '../../net/version.ts';
import type { CommonOptions } from '../client.ts';

export const program = new Command('weir')
  .description('Weir shapes the traffic through a Linux gateway.')
  .version(VERSION)
  .option('--state-dir <dir>', "the service's directory (default: $WEIR_STATE_DIR, else /var/lib/weir)")
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: (text, write) => write(`weir: ${text.replace(/^error: /, '')}`) })
  .showHelpAfterError('Add --help for usage.')
  .addHelpText('after', '\nExample:\n  weir check office.yaml && sudo weir run --config office.yaml')
  .exitOverride();

export function command(usage: string, description: string, ...examples: string[]): Command {
  const heading = examples.length > 1 ? 'Examples' : 'Example';
  return program
    .command(usage)
    .description(description)
    .addHelpText('after', `\n${heading}:\n${examples.map((example) => `  ${example}`).join('\n')}`);
}

/** A command's options, with those that may come before its name. */
export const withGlobals = <Options extends object>(options: Options): Options & CommonOptions => ({
  ...program.opts(),
  ...options,
});

export const json = (): Option => new Option('--json', 'print JSON');
export const FILE = 'a configuration in YAML or JSON; - reads standard input';

/** Turns a parser's refusal into wrong usage. */
export function parsedBy<T>(parse: (text: string) => T): (text: string) => T {
  return (text) => {
    try {
      return parse(text);
    } catch (error) {
      throw new InvalidArgumentError(explain(error));
    }
  };
}

export interface CommitFlags extends CommonOptions {
  readonly comment?: string;
  /** In seconds. */
  readonly confirm?: number;
  readonly dryRun?: boolean;
}

/** Adds the options of every command that commits. */
export function committing(it: Command): Command {
  return it
    .option('--comment <text>', 'a note for the history')
    .option(
      '--confirm <time>',
      'undo it unless "weir confirm" follows within this time, such as 60s',
      parsedBy(parseDuration),
    )
    .option('--dry-run', "print the changes and the kernel's steps, and change nothing")
    .addOption(json());
}
