// The commands that run the service, change it and report on it.
import { Argument, Option, type Command } from 'commander';
import type { CommonOptions } from '../client.ts';
import type { ShowOptions } from '../commands/show.ts';
import { parseRevision, REPORT_ALIASES, REPORT_NAMES, type ReportName } from '../report-names.ts';
import { command, committing, FILE, json, parsedBy, withGlobals, type CommitFlags } from './program.ts';

const revision = parsedBy(parseRevision);

command('run', 'run the service in the foreground', 'sudo weir run --config office.yaml')
  .option('--config <file>', 'commit this file first, in place of the stored configuration')
  .action(async (options: { config?: string }) => (await import('../commands/run.ts')).run(withGlobals(options)));

committing(
  command(
    'apply',
    'commit a file to the running service',
    'sudo weir apply office.yaml',
    'sudo weir apply office.yaml --confirm 60s',
  ),
)
  .argument('<file>', FILE)
  .action(async (file: string, options: CommitFlags) =>
    (await import('../commands/apply.ts')).apply(file, withGlobals(options)),
  );

command('confirm', 'keep a commit that waits for confirmation', 'sudo weir confirm')
  .addOption(json())
  .action(async (options: CommonOptions) => (await import('../commands/revisions.ts')).confirm(withGlobals(options)));

committing(command('rollback', 'commit an earlier revision again', 'sudo weir rollback 12'))
  .argument('<revision>', 'its number in "weir show history"', revision)
  .action(async (number: number, options: CommitFlags) =>
    (await import('../commands/revisions.ts')).rollback(number, withGlobals(options)),
  );

command('compare', 'show what changed between two revisions', 'sudo weir compare 11 12')
  .argument('<from>', 'a number in "weir show history"', revision)
  .argument('[to]', 'another (default: the running revision)', revision)
  .addOption(json())
  .action(async (from: number, to: number | undefined, options: CommonOptions) =>
    (await import('../commands/revisions.ts')).compare(from, to, withGlobals(options)),
  );

command(
  'clear',
  'remove all that Weir put in the kernel, and nothing else; or zero the counters',
  'sudo weir clear',
  'sudo weir clear counters wan0 voice',
)
  .addArgument(new Argument('[what]', 'zero the counters, and leave the shaping alone').choices(['counters']))
  .argument('[interface]', "only this interface's")
  .argument('[class]', "only this class's")
  .addOption(json())
  .action(
    async (what: string | undefined, device: string | undefined, name: string | undefined, options: CommonOptions) => {
      if (what === undefined) await (await import('../commands/clear.ts')).clear(withGlobals(options));
      else await (await import('../commands/clear-counters.ts')).clearCounters(device, name, withGlobals(options));
    },
  );

function reportArgument(): Argument {
  const argument = new Argument('<what>', 'the report').choices(Object.keys(REPORT_NAMES));
  const choose = argument.parseArg?.bind(argument);
  const named = (typed: string): string =>
    Object.entries(REPORT_ALIASES).find(([, aliases]) => aliases.includes(typed))?.[0] ?? typed;
  return argument.argParser((typed, earlier: unknown) => choose?.(named(typed), earlier));
}

command('show', 'report on the running service', 'sudo weir show classes', 'sudo weir show config > office.yaml')
  .addArgument(reportArgument())
  .addOption(json())
  .addOption(new Option('--set', "config: as the shell's set commands").conflicts(['json', 'csv']))
  .addOption(new Option('--csv', 'classes: as a list that "weir import classes" reads').conflicts('json'))
  .addOption(new Option('--dot', "diffserv: as a graph for Graphviz's dot").conflicts('json'))
  .option('--revision <number>', 'config: of an earlier revision', revision)
  .option('--secrets', 'config: with its secrets in place of their masks')
  .action(async (what: ReportName, options: ShowOptions, self: Command) => {
    const owners = { set: 'config', revision: 'config', secrets: 'config', csv: 'classes', dot: 'diffserv' } as const;
    for (const [flag, owner] of Object.entries(owners)) {
      if (flag in options && what !== owner) self.error(`--${flag} goes only with "show ${owner}"`);
    }
    await (await import('../commands/show.ts')).show(what, withGlobals(options));
  });
