import { Refusal } from '../../net/refusal.ts';
import { printable } from '../../net/text.ts';
import { readCommand } from './command-table.ts';
import type { Emit, Lines } from './command.ts';
import { explainNext } from './completion.ts';
import { readPipes } from './pipes.ts';
import { Reader } from './reader.ts';
import type { Session } from './session.ts';
import { commandsIn, isSign, split } from './words.ts';

/** Runs the commands of one line, and throws at the first that fails. None runs before all its words are understood. */
export async function execute(session: Session, line: string): Promise<void> {
  const { words, within } = split(line);
  if (within === 'quotes') throw new Refusal('a quote is not closed');
  for (const command of commandsIn(words)) {
    const last = command.at(-1);
    if (last === undefined || session.hasEnded) continue;
    if (isSign(last, '?')) {
      await session.learnNames();
      await session.console.print(explainNext(line.slice(0, last.start), session.scope), true);
      continue;
    }
    const reader = new Reader(command);
    const { forms, run } = readCommand(reader, session.scope);
    const { form, filters, paged, sums } = readPipes(reader, forms);
    const filtered = (lines: Lines): Lines =>
      filters.reduce<Lines>((kept, filter) => filter(kept), lines.map(printable));
    const held: Lines[] = [];
    const emit: Emit = (lines) => (sums ? void held.push(lines) : session.console.print(filtered(lines), false));
    const result = await run(form ?? (session.options.json && forms?.includes('json') ? 'json' : 'text'), emit);
    await session.console.print(filtered(held.flat().concat(result)), paged);
  }
}

/** For the end of a session. */
export function warnOfLoss(session: Session): void {
  if (session.candidate?.changes().length) session.console.tell(['warning: the uncommitted changes are discarded']);
}
