// One line as it is being typed, with the Emacs keys that routers have.
import { isPrintable } from '../../../net/text.ts';
import { control } from './keys.ts';

/** A character with the accents on it. */
const FIRST = /^[^]\p{M}*/u;

function lastCharacter(text: string): string {
  return /\P{M}?\p{M}*$/u.exec(text.slice(-16))?.[0] ?? '';
}

const firstCharacter = (text: string): string => FIRST.exec(text)?.[0] ?? '';
const firstWord = (text: string): string => /^ *[^ ]*/.exec(text)?.[0] ?? '';
const lastWord = (text: string): string => text.slice(text.trimEnd().lastIndexOf(' ') + 1);

export class LineEditor {
  /** The text on each side of the cursor. */
  before = '';
  after = '';
  private cut = '';
  /** The place in the history that is shown, and what was typed before it was called up. */
  private recalled: number;
  private typed = '';

  constructor(private readonly history: readonly string[]) {
    this.recalled = history.length;
  }

  get text(): string {
    return this.before + this.after;
  }

  replaceBefore(text: string): void {
    this.before = text;
    if (text.endsWith(' ')) this.after = this.after.replace(/^ /, '');
  }

  /** Keys that mean nothing here, Ctrl-Z among them, are ignored. */
  press(key: string): void {
    const { before, after } = this;
    const is = (letter: string, name?: string): boolean => key === control(letter) || key === name;
    if (key.length <= 2 && key !== 'up' && isPrintable(key)) this.before += key;
    else if (is('b', 'left')) this.moveTo(before.length - lastCharacter(before).length);
    else if (is('f', 'right')) this.moveTo(before.length + firstCharacter(after).length);
    else if (key === 'word-left') this.moveTo(before.length - lastWord(before).length);
    else if (key === 'word-right') this.moveTo(before.length + firstWord(after).length);
    else if (is('a', 'home')) this.moveTo(0);
    else if (is('e', 'end')) this.moveTo(this.text.length);
    else if (is('h', '\x7f')) this.remove(lastCharacter(before), '');
    else if (is('d', 'delete')) this.remove('', firstCharacter(after));
    else if (is('w')) this.cut = this.remove(lastWord(before), '');
    else if (key === 'delete-word') this.cut = this.remove('', firstWord(after));
    else if (is('u')) this.cut = this.remove(before, '');
    else if (is('k')) this.cut = this.remove('', after);
    else if (is('x')) this.cut = this.remove(before, after);
    else if (is('y')) this.before += this.cut;
    else if (is('p', 'up')) this.recall(this.recalled - 1);
    else if (is('n', 'down')) this.recall(this.recalled + 1);
    else if (is('r')) this.search();
  }

  private moveTo(at: number): void {
    const { text } = this;
    [this.before, this.after] = [text.slice(0, at), text.slice(at)];
  }

  private remove(left: string, right: string): string {
    this.before = this.before.slice(0, this.before.length - left.length);
    this.after = this.after.slice(right.length);
    return left + right;
  }

  private recall(at: number): void {
    if (at < 0 || at > this.history.length) return;
    if (this.recalled === this.history.length) this.typed = this.text;
    this.recalled = at;
    [this.before, this.after] = [this.history[at] ?? this.typed, ''];
  }

  /** Goes back to the next line that holds what was typed. */
  private search(): void {
    const wanted = this.recalled === this.history.length ? this.text : this.typed;
    this.recall(this.history.findLastIndex((line, at) => at < this.recalled && line.includes(wanted)));
  }
}
