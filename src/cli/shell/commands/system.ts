// The firmware's commands. Each but `status` is a process of its own, which has the terminal while it runs.
import { Refusal } from '../../../net/refusal.ts';
import { SYSTEM_COMMANDS, SYSTEM_FLAGS, type SystemFlag } from '../../system-commands.ts';
import { jsonLines, quietly, type Action, type Command } from '../command.ts';
import type { Reader } from '../reader.ts';
import { readFileName } from './files.ts';

const KEYWORDS = SYSTEM_COMMANDS.map(([word, command]) => ({ word, ...command }));

const status: Action = {
  forms: ['json'],
  async run(form) {
    const { drawStatus, readStatus } = await import('../../firmware/system/status.ts');
    return form === 'json' ? jsonLines(readStatus()) : drawStatus(readStatus());
  },
};

function readOperand(reader: Reader, help: string): string {
  if (reader.peek()?.text !== '-') return readFileName(reader, help);
  reader.skip();
  return '-';
}

export const system: Command = {
  word: 'system',
  help: 'Update, back up, reset or restart the firmware',
  parse(reader, { session }) {
    const { word: name, operand: wanted, flags: possible } = reader.keyword('system command', KEYWORDS);
    if (name === 'status') return status;
    const offered = possible.map((word) => ({ word, help: SYSTEM_FLAGS[word], aliases: [`--${word}`] }));
    const flags: SystemFlag[] = [];
    while (wanted && offered.length > 0 && reader.peek()?.text.startsWith('--')) {
      flags.push(reader.keyword('option', offered).word);
    }
    const operand = wanted ? readOperand(reader, wanted.help) : '';
    for (const { word } of reader.options(offered)) flags.push(word);
    return quietly(async () => {
      const readsInput = name === 'shell' || (operand === '-' && name !== 'backup');
      if (readsInput && !process.stdin.isTTY && process.stdin.readableDidRead) {
        throw new Refusal('the shell is reading its commands from standard input', 'give this one as an argument');
      }
      const { delegate } = await import('../../firmware/system/delegate.ts');
      await session.console.lend(() => delegate({ name, operand, flags }));
    });
  },
};
