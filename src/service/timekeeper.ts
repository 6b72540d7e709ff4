// Notices when schedules begin and end. It looks at the clock every second rather than setting a timer for the next
// change, because a timer would miss a step of the clock.
import type { Config } from '../config/schema.ts';
import { activeSchedules } from '../config/timing.ts';
import { quote } from '../net/text.ts';
import type { Log } from './log.ts';

const TICK_MS = 1000;

export class Timekeeper {
  private timer: NodeJS.Timeout | undefined;
  private active: ReadonlySet<string> = new Set();

  constructor(
    private readonly config: () => Config,
    private readonly changed: () => Promise<void>,
    private readonly log: Log,
  ) {
    this.wait();
  }

  close(): void {
    clearTimeout(this.timer);
  }

  private wait(): void {
    this.timer = setTimeout(() => this.tick(), TICK_MS - (Date.now() % TICK_MS) + 1);
  }

  private tick(): void {
    this.wait();
    const [before, now] = [this.active, activeSchedules(this.config(), Date.now())];
    if (now === before) return;
    this.active = now;
    for (const name of before) if (!now.has(name)) this.log.info(`schedule ${quote(name)} has ended`);
    for (const name of now) if (!before.has(name)) this.log.info(`schedule ${quote(name)} is active`);
    void this.changed();
  }
}
