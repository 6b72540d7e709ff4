import { bar, formatDelay } from './lab-text.ts';
import { hasUnicode, tell } from './terminal.ts';

const REDRAW_MS = 100;
const BAR_WIDTH = 20;
const CLEAR_LINE = '\r\x1b[K';

/** One round's line on standard error. A terminal sees it move; a log gets only the title and the outcome. */
export class RoundProgress {
  private readonly timer: NodeJS.Timeout | undefined;
  private startedAt: number | undefined;
  private delayMs: number | undefined;

  constructor(
    private readonly title: string,
    private readonly seconds: number,
  ) {
    if (process.stderr.isTTY && process.env.TERM !== 'dumb') this.timer = setInterval(() => this.draw(), REDRAW_MS);
    else tell([`${title} sending traffic for ${seconds} s`]);
  }

  started(): void {
    this.startedAt = performance.now();
  }

  delay(ms: number): void {
    this.delayMs = ms;
  }

  private draw(): void {
    const share = this.startedAt === undefined ? 0 : (performance.now() - this.startedAt) / 1000 / this.seconds;
    const now = this.delayMs === undefined ? '' : `voice delay ${formatDelay(this.delayMs)}`;
    const state = this.startedAt === undefined ? 'building the network' : now;
    const line = `${this.title} [${bar(share, BAR_WIDTH, hasUnicode()).padEnd(BAR_WIDTH)}] ${state}`;
    // A line that wraps could not be drawn over.
    process.stderr.write(CLEAR_LINE + line.slice(0, (process.stderr.columns || Infinity) - 1));
  }

  /** Replaces the moving line with the outcome, or with nothing. */
  end(outcome?: string): void {
    clearInterval(this.timer);
    if (this.timer) process.stderr.write(CLEAR_LINE);
    if (outcome !== undefined) tell([`${this.title} ${outcome}`]);
  }
}
