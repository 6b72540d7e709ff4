// Gives resets their turn among the commits, repeats them, and removes their table when they are done.
import { setTimeout as sleep } from 'node:timers/promises';
import { cut, CUT_SECONDS, provoke, removeResetTable, type TcpEnd } from '../../kernel/tcp-reset.ts';
import { pace } from '../../monitor/pace.ts';

/** A segment may be lost, and an end answers only so many SYNs a second. */
const AGAIN_AFTER_MS = [600, 1000];

export class Resetter {
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;

  constructor(
    private readonly inTurn: (job: () => Promise<unknown>) => Promise<unknown>,
    private readonly failed: (error: unknown) => void,
  ) {}

  readonly reset = async (ends: readonly TcpEnd[]): Promise<void> => {
    await this.inTurn(async () => {
      if (this.isClosed) return;
      clearTimeout(this.timer);
      this.timer = setTimeout(() => void this.inTurn(() => this.tidy()).catch(this.failed), 1000 * (CUT_SECONDS + 1));
      await cut(ends);
    });
    if (this.isClosed) return;
    await pace(provoke(ends));
    this.repeat(ends).catch(this.failed);
  };

  /** The caller has the turn. It also removes the table that a killed service has left. */
  async tidy(): Promise<void> {
    clearTimeout(this.timer);
    await removeResetTable();
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.tidy();
  }

  private async repeat(ends: readonly TcpEnd[]): Promise<void> {
    for (const milliseconds of AGAIN_AFTER_MS) {
      await sleep(milliseconds, undefined, { ref: false });
      if (!this.isClosed) await pace(provoke(ends));
    }
  }
}
