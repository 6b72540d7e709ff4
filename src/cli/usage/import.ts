import { Argument, Option } from 'commander';
import type { ImportOptions } from '../../config/subscribers/import.ts';
import { command, committing, withGlobals, type CommitFlags } from './program.ts';

committing(
  command(
    'import',
    'make classes of a subscriber list, in one commit',
    'sudo weir import classes subscribers.csv --interface wan0 --dry-run',
  )
    .addArgument(new Argument('<what>', 'what the file lists').choices(['classes']))
    .argument(
      '<file>',
      'CSV with the columns name, parent, addresses, down, up, down-max and up-max; - reads standard input',
    )
    .option('--interface <name>', 'for rows that name none (default: the only one with classes)')
    .option('--lan', 'the interface faces the subscribers, so its output is their download')
    .option('--prune', 'delete the classes that the file leaves out')
    .addOption(new Option('--unit <unit>', 'of rates that have none').choices(['bit', 'kbit', 'mbit', 'gbit']))
    .addOption(new Option('--decimal <mark>', 'settles numbers such as 1,500').choices(['point', 'comma'])),
).action(async (_what: string, file: string, options: CommitFlags & ImportOptions) =>
  (await import('../commands/import.ts')).importClasses(file, withGlobals(options)),
);
