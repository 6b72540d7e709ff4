import { tell } from '../../terminal.ts';
import type { Lines } from '../command.ts';
import type { Console } from '../session.ts';
import { Keyboard } from './keyboard.ts';
import type { LineEditor } from './line-editor.ts';
import { page } from './pager.ts';
import { Screen } from './screen.ts';

/** A session's console on standard input and output. */
export class Terminal implements Console {
  readonly screen = new Screen(process.stdout);
  readonly keyboard = new Keyboard();
  private redraw: (() => void) | undefined;
  private held: Lines = [];

  get columns(): number {
    return this.screen.columns;
  }

  async print(lines: Lines, paged: boolean): Promise<void> {
    this.redraw = undefined;
    if (paged && process.stdout.isTTY) await page(lines, this.screen, this.keyboard);
    else this.screen.write(lines);
  }

  tell(lines: Lines): void {
    tell(lines);
  }

  wait<Result>(work: Promise<Result>): Promise<Result> {
    return this.keyboard.interruptible(work);
  }

  async lend(use: () => Promise<void>): Promise<void> {
    this.keyboard.release();
    try {
      await use();
    } finally {
      this.keyboard.take();
    }
  }

  prompt(prompt: string, editor: LineEditor): void {
    this.redraw = () => this.screen.showLine(prompt + editor.before, editor.after);
    if (this.held.length > 0) this.screen.eraseLine();
    tell(this.held);
    this.held = [];
    this.redraw();
  }

  /** Writes a message above the line that is being typed, or else before the next prompt. */
  interject(lines: Lines): void {
    if (lines.length === 0) return;
    if (this.redraw === undefined || !this.screen.isPrompting) {
      this.held = [...this.held, ...lines];
      return;
    }
    this.screen.eraseLine();
    tell(lines);
    this.redraw();
  }

  close(): void {
    this.keyboard.release();
  }
}
