// Splits a typed line into words.

export interface Word {
  /** Without its quotes. */
  readonly text: string;
  /** One of `[ ] | ; ?`, outside quotes. */
  readonly isSign: boolean;
  readonly start: number;
  readonly end: number;
}

export interface Line {
  readonly words: readonly Word[];
  /** What the line ends inside. */
  readonly within?: 'quotes' | 'comment';
}

const SIGNS = '[]|;?';
const SPACE = /\s/;

/** Double quotes take backslashes; single quotes, which VyOS prints, hold plain text and open only a word. */
export function split(line: string): Line {
  const words: Word[] = [];
  for (let at = 0; at < line.length;) {
    const [start, first] = [at, line.charAt(at)];
    if (first === '#') return { words, within: 'comment' };
    if (SPACE.test(first)) {
      at++;
    } else if (SIGNS.includes(first)) {
      words.push({ text: first, isSign: true, start, end: ++at });
    } else {
      let [text, quote] = ['', ''];
      for (; at < line.length; at++) {
        const character = line.charAt(at);
        if (quote === '' && (SPACE.test(character) || SIGNS.includes(character))) break;
        if (character === quote) quote = '';
        else if (quote === '' && (character === '"' || (character === "'" && at === start))) quote = character;
        else if (quote === '"' && character === '\\' && at + 1 < line.length) text += line.charAt(++at);
        else text += character;
      }
      words.push({ text, isSign: false, start, end: at });
      if (quote !== '') return { words, within: 'quotes' };
    }
  }
  return { words };
}

export const isSign = (word: Word | undefined, sign: string): boolean => word?.isSign === true && word.text === sign;

/** The commands of a line, which `;` parts. The last may be empty. */
export function commandsIn(words: readonly Word[]): Word[][] {
  const commands: Word[][] = [[]];
  for (const word of words) {
    if (isSign(word, ';')) commands.push([]);
    else commands.at(-1)?.push(word);
  }
  return commands;
}
