// Tab and `?`: what may follow the text before the cursor.
import { quoteWord } from '../../config/statements.ts';
import { explain, isRefusal } from '../../net/refusal.ts';
import { printable, quote } from '../../net/text.ts';
import { readCommand } from './command-table.ts';
import type { Lines, Scope } from './command.ts';
import { drawOffers } from './offers.ts';
import { readPipes } from './pipes.ts';
import { hint, matching, Reader, type Offer } from './reader.ts';
import { commandsIn, split } from './words.ts';

interface Prospect {
  /** Where the word under the cursor starts, and what it holds so far. */
  readonly start: number;
  readonly typed: string;
  readonly offers: readonly Offer[];
  /** Why the earlier words lead nowhere. */
  readonly fault?: string;
}

function look(text: string, scope: Scope): Prospect {
  const { words, within } = split(text);
  if (within === 'comment') return { start: text.length, typed: '', offers: [] };
  const command = commandsIn(words).at(-1) ?? [];
  const last = command.at(-1);
  const begun = last?.end === text.length && !last.isSign ? command.pop() : undefined;
  const [start, typed] = [begun?.start ?? text.length, begun?.text ?? ''];
  const reader = new Reader(command);
  const all: Offer[] = [];
  try {
    readPipes(reader, readCommand(reader, scope).forms);
    all.push(hint('Enter', 'Run the command'));
  } catch (error) {
    if (!isRefusal(error)) throw error;
    if (reader.offered.length === 0) return { start, typed, offers: [], fault: explain(error) };
  }
  const unique = new Map<string, Offer>();
  for (const offer of all.concat(reader.offered.flatMap((offers) => offers(typed)))) {
    if (!unique.has(offer.word)) unique.set(offer.word, offer);
  }
  const offers = [...unique.values()];
  if (typed === '') return { start, typed, offers };
  const real = offers.filter(({ is }) => is !== 'hint');
  const begins = real.filter(({ word }) => word.startsWith(typed));
  const found = begins.length > 0 ? begins : matching(typed, real);
  const hints = offers.filter(({ is, word }) => is === 'hint' && word.startsWith('<') && word !== '<Enter>');
  return { start, typed, offers: found.length > 0 ? found : hints };
}

function sharedStart(words: readonly string[]): string {
  let shared = Array.from(words[0] ?? '');
  for (const word of words) while (!word.startsWith(shared.join(''))) shared = shared.slice(0, -1);
  return shared.join('');
}

/** `text` with as much of its last word as is certain. */
export function complete(text: string, scope: Scope): string {
  const { start, typed, offers } = look(text, scope);
  const real = offers.filter(({ is }) => is !== 'hint');
  // Where the command could also end, or take a value of the user's own, an empty word is not guessed at.
  const isOpen = offers.some(({ word }) => word.startsWith('<') && word !== '<name>');
  const [only] = real;
  if (only === undefined || (typed === '' && isOpen)) return text;
  const before = text.slice(0, start);
  if (real.length === 1 && only.is !== 'stem') return `${before}${quoteWord(only.word)} `;
  const shared = sharedStart(real.map(({ word }) => word));
  if (shared.length <= typed.length) return text;
  const quoted = quoteWord(shared);
  return before + (quoted === shared ? shared : quoted.slice(0, -1));
}

export function explainNext(text: string, scope: Scope): Lines {
  const { typed, offers, fault } = look(text, scope);
  if (fault !== undefined) return [printable(`error: ${fault}`)];
  if (offers.length === 0) return [typed === '' ? 'Nothing may follow.' : `Nothing here starts with ${quote(typed)}.`];
  return ['Possible completions:', ...drawOffers(offers, scope.session.console.columns)];
}
