// Draws with nothing but text, backspace and return, so that any terminal will do. A line that is too long scrolls
// sideways while it is edited, and only what has changed is sent: a serial line is slow.
import { widthOf } from '../../table.ts';

/** For a terminal that does not know its own, as on a serial line. */
export const USUAL_SIZE = { columns: 80, rows: 24 } as const;
const LEAST_COLUMNS = 12;
const MORE = '$';

export interface Output {
  readonly columns?: number;
  readonly rows?: number;
  write(text: string): unknown;
}

const charactersOf = (text: string): string[] => text.match(/\P{M}\p{M}*|\p{M}+/gu) ?? [];
const widthOfAll = (characters: readonly string[]): number => characters.reduce((sum, it) => sum + widthOf(it), 0);

/** How many of `characters` fit in `columns`. */
function fitting(characters: readonly string[], columns: number): number {
  let left = columns;
  const over = characters.findIndex((character) => (left -= widthOf(character)) < 0);
  return over < 0 ? characters.length : over;
}

export class Screen {
  /** The characters on the cursor's row, and how many of them are before it. */
  private shown: readonly string[] = [];
  private cursor = 0;
  /** How many characters have scrolled off to the left. */
  private scrolled = 0;

  constructor(private readonly output: Output) {}

  get columns(): number {
    return Math.max(this.output.columns || USUAL_SIZE.columns, LEAST_COLUMNS);
  }

  get rows(): number {
    return this.output.rows || USUAL_SIZE.rows;
  }

  get isPrompting(): boolean {
    return this.shown.length > 0;
  }

  write(lines: readonly string[]): void {
    if (lines.length > 0) this.output.write(`${lines.join('\n')}\n`);
  }

  /** Shows a line that is being edited, with the cursor between its two parts. */
  showLine(before: string, after = ''): void {
    const [left, right] = [charactersOf(before), charactersOf(after)];
    // The last column is left alone, because terminals differ in when they wrap.
    const room = this.columns - 1;
    const isHidden = left.length <= this.scrolled || widthOfAll(left.slice(this.scrolled)) > room - 2 * MORE.length;
    if (widthOfAll(left) + Math.min(right.length, MORE.length) <= room) this.scrolled = 0;
    else if (isHidden) this.scrolled = left.length - fitting(left.toReversed(), room / 2);
    const head = this.scrolled > 0 ? [MORE, ...left.slice(this.scrolled)] : left;
    const rest = room - widthOfAll(head);
    const tail = widthOfAll(right) > rest ? [...right.slice(0, fitting(right, rest - MORE.length)), MORE] : right;
    this.draw([...head, ...tail], head.length);
  }

  eraseLine(): void {
    this.draw([], 0);
  }

  /** Leaves the whole of `text` on the screen, and goes to the next row. */
  finishLine(text: string): void {
    const characters = charactersOf(text);
    this.draw(characters, characters.length);
    this.output.write('\n');
    [this.shown, this.cursor, this.scrolled] = [[], 0, 0];
  }

  private draw(next: readonly string[], cursor: number): void {
    const { shown } = this;
    const move = (from: number, to: number, over: readonly string[]): string => {
      if (to >= from) return over.slice(from, to).join('');
      return to === 0 ? '\r' : '\b'.repeat(widthOfAll(over.slice(to, from)));
    };
    let same = 0;
    while (same < shown.length && shown[same] === next[same]) same++;
    const padding = Math.max(widthOfAll(shown) - widthOfAll(next), 0);
    const padded = [...next, ...Array<string>(padding).fill(' ')];
    const text =
      same === shown.length && same === next.length
        ? move(this.cursor, cursor, next)
        : move(this.cursor, same, shown) + padded.slice(same).join('') + move(padded.length, cursor, padded);
    if (text !== '') this.output.write(text);
    [this.shown, this.cursor] = [next, cursor];
  }
}
