import { EMPTY_CONFIG } from '../../config/schema.ts';
import { withStarterPolicy } from '../../config/starter.ts';
import { checkInterfaceName } from '../../policy/values.ts';
import { call } from '../client.ts';
import { commitOptions, reportCommit } from '../committing.ts';
import { keyboardAsker, pipeAsker } from '../setup/askers.ts';
import { checkAccepted, runSetup, type Call } from '../setup/dialogue.ts';
import { askLine, type Asker, type Given } from '../setup/questions.ts';
import { Keyboard } from '../shell/terminal/keyboard.ts';
import { Screen } from '../shell/terminal/screen.ts';
import { print, printJson, tell } from '../terminal.ts';
import type { CommitFlags } from '../usage/program.ts';
import { drawConfig } from '../views/config.ts';

export interface SetupOptions extends CommitFlags, Given {
  readonly print?: boolean;
}

/** The terminal is raw only during a question, so that Ctrl-C ends the command at any other time. */
function terminalAsker(): Asker {
  let keyboard: Keyboard | undefined;
  return {
    tell,
    async ask(prompt) {
      keyboard?.take();
      keyboard ??= new Keyboard();
      try {
        return await keyboardAsker(keyboard, new Screen(process.stderr)).ask(prompt);
      } finally {
        keyboard.release();
      }
    },
  };
}

async function printPolicy(asker: Asker, options: SetupOptions): Promise<void> {
  const line = await askLine(asker, options, { likely: [], check: checkInterfaceName }, false);
  const config = withStarterPolicy(EMPTY_CONFIG, line);
  if (options.json) printJson(config);
  else print(drawConfig(config));
}

async function commitPolicy(asker: Asker, options: SetupOptions): Promise<void> {
  const service: Call = (name, argument) => call(options, name, argument);
  const result = await runSetup(service, asker, options, commitOptions('setup', options));
  if (options.json) printJson(result);
  checkAccepted(result);
  await reportCommit(result, options);
}

export async function setup(options: SetupOptions): Promise<void> {
  const asker = process.stdin.isTTY ? terminalAsker() : pipeAsker(process.stdin);
  try {
    await (options.print ? printPolicy : commitPolicy)(asker, options);
  } finally {
    process.stdin.destroy();
  }
}
