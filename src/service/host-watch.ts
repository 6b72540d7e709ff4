// Follows the addresses of the hosts that matches name by MAC address.
import { watch } from '../kernel/changes.ts';
import { readNeighbours } from '../kernel/neighbours.ts';
import { compare, contains, type Ranges } from '../net/ranges.ts';
import { macsIn, withHosts, type Host } from '../pipeline/hosts.ts';
import type { Pipeline } from '../pipeline/model.ts';

/** A busy network's neighbours change state all the time. */
const SETTLE_MS = 100;

function hostsWith(macs: Ranges): Host[] {
  const hosts = macs.length === 0 ? [] : readNeighbours().filter(({ mac }) => contains(macs, mac));
  return hosts.sort((a, b) => compare(a.address, b.address));
}

const spell = (hosts: readonly Host[]): string => hosts.map(({ mac, address }) => `${mac} ${address}`).join();

export class HostWatch {
  private macs: Ranges = [];
  private seen = '';
  private unwatch: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly changed: () => void) {}

  /** The pipeline with the addresses that its hosts have now. */
  static resolve(pipeline: Pipeline): Pipeline {
    return withHosts(pipeline, hostsWith(macsIn(pipeline)));
  }

  /** Calls back when those of this pipeline's hosts may differ from what was last resolved. */
  follow(pipeline: Pipeline): void {
    const macs = macsIn(pipeline);
    const isNew = macs.length > 0 && this.macs.length === 0;
    this.macs = macs;
    if (macs.length === 0) this.close();
    if (isNew) this.unwatch = watch('neighbours', () => this.lookSoon());
    if (macs.length > 0) this.lookSoon();
  }

  close(): void {
    this.unwatch?.();
    clearTimeout(this.timer);
    this.unwatch = this.timer = undefined;
  }

  private lookSoon(): void {
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      const before = this.seen;
      this.seen = spell(hostsWith(this.macs));
      if (this.seen !== before) this.changed();
    }, SETTLE_MS);
  }
}
