import { Option } from 'commander';
import { Refusal } from '../../net/refusal.ts';
import type { TopOptions } from '../commands/top.ts';
import { SORT_NAMES } from '../top/sort-names.ts';
import { command, json, parsedBy, withGlobals } from './program.ts';

function parseInterval(text: string): number {
  const seconds = Number(/^([\d.]+)s?$/.exec(text)?.[1]);
  if (seconds >= 0.1 && seconds <= 3600) return seconds;
  throw new Refusal('Give a number of seconds from 0.1 to 3600.');
}

command('top', 'watch the class trees live', 'sudo weir top', 'sudo weir top --flat --sort drops --once | head')
  .option('--interval <seconds>', 'the time between readings (default: 1)', parsedBy(parseInterval))
  .addOption(new Option('--sort <column>', 'the order of siblings (default: tree)').choices(SORT_NAMES))
  .option('--filter <text>', 'only classes with this in their name or description')
  .option('--flat', 'list the leaves side by side, whatever their parents')
  .option('--once', 'print one snapshot, as when there is no terminal')
  .addOption(json())
  .action(async (options: TopOptions) => {
    await (await import('../commands/top.ts')).top(withGlobals(options));
    // A poll of a service that hangs would keep the process alive.
    if (process.stdout.isTTY) process.exit();
  });
