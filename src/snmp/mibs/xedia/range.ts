// XtmRange: a set that a SET adds to, deletes from or clears. What it does not touch stays as it was written.
import { covers, intersect, subtract, union, type Range, type Ranges } from '../../../net/ranges.ts';
import { Refusal } from '../../../net/refusal.ts';

export interface Vocabulary {
  /** Throws a `Refusal` for an item that means nothing. */
  readonly parse: (item: string) => Ranges;
  readonly spell: (range: Range) => string;
  /** Whether an item is a name that must stay one: that of a network, or of several values. */
  readonly isSymbol: (item: string) => boolean;
  /** The item that stands for everything, if there is one. */
  readonly any?: RegExp;
}

const MORE = ',...';

/** Sorted and merged, after the symbols. A range that an item spells exactly keeps that spelling. */
function spellAll(
  symbols: readonly string[],
  values: Ranges,
  known: readonly string[],
  { parse, spell, isSymbol }: Vocabulary,
): string[] {
  const spellings = new Map(known.filter((it) => !isSymbol(it)).map((it) => [spell(parse(it)[0] as Range), it]));
  return [...new Set(symbols), ...values.map((it) => spellings.get(spell(it)) ?? spell(it))];
}

/** Returns the items afterwards. None means that everything matches. */
export function changeRange(items: readonly string[], written: string, vocabulary: Vocabulary): string[] {
  const { parse, isSymbol, any } = vocabulary;
  if (written.trim() === '') return [];
  const known = [...items];
  let symbols = items.filter(isSymbol);
  let values = union(items.filter((it) => !isSymbol(it)).flatMap(parse));
  for (const part of written.split(',').map((it) => it.trim())) {
    const [isDeletion, item] = [part.startsWith('-'), part.replace(/^-\s*/, '')];
    if (item === '') throw new Refusal('an item of the range is empty', 'remove the spare comma');
    const set = union(parse(item));
    if (isDeletion) {
      const opened = symbols.filter((it) => it === item || intersect(union(parse(it)), set).length > 0);
      symbols = symbols.filter((it) => !opened.includes(it));
      values = subtract(union([...values, ...opened.flatMap(parse)]), set);
    } else if (any?.test(item)) {
      [symbols, values] = [[], []];
    } else if (isSymbol(item)) {
      symbols.push(item);
    } else if (!covers(values, set)) {
      known.push(item);
      values = union([...values, ...set]);
    }
  }
  return spellAll(symbols, values, known, vocabulary);
}

/** As many whole items as fit. */
export function spellRange(items: readonly string[], mostOctets: number): string {
  let [text, fitting] = ['', ''];
  for (const item of items) {
    text += text === '' ? item : `,${item}`;
    const octets = Buffer.byteLength(text);
    if (octets > mostOctets) return fitting + MORE;
    if (octets + MORE.length <= mostOctets) fitting = text;
  }
  return text;
}
