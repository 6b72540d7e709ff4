// The list that `?` prints.
import { quoteWord } from '../../config/statements.ts';
import { printable } from '../../net/text.ts';
import { widthOf } from '../table.ts';
import type { Offer } from './reader.ts';

const INDENT = '  ';
/** A longer word has its help on the next line. */
const MAX_WORD_COLUMNS = 22;
const MAX_HELP_CHARACTERS = 300;

function wrap(text: string, columns: number): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ')) {
    const joined = `${lines.at(-1) ?? ''} ${word}`;
    if (lines.length > 0 && widthOf(joined) <= columns) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

/** Words that need no help share their lines. */
function inColumns(words: readonly string[], columns: number): string[] {
  const width = words.reduce((widest, word) => Math.max(widest, widthOf(word)), 0) + INDENT.length;
  const across = Math.max(Math.floor((columns - 1) / width), 1);
  return Array.from({ length: Math.ceil(words.length / across) }, (_, row) => {
    const cells = words.slice(row * across, (row + 1) * across);
    return (INDENT + cells.map((word) => word + ' '.repeat(width - widthOf(word))).join('')).trimEnd();
  });
}

/** What to type comes first, then the words by the alphabet. */
export function drawOffers(offers: readonly Offer[], columns: number): string[] {
  const rank = ({ word, is }: Offer): string => (is !== 'hint' ? `1${word}` : word.startsWith('<') ? '0' : '2');
  const rows = offers
    .toSorted((a, b) => Number(rank(a) > rank(b)) - Number(rank(a) < rank(b)))
    .map(({ word, help = '', is }) => ({
      word: printable(is === 'hint' ? word : quoteWord(word)),
      help: printable(help.length > MAX_HELP_CHARACTERS ? `${help.slice(0, MAX_HELP_CHARACTERS)}...` : help),
    }));
  const widths = rows.map(({ word }) => widthOf(word)).filter((it) => it <= MAX_WORD_COLUMNS);
  const width = widths.reduce((a, b) => Math.max(a, b), INDENT.length);
  const margin = ' '.repeat(width + 2 * INDENT.length);
  const bare = rows.flatMap(({ word, help }) => (help === '' ? word : []));
  const explained = rows.flatMap(({ word, help }) => {
    if (help === '') return [];
    const lines = wrap(help, columns - 1 - margin.length).map((line) => margin + line);
    if (widthOf(word) > width) return [INDENT + word, ...lines];
    return lines.with(0, INDENT + word + (lines[0] ?? '').slice(INDENT.length + widthOf(word)));
  });
  return [...explained, ...inColumns(bare, columns)];
}
