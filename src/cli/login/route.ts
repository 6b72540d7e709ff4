// What the command of an SSH session means: one of `weir`'s own, or a line for the router shell. No Unix shell sees it.
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import { SYSTEM_FLAGS } from '../system-commands.ts';

/** The commands of `weir` that a login may run. */
const OF_PROGRAM = ['apply', 'check', 'compile', 'hash-password', 'import', 'mibs', 'setup', 'shell', 'system', 'top'];
/** The shell has these too, and gets them unless a flag or a leading `weir` says otherwise. */
const OF_BOTH = ['clear', 'compare', 'confirm', 'keep', 'rollback', 'show', 'trace'];
const OF_NO_COMMAND = ['--help', '-h', '--version', '-V'];

const QUOTED = /\\(.)|'([^']*)'|"((?:\\.|[^"\\])*)"/gs;
const WORD = new RegExp(`(?:[^\\s'"\\\\;|]|${QUOTED.source})+`, 'gs');

/** Quotes work as in a Unix shell, and nothing is expanded. None if the line is more than one plain command. */
function argumentsIn(line: string): string[] | undefined {
  const words = line.match(WORD) ?? [];
  if (/[^ \t]/.test(line.replace(WORD, '')) || words.at(-1) === '?') return undefined;
  const unquote = (_: string, escaped?: string, single?: string, double = ''): string =>
    escaped ?? single ?? double.replace(/\\(["\\$`])/g, '$1');
  return words.map((word) => word.replace(QUOTED, unquote));
}

/** Returns the arguments for `weir`, whose commands are `known`. */
export function route(typed: string, known: readonly string[]): string[] {
  const line = typed.trim().replace(/^weir(\s+|$)/, '');
  if (line === '') return ['shell'];
  const args = argumentsIn(line) ?? [];
  const [name = ''] = args;
  if (args.some((word) => /^--state-dir(=|$)/.test(word))) throw new Refusal('a login cannot use --state-dir');
  const isMeant = line !== typed.trim() || args.some((word) => word.startsWith('-'));
  // The shell's `setup` and `system` take words in place of flags.
  const isWordy =
    (name === 'setup' && /^\w/.test(args[1] ?? '')) ||
    (name === 'system' && args.some((word) => Object.hasOwn(SYSTEM_FLAGS, word)));
  if ([...OF_PROGRAM, ...OF_NO_COMMAND, ...(isMeant ? OF_BOTH : [])].includes(name) && !isWordy) return args;
  if (known.includes(name) && ![...OF_PROGRAM, ...OF_BOTH].includes(name)) {
    throw new Refusal(`a login cannot run ${quote(name)}`, '"help" lists the commands');
  }
  return ['shell', `--command=${line}`];
}
