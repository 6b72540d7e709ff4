// Resets both ends of the connections that rules have blocked, a batch at a time.
import type { Entries } from '../../kernel/conntrack.ts';
import type { TcpEnd } from '../../kernel/tcp-reset.ts';
import { addressIn, inverse, portIn } from '../../kernel/tuple.ts';

const MOST_WAITING = 2000;

const endOf = (tuple: Int32Array): TcpEnd => ({
  ...{ src: addressIn(tuple, 'src'), dst: addressIn(tuple, 'dst') },
  ...{ srcPort: portIn(tuple, 'src'), dstPort: portIn(tuple, 'dst'), awaits: undefined },
});

export class Resets {
  private readonly waiting = new Map<string, TcpEnd>();
  private isBusy = false;

  constructor(
    private readonly reset: (ends: readonly TcpEnd[]) => Promise<void>,
    private readonly failed: (error: unknown) => void,
  ) {}

  /** By a forwarded packet. Where nothing is tracked, nothing is translated either. */
  add(tuple: Int32Array, entries: Entries): void {
    if (this.waiting.size >= MOST_WAITING) return;
    const entry = entries.find(tuple);
    for (const it of entry ? [entry.original, entry.reply] : [tuple, inverse(tuple)])
      this.waiting.set(it.join(), endOf(it));
    if (!this.isBusy) void this.run();
  }

  private async run(): Promise<void> {
    this.isBusy = true;
    while (this.waiting.size > 0) {
      const ends = [...this.waiting.values()];
      this.waiting.clear();
      await this.reset(ends).catch(this.failed);
    }
    this.isBusy = false;
  }
}
