/** A job that is repeated only while it is needed. */
export class Repeater {
  private running: { readonly everyMs: number; readonly timer: NodeJS.Timeout } | undefined;

  constructor(
    private readonly job: () => unknown,
    private readonly failed: (error: unknown) => void,
  ) {}

  get isRunning(): boolean {
    return this.running !== undefined;
  }

  /** Without a time, it stops. With the time that it has, it keeps its pace. */
  repeat(everyMs?: number): void {
    if (everyMs === this.running?.everyMs) return;
    clearInterval(this.running?.timer);
    const run = (): void => void Promise.resolve().then(this.job).catch(this.failed);
    this.running = everyMs === undefined ? undefined : { everyMs, timer: setInterval(run, everyMs) };
  }
}
