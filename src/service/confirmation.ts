// The commit that is undone unless someone confirms it. Its deadline is kept in the machine's uptime, so that a step of
// the clock cannot move it. A reboot ends the wait: that is how an operator who is locked out gets back in.
import { readFileSync, rmSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { errorCode, explain, Refusal } from '../net/refusal.ts';
import { bootId, stage, syncFolderOf, type Staged } from '../kernel/files.ts';
import type { Log } from './log.ts';
import type { Unconfirmed } from './protocol.ts';

const FORMAT = 1;
const WAIT_SECONDS = { least: 1, most: 24 * 3600 };

type Waiting = Omit<Unconfirmed, 'secondsLeft'>;

interface Stored extends Waiting {
  readonly format: number;
  readonly boot: string;
  readonly deadline: number;
}

export function checkWait(seconds: number | undefined): void {
  if (seconds === undefined || (seconds >= WAIT_SECONDS.least && seconds <= WAIT_SECONDS.most)) return;
  throw new Refusal(`a commit can wait for confirmation from ${WAIT_SECONDS.least} s to ${WAIT_SECONDS.most / 3600} h`);
}

export class Confirmation {
  private readonly path: string;
  private state: (Waiting & { deadline: number }) | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    storeDir: string,
    private readonly expired: () => void,
  ) {
    this.path = join(storeDir, 'unconfirmed.json');
  }

  get waiting(): Unconfirmed | undefined {
    if (this.state === undefined) return undefined;
    const { revision, author, returnsTo, deadline } = this.state;
    return { revision, author, returnsTo, secondsLeft: Math.max(0, Math.ceil(deadline - uptime())) };
  }

  /** Goes on with the wait of an earlier run, unless a crash left it behind or ahead of the running revision. */
  resume(running: number, log: Log): void {
    try {
      const { format, boot, deadline, ...waiting } = JSON.parse(readFileSync(this.path, 'utf8')) as Stored;
      if (format !== FORMAT || running <= waiting.returnsTo || running > waiting.revision) this.settle();
      else this.wait({ ...waiting, revision: running }, boot === bootId() ? deadline : 0);
    } catch (error) {
      if (errorCode(error) !== 'ENOENT') log.error(`cannot tell whether a commit is unconfirmed: ${explain(error)}`);
    }
  }

  /** Reserves the room on the disk. The time runs from publishing. */
  stage(waiting: Waiting, seconds: number): Staged {
    const content = (deadline: number): string =>
      JSON.stringify({ format: FORMAT, boot: bootId(), deadline, ...waiting } satisfies Stored);
    const staged = stage(this.path, content(uptime() + seconds));
    const publish = (): void => {
      const deadline = uptime() + seconds;
      stage(this.path, content(deadline)).publish();
      this.wait(waiting, deadline);
    };
    return { ...staged, publish };
  }

  /** Ends the wait for good. It needs no free space. */
  settle(): void {
    rmSync(this.path, { force: true });
    if (this.state !== undefined) syncFolderOf(this.path);
    this.stop();
  }

  /** Ends the wait for this run only. */
  stop(): void {
    clearTimeout(this.timer);
    this.state = undefined;
  }

  private wait(waiting: Waiting, deadline: number): void {
    clearTimeout(this.timer);
    this.state = { ...waiting, deadline };
    // Uptime is read in hundredths of a second.
    this.timer = setTimeout(this.expired, Math.max(0, deadline - uptime()) * 1000 + 20);
  }
}
