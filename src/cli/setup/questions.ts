// The questions of setup, for any way of asking.
import {
  guessUnit,
  LINE_KINDS,
  parseLineKind,
  parseLineRate,
  type Line,
  type LineKind,
} from '../../config/starter-lines.ts';
import { formatRate, type BitsPerSecond } from '../../net/rate.ts';
import { explain, isRefusal, Refusal } from '../../net/refusal.ts';
import { printable, quote } from '../../net/text.ts';

export interface Asker {
  /** Throws `cancelled` if no answer will come. */
  ask(prompt: string): Promise<string>;
  tell(lines: readonly string[]): void;
}

/** The answers that came with the command. */
export interface Given {
  readonly download?: BitsPerSecond;
  readonly upload?: BitsPerSecond;
  readonly interface?: string;
  readonly line?: LineKind;
  readonly yes?: boolean;
}

export interface Interfaces {
  readonly likely: readonly string[];
  readonly check: (name: string) => string;
}

export const cancelled = (why = 'setup is cancelled'): Refusal => new Refusal(`${why}; nothing has changed`);

/** Asks until `read` takes the answer. An empty one stands for `usual`. */
async function askUntil<Value>(
  asker: Asker,
  prompt: string,
  read: (answer: string) => Value,
  usual?: string,
): Promise<Value> {
  for (;;) {
    const answer = (await asker.ask(`${prompt} `)).trim() || usual;
    try {
      if (answer !== undefined) return read(answer);
    } catch (error) {
      if (!isRefusal(error)) throw error;
      asker.tell([`  ${printable(explain(error))}`]);
    }
  }
}

function parseYesOrNo(answer: string): boolean {
  if (/^(y|yes|n|no)$/i.test(answer)) return /^y/i.test(answer);
  throw new Refusal(`${quote(answer)} is neither yes nor no`);
}

export const agrees = (asker: Asker, question: string, usual: 'yes' | 'no'): Promise<boolean> =>
  askUntil(asker, `${question} [${usual === 'yes' ? 'Y/n' : 'y/N'}]`, parseYesOrNo, usual);

async function askRate(asker: Asker, prompt: string): Promise<BitsPerSecond> {
  for (;;) {
    const { rate, isGuess } = await askUntil(asker, prompt, (answer) => {
      const guess = guessUnit(answer);
      return { rate: parseLineRate(guess ?? answer), isGuess: guess !== undefined };
    });
    if (!isGuess || (await agrees(asker, `  Do you mean ${formatRate(rate)}?`, 'yes'))) return rate;
    asker.tell(['  Add the unit: kbit, mbit or gbit.']);
  }
}

async function askInterface(asker: Asker, { likely, check }: Interfaces): Promise<string> {
  if (likely.length === 1) return likely[0] as string;
  return askUntil(asker, `Interface to the line${likely.length > 0 ? ` (${likely.join(', ')})` : ''}:`, check);
}

/** Asks for what is not given. A script that gives both rates and needs no consent is not asked for the kind. */
export async function askLine(
  asker: Asker,
  given: Given,
  interfaces: Interfaces,
  needsConsent: boolean,
): Promise<Line> {
  const name =
    given.interface === undefined ? await askInterface(asker, interfaces) : interfaces.check(given.interface);
  const hasRates = given.download !== undefined && given.upload !== undefined;
  if (!hasRates) asker.tell([`Give the rates of the line on ${name}, as the modem or a speed test states them.`]);
  const download = given.download ?? (await askRate(asker, 'Download rate, such as 100mbit:'));
  const upload = given.upload ?? (await askRate(asker, 'Upload rate, such as 20mbit:'));
  let kind = given.line;
  if (kind === undefined && (needsConsent || !hasRates)) {
    asker.tell([`The kinds of line are ${LINE_KINDS.join(', ').replace('ethernet', '$& or fibre')}.`]);
    kind = await askUntil(asker, 'Kind of line [unknown]:', parseLineKind, 'unknown');
  }
  return { interface: name, download, upload, kind: kind ?? 'unknown' };
}
