// The commands of each mode.
import { Refusal } from '../../net/refusal.ts';
import { quietly, type Action, type Command, type Scope } from './command.ts';
import { keep } from './commands/auto-classes.ts';
import { commit, confirm, discard, update } from './commands/commit.ts';
import { copy, insert, remove, rename, set } from './commands/edit.ts';
import { load, save } from './commands/files.ts';
import { configure, edit, exitConfigure, exitShell, up } from './commands/levels.ts';
import { clear, liveView, trace } from './commands/operate.ts';
import { password } from './commands/password.ts';
import { compare, loadRevision, rollback } from './commands/revisions.ts';
import { setup, unlessSet } from './commands/setup.ts';
import { showCandidate, showReport } from './commands/show.ts';
import { system } from './commands/system.ts';
import { capture, ping, traceroute } from './commands/tools.ts';
import { drawOffers } from './offers.ts';
import { matching, type Reader } from './reader.ts';

const help: Command = {
  word: 'help',
  help: 'List the commands',
  parse: (_, { session }) => ({
    forms: [],
    run: () => [
      ...drawOffers(session.candidate ? CONFIGURE : OPERATIONAL, session.console.columns),
      '',
      'Type ? anywhere to see what may follow, and Tab to complete a word.',
    ],
  }),
};

const run: Command = {
  word: 'run',
  help: 'Run a command of operational mode',
  parse(reader, { session }) {
    const commands = OPERATIONAL.filter((it) => it !== configure && it !== exitShell && it !== help);
    return reader.keyword('command', commands).parse(reader, session.operationalScope);
  },
};

const top: Command = {
  word: 'top',
  help: 'Go to the top level, or run one command there',
  parse(reader, scope) {
    const command = reader.optionalKeyword('command', [copy, remove, edit, insert, rename, set, showCandidate]);
    return command?.parse(reader, { ...scope, level: [] }) ?? quietly(() => (scope.session.levels = []));
  },
};

const EITHER_MODE = [compare, confirm, help, save];

const OPERATIONAL: readonly Command[] = [
  ...EITHER_MODE,
  capture,
  clear,
  configure,
  exitShell,
  keep,
  liveView,
  password,
  ping,
  rollback,
  setup,
  showReport,
  system,
  trace,
  traceroute,
];

// prettier-ignore
const CONFIGURE: readonly Command[] = [
  ...EITHER_MODE, commit, copy, discard, edit, exitConfigure, insert, load, loadRevision, remove, rename, run, set,
  showCandidate, top, up, update,
];

export function readCommand(reader: Reader, scope: Scope): Action {
  const isConfiguring = scope.session.candidate !== undefined;
  const [here, there] = isConfiguring ? [CONFIGURE, OPERATIONAL] : [OPERATIONAL, CONFIGURE];
  if (isConfiguring && ['conf', configure.word].includes(reader.peek()?.text ?? '')) {
    throw new Refusal('this is configure mode already');
  }
  const advise = (typed: string): string | undefined => {
    if (matching(typed, there).length === 0) return undefined;
    return isConfiguring ? 'put "run" before it' : 'enter "configure" first';
  };
  return reader.keyword('command', unlessSet(reader, here), advise).parse(reader, scope);
}
