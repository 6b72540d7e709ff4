import { count } from '../../net/text.ts';
import type { Log } from '../log.ts';

/** Writes so many lines a second to the log, and then says how many it left out. */
export class Throttle {
  private lines = 0;

  constructor(
    private readonly log: Log,
    private readonly what: string,
    private readonly most: number,
  ) {}

  write(line: () => string): void {
    if (this.lines === 0) setTimeout(() => this.endSecond(), 1000).unref();
    if (++this.lines <= this.most) this.log.info(line());
  }

  private endSecond(): void {
    if (this.lines > this.most) this.log.warning(`${count(this.lines - this.most, this.what)} left out of the log`);
    this.lines = 0;
  }
}
