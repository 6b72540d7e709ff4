// `npm run test:vm`: runs any tests, or any command, in Debian 13's kernel.
import { runInGuest } from '../vm/guest.ts';
import { handedOn, runInFullKernel } from './runs.ts';
import { selectFiles, testCommand, type RunOptions } from './selection.ts';
import { conclude, sumTallies } from './tally.ts';

// All that follows --exec belongs to the program, options included.
const execAt = process.argv.indexOf('--exec');
const command = testCommand('npm run test:vm --')
  .option('--exec <program...>', 'run a command instead of tests; it takes all the remaining arguments')
  .parse(execAt < 0 ? process.argv : process.argv.slice(0, execAt + 2));
const options = command.opts<RunOptions>();

if (execAt >= 0) {
  if (command.args.length > 0 || options.testNamePattern) command.error('error: give either tests or --exec, not both');
  const program = process.argv.slice(execAt + 1);
  process.exitCode = (await runInGuest(program, { env: handedOn(), timeoutSeconds: options.timeout })).status;
} else {
  const files = selectFiles(command.args, ['full-kernel']);
  process.exitCode = conclude(sumTallies(files.length > 0 ? [await runInFullKernel(files, options)] : []));
}
