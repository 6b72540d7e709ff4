// From what a terminal sends to keys. A key is one character, or the name of a key that sends several.

export const ENTER = '\r';
export const TAB = '\t';
const ESCAPE = '\x1b';
const CONTROL_MASK = 0x1f;

export const control = (letter: string): string => String.fromCharCode(letter.charCodeAt(0) & CONTROL_MASK);

/** By what follows Escape. A VT100 sends `O` in place of `[` in its application mode. */
// prettier-ignore
const SEQUENCES: Readonly<Record<string, string>> = {
  '[A': 'up', '[B': 'down', '[C': 'right', '[D': 'left',
  '[H': 'home', '[1~': 'home', '[7~': 'home', '[F': 'end', '[4~': 'end', '[8~': 'end',
  '[3~': 'delete', '[6~': 'page-down',
  b: 'word-left', '[1;5D': 'word-left', '[1;3D': 'word-left',
  f: 'word-right', '[1;5C': 'word-right', '[1;3C': 'word-right',
  d: 'delete-word', '\x7f': control('w'), '\b': control('w'),
};

/** A serial line delivers a sequence a character at a time, so what is unfinished waits for the next text. */
export class KeyDecoder {
  /** What has followed an Escape so far. */
  private sequence: string | undefined;
  private previous = '';

  decode(text: string): string[] {
    const keys: string[] = [];
    for (const character of text) {
      const key = this.take(character);
      if (key !== undefined) keys.push(key);
      this.previous = character;
    }
    return keys;
  }

  private take(character: string): string | undefined {
    const sequence = this.sequence === undefined ? undefined : (this.sequence + character).replace(/^O/, '[');
    this.sequence = character === ESCAPE ? '' : undefined;
    if (character === ESCAPE) return undefined;
    if (sequence !== undefined) {
      if (Object.hasOwn(SEQUENCES, sequence)) return SEQUENCES[sequence];
      if (/^\[[ -?]*$/.test(sequence)) this.sequence = sequence;
      if (/^\[[ -~]*$/.test(sequence)) return undefined;
    }
    // Lines end with CR, LF or both, and Telnet adds a NUL.
    if (character === '\n') return this.previous === ENTER ? undefined : ENTER;
    return character === '\0' ? undefined : character;
  }
}
