// What commands read their words from. Wherever the words run out it notes what could have come next, so one parser
// serves for running a command, completing it and explaining it.
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import { isSign, type Word } from './words.ts';

export interface Offer {
  readonly word: string;
  readonly help?: string | undefined;
  /** Other routers' words for it. They are not listed. */
  readonly aliases?: readonly string[];
  /** Of the keywords that an abbreviation fits, only those of the lowest count, so that scripts keep working. */
  readonly generation?: number | undefined;
  /** A `hint` such as `<rate>` is shown but never typed; a `stem`, such as a folder, is not a whole word yet. */
  readonly is?: 'hint' | 'stem';
}

/** Worked out only when someone asks for completion. */
export type Offers = (typed: string) => readonly Offer[];

export const hint = (word: string, help?: string): Offer => ({ word: `<${word}>`, help, is: 'hint' });

/** The keywords that `typed` spells out, or else those that it begins. */
export function matching<Keyword extends Offer>(typed: string, keywords: readonly Keyword[]): Keyword[] {
  const text = typed.toLowerCase();
  const exact = keywords.find(({ word }) => word === text) ?? keywords.find(({ aliases }) => aliases?.includes(text));
  if (exact !== undefined) return [exact];
  if (text === '') return [];
  const begun = keywords.filter(({ word }) => word.startsWith(text));
  if (begun.length === 0) return keywords.filter(({ aliases }) => aliases?.some((it) => it.startsWith(text)));
  const earliest = Math.min(...begun.map(({ generation = 0 }) => generation));
  return begun.filter(({ generation = 0 }) => generation === earliest);
}

function anyOf(keywords: readonly Offer[]): string {
  const words = keywords.map(({ word }) => word);
  return words.length > 1 ? `${words.slice(0, -1).join(', ')} or ${words.at(-1) ?? ''}` : words.join();
}

export class Reader {
  /** What could follow the last word. */
  readonly offered: Offers[] = [];
  private at = 0;

  constructor(private readonly words: readonly Word[]) {}

  /** A word that has not been read yet. A pipe ends a command's words. */
  peek(ahead = 0): Word | undefined {
    const word = this.words[this.at + ahead];
    return isSign(word, '|') ? undefined : word;
  }

  hasMore(): boolean {
    return this.peek() !== undefined;
  }

  offer(offers: Offers): void {
    if (this.at === this.words.length) this.offered.push(offers);
  }

  skip(): void {
    this.at++;
  }

  /** Reads a sign, if it comes next. */
  sign(sign: string): boolean {
    const isNext = isSign(this.words[this.at], sign);
    if (isNext) this.skip();
    return isNext;
  }

  /** Reads a name or a value, which is never an abbreviation. */
  text(what: string, offers: Offers): string {
    this.offer(offers);
    const word = this.peek();
    if (word === undefined) throw new Refusal(`the command is incomplete: ${what} must follow`);
    if (word.isSign) throw new Refusal(`expected ${what}, found ${quote(word.text)}`, 'put it in quotes if it is text');
    this.skip();
    return word.text;
  }

  optionalText(what: string, offers: Offers): string | undefined {
    if (this.hasMore()) return this.text(what, offers);
    this.offer(offers);
    return undefined;
  }

  /** Reads one of `keywords`, or enough of it to tell which. `advise` may know better what an unknown word means. */
  keyword<Keyword extends Offer>(
    what: string,
    keywords: readonly Keyword[],
    advise?: (typed: string) => string | undefined,
  ): Keyword {
    this.offer(() => keywords);
    const typed = this.peek()?.text;
    if (typed === undefined) throw new Refusal('the command is incomplete', `add ${anyOf(keywords)}`);
    const found = matching(typed, keywords);
    if (found.length > 1) throw new Refusal(`${quote(typed)} is ambiguous`, `it could be ${anyOf(found)}`);
    if (found[0] === undefined) {
      const words = keywords.map(({ word }) => word);
      const fix = advise?.(typed) ?? didYouMean(typed, words) ?? `use ${anyOf(keywords)}`;
      throw new Refusal(`unknown ${what} ${quote(typed)}`, fix);
    }
    this.skip();
    return found[0];
  }

  optionalKeyword<Keyword extends Offer>(
    what: string,
    keywords: readonly Keyword[],
    advise?: (typed: string) => string | undefined,
  ): Keyword | undefined {
    if (this.hasMore()) return keywords.length > 0 ? this.keyword(what, keywords, advise) : undefined;
    this.offer(() => keywords);
    return undefined;
  }

  /** Reads `keyword` if it comes next and is spelled out. */
  exactly(keyword: Offer): boolean {
    this.offer(() => [keyword]);
    const isNext = [keyword.word, ...(keyword.aliases ?? [])].includes(this.peek()?.text ?? '');
    if (isNext) this.skip();
    return isNext;
  }

  /** Reads keywords in any order, each at most once. The caller reads what belongs to each. */
  *options<Keyword extends Offer>(keywords: readonly Keyword[]): Generator<Keyword> {
    const left = new Set(keywords);
    const advise = (typed: string): string | undefined =>
      matching(typed, keywords).length > 0 ? 'it is given twice' : undefined;
    for (let next; (next = this.optionalKeyword('option', [...left], advise)); left.delete(next)) yield next;
  }

  /** Refuses any word before the next pipe. */
  end(): void {
    const word = this.peek();
    if (word === undefined) return;
    throw new Refusal(`${quote(word.text)} is one word too many`, 'text with spaces needs quotes');
  }
}
