// The commands that run the service, change it and report on it.
import { Argument, Option, type Command } from 'commander';
import { CONNECTION_FILTERS, CONNECTION_SORTS, TALKER_SORTS } from '../../service/watching/protocol.ts';
import type { ConnectionQuery } from '../../service/watching/protocol.ts';
import type { CommonOptions } from '../client.ts';
import type { ShowOptions } from '../commands/show.ts';
import { parseLevels, parseRevision, REPORT_ALIASES, REPORT_NAMES, type ReportName } from '../report-names.ts';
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

function filtering(self: Command, owners: string): Command {
  for (const [key, [value, help]] of Object.entries(CONNECTION_FILTERS))
    self.option(`--${key} <${value}>`, `${owners}: ${help.toLowerCase().replace(' ip ', ' IP ')}`);
  return self;
}

/** The flags among these that were given, under their own spelling. */
function queryIn(self: Command, ...more: string[]): ConnectionQuery {
  const flags = self.options.filter((it) => [...Object.keys(CONNECTION_FILTERS), ...more].includes(it.name()));
  const values = flags.map((it) => [it.name(), self.getOptionValue(it.attributeName()) as string | undefined] as const);
  return Object.fromEntries(values.filter(([, value]) => value !== undefined));
}

const clearing = command(
  'clear',
  'remove all that Weir put in the kernel, and nothing else; or zero counters, end connections or remove auto classes',
  'sudo weir clear',
  'sudo weir clear counters wan0 voice',
  'sudo weir clear connection --host 192.168.1.23',
);
filtering(clearing, 'connection')
  .addArgument(
    new Argument('[what]', 'only this, which leaves the configuration in force').choices([
      'counters',
      'connection',
      'connections',
      'auto-classes',
    ]),
  )
  .argument('[interface]', 'only this interface\'s; for a connection, its id or "all"')
  .argument('[class]', "only this class's")
  .addOption(json())
  .action(
    async (what: string | undefined, first: string | undefined, name: string | undefined, given: CommonOptions) => {
      const [options, filter] = [withGlobals(given), queryIn(clearing)];
      const [isConnection, [flag]] = [what?.startsWith('connection'), Object.keys(filter)];
      if (!isConnection && flag !== undefined) clearing.error(`--${flag} goes only with "clear connection"`);
      if (isConnection && ((first ?? flag) === undefined || name !== undefined))
        clearing.error('"clear connection" takes one id, "all", or flags such as --host');
      if (what === undefined) return (await import('../commands/clear.ts')).clear(options);
      const parts = await import('../commands/clear-parts.ts');
      if (isConnection)
        await parts.clearConnections(
          first === undefined || first === 'all' ? filter : { ...filter, id: first },
          options,
        );
      else await (what === 'counters' ? parts.clearCounters : parts.clearAutoClasses)(first, name, options);
    },
  );

committing(command('keep', "commit a class's auto classes as ordinary ones", 'sudo weir keep auto-classes wan0 hosts'))
  .addArgument(new Argument('<what>', 'what to keep').choices(['auto-classes']))
  .argument('<interface>', 'the interface of the class')
  .argument('<class>', 'the class that has auto-class')
  .option('--levels <number>', 'only this many levels (default: all)', parsedBy(parseLevels))
  .action(async (_: string, device: string, name: string, options: CommitFlags & { levels?: number }) =>
    (await import('../commands/keep.ts')).saveAutoClasses(device, name, withGlobals(options)),
  );

function reportArgument(): Argument {
  const argument = new Argument('<what>', 'the report').choices(Object.keys(REPORT_NAMES));
  const choose = argument.parseArg?.bind(argument);
  const named = (typed: string): string =>
    Object.entries(REPORT_ALIASES).find(([, aliases]) => aliases.includes(typed))?.[0] ?? typed;
  return argument.argParser((typed, earlier: unknown) => choose?.(named(typed), earlier));
}

const showing = command(
  'show',
  'report on the running service',
  'sudo weir show classes',
  'sudo weir show config > office.yaml',
  'sudo weir show connections --host 192.168.1.23 --sort rate',
)
  .addArgument(reportArgument())
  .addOption(json())
  .addOption(new Option('--set', "config: as the shell's set commands").conflicts(['json', 'csv']))
  .addOption(new Option('--csv', 'classes: as a list that "weir import classes" reads').conflicts('json'))
  .addOption(new Option('--dot', "diffserv: as a graph for Graphviz's dot").conflicts('json'))
  .option('--revision <number>', 'config: of an earlier revision', revision)
  .option('--secrets', 'config: with its secrets in place of their masks');
filtering(showing, 'connections, talkers')
  .option('--sort <order>', `connections: ${CONNECTION_SORTS.join(', ')}; talkers: ${TALKER_SORTS.join(', ')}`)
  .option('--limit <number>', 'connections, talkers: how many, or "all"')
  .action(async (what: ReportName, options: ShowOptions, self: Command) => {
    const owners = { set: 'config', revision: 'config', secrets: 'config', csv: 'classes', dot: 'diffserv' } as const;
    for (const [flag, owner] of Object.entries(owners)) {
      if (flag in options && what !== owner) self.error(`--${flag} goes only with "show ${owner}"`);
    }
    const query = queryIn(self, 'sort', 'limit');
    for (const flag of what === 'connections' || what === 'talkers' ? [] : Object.keys(query))
      self.error(`--${flag} goes only with "show connections" and "show talkers"`);
    await (await import('../commands/show.ts')).show(what, { ...withGlobals(options), query });
  });
