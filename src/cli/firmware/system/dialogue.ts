// What the `system` commands ask, show and log.
import { createInterface } from 'node:readline';
import { isatty } from 'node:tty';
import type { Release } from '../../../firmware/places.ts';
import type { Progress } from '../../../firmware/slots.ts';
import { finished, start } from '../../../kernel/program.ts';
import { Refusal } from '../../../net/refusal.ts';
import { printable } from '../../../net/text.ts';
import { author } from '../../author.ts';
import type { SystemRequest } from '../../system-commands.ts';
import type { Box } from './box.ts';

const LOG_PATIENCE_MS = 3000;
const DOTS = 20;

/** "2026-12-21 18:37 UTC". */
export const describeTime = (iso: string): string => printable(`${iso.slice(0, 16).replace('T', ' ')} UTC`);

export const describeRelease = ({ version, built }: Release): string =>
  `Weir ${printable(version)}, built ${describeTime(built)}`;

/** The service keeps the log, so a failure here stops nothing. */
export async function log(box: Box, deed: string): Promise<void> {
  const line = printable(`${author()} ${deed}`);
  const logger = start(box.program('logger'), ['-t', 'weir', '--', line], {
    stdio: 'ignore',
    timeout: LOG_PATIENCE_MS,
  });
  await finished(logger).catch(() => undefined);
}

/** Throws unless the answer is yes. Without a terminal there is nobody to ask. */
export async function ask({ flags }: SystemRequest, question: string): Promise<void> {
  if (flags.includes('yes') || !isatty(0)) return;
  process.stderr.write(`${question} [y/N] `);
  const lines = createInterface({ input: process.stdin, terminal: false });
  const answer = await new Promise<string>((resolve) => lines.once('line', resolve).once('close', () => resolve('')));
  lines.close();
  if (!/^y(es)?$/i.test(answer.trim())) throw new Refusal('cancelled');
}

export function checkNoTerminal({ operand }: SystemRequest, fd: 0 | 1): void {
  if (operand !== '-' || !isatty(fd)) return;
  throw new Refusal(`standard ${fd === 0 ? 'input' : 'output'} is a terminal`, 'name a file, or use ssh without -t');
}

/** Shows each step as a line of dots that only grows, which suits a serial line and a log alike. */
export async function withProgress<T>(work: (progress: Progress) => Promise<T>): Promise<T> {
  let shown = DOTS;
  const endLine = (): void => {
    if (shown < DOTS) process.stderr.write('\n');
  };
  try {
    return await work((step, bytes) => {
      endLine();
      process.stderr.write(step.padEnd(21));
      shown = 0;
      let done = 0;
      return (more) => {
        const due = Math.floor(((done += more) / bytes) * DOTS);
        if (due <= shown) return;
        process.stderr.write('.'.repeat(due - shown) + (due === DOTS ? ` ${Math.ceil(bytes / 1e6)} MB\n` : ''));
        shown = due;
      };
    });
  } finally {
    endLine();
  }
}
