import { Option } from 'commander';
import { LINE_KINDS, parseLineKind, parseLineRate } from '../../config/starter-lines.ts';
import type { SetupOptions } from '../commands/setup.ts';
import { command, committing, parsedBy, withGlobals } from './program.ts';

committing(
  command(
    'setup',
    "ask for the line's rates, and commit a starting policy",
    'sudo weir setup',
    'sudo weir setup --download 100mbit --upload 20mbit --line cable --yes',
  )
    .option('--download <rate>', "the line's rate towards the gateway", parsedBy(parseLineRate))
    .option('--upload <rate>', 'its rate away from the gateway', parsedBy(parseLineRate))
    .option('--interface <name>', 'the one that faces the line (default: found by zones and routes)')
    .option('--line <kind>', LINE_KINDS.join(', '), parsedBy(parseLineKind))
    .option('--yes', 'commit without asking, even if that replaces classes')
    .addOption(
      new Option('--print', 'write the policy as YAML; needs no service').conflicts(['comment', 'confirm', 'dryRun']),
    ),
).action(async (options: SetupOptions) => (await import('../commands/setup.ts')).setup(withGlobals(options)));
