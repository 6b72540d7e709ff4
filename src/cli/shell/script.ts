// The shell without a terminal: no prompts, and the first error ends it.
import { isUtf8 } from 'node:buffer';
import { createInterface } from 'node:readline';
import { explain, isRefusal, Refusal } from '../../net/refusal.ts';
import type { CommonOptions } from '../client.ts';
import { print, tell } from '../terminal.ts';
import { execute, warnOfLoss } from './execute.ts';
import { Session, type Console } from './session.ts';
import { USUAL_SIZE } from './terminal/screen.ts';

const STREAMS: Console = {
  columns: USUAL_SIZE.columns,
  print,
  tell,
  wait: (work) => work,
  lend: (use) => use(),
};

function textOf(line: Buffer): string {
  if (isUtf8(line) && !line.includes(0)) return line.toString();
  throw new Refusal('this is not UTF-8 text', 'save the commands as UTF-8');
}

/** Each line runs as it arrives, so another program can hold a conversation. */
async function* standardInput(): AsyncGenerator<Buffer> {
  try {
    // Latin-1 keeps the bytes as they are, so that text in another encoding is refused and not garbled.
    const input = process.stdin.setEncoding('latin1');
    for await (const line of createInterface({ input, crlfDelay: Infinity })) yield Buffer.from(line, 'latin1');
  } finally {
    process.stdin.destroy();
  }
}

/** Runs `commands`, or without them standard input. */
export async function runScript(options: CommonOptions, commands?: string): Promise<void> {
  const session = new Session(options, STREAMS);
  const given = commands?.split(/\r?\n/).map((line) => Buffer.from(line));
  let number = 0;
  for await (const line of given ?? standardInput()) {
    number++;
    tell(await session.news());
    try {
      await execute(session, textOf(line));
    } catch (error) {
      throw isRefusal(error) && given?.length !== 1 ? new Refusal(`line ${number}: ${explain(error)}`) : error;
    }
    if (session.hasEnded) break;
  }
  warnOfLoss(session);
}
