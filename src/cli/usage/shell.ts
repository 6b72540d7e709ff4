import type { ShellOptions } from '../commands/shell.ts';
import { command, json, withGlobals } from './program.ts';

command(
  'shell',
  'the router shell; without a terminal it reads commands from standard input',
  'sudo weir shell',
  "sudo weir shell -c 'configure; set cbq wan0 classes voice rate 3mbit; commit'",
)
  .option('-c, --command <commands>', 'run these, parted by ; or new lines, and leave')
  .addOption(json())
  .action(async (options: ShellOptions) => (await import('../commands/shell.ts')).shell(withGlobals(options)));
