// Decides when the kernel is compared with the running configuration, and says so for as long as that fails.
import { explain } from '../net/refusal.ts';
import type { Log } from './log.ts';

/** How long changes by others may settle, when Weir's own are checked, and when a failed repair is tried again. */
const LOOK_AFTER_MS = { disturbance: 50, ownChange: 2000, failure: 250, mostAfterFailure: 60_000 };

export class Enforcer {
  trouble: string | undefined;
  private next: { at: number; timer: NodeJS.Timeout } | undefined;
  private failures = 0;
  private inDoubt = false;
  private closed = false;

  /** `enforce` corrects the machine. Unless `inDoubt`, it may trust what it has heard of changes. */
  constructor(
    private readonly enforce: (inDoubt: boolean) => Promise<void>,
    private readonly inTurn: (job: () => Promise<void>) => Promise<void>,
    private readonly log: Log,
  ) {}

  /** Someone else has changed the kernel. */
  disturbed(): void {
    this.lookAfter(LOOK_AFTER_MS.disturbance);
  }

  /** Weir has changed the kernel, and could not hear others meanwhile. */
  changed(): void {
    this.inDoubt = true;
    this.lookAfter(LOOK_AFTER_MS.ownChange);
  }

  /** The caller has the turn. Never throws. */
  async repair(inDoubt = true): Promise<void> {
    this.inDoubt = false;
    try {
      await this.enforce(inDoubt);
      this.trouble = undefined;
      this.failures = 0;
    } catch (error) {
      const trouble = `the running configuration is not fully in force: ${explain(error)}`;
      if (this.trouble !== trouble) this.log.error(trouble);
      this.trouble = trouble;
      this.lookAfter(Math.min(LOOK_AFTER_MS.failure * 2 ** this.failures++, LOOK_AFTER_MS.mostAfterFailure));
    }
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.next?.timer);
  }

  private lookAfter(milliseconds: number): void {
    const at = performance.now() + milliseconds;
    if (this.closed || (this.next && this.next.at <= at)) return;
    clearTimeout(this.next?.timer);
    const look = async (): Promise<void> => {
      this.next = undefined;
      if (!this.closed) await this.repair(this.inDoubt || this.failures > 0);
    };
    this.next = { at, timer: setTimeout(() => void this.inTurn(look), milliseconds) };
  }
}
