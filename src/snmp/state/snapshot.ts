export const SNAPSHOT_MS = 1000;
/** Reading the kernel may take one part in this many of the service's time. */
const DUTY = 20;

/** A reading of the kernel. */
export class Snapshot<T> {
  private last: { readonly value: T; readonly at: number } | undefined;
  private costsMs = [0, 0];
  private restMs = 0;

  constructor(private readonly read: (earlier: T | undefined) => T) {}

  get(mostAgeMs = SNAPSHOT_MS): T {
    const now = performance.now();
    if (this.last && now - this.last.at < Math.max(mostAgeMs, this.restMs)) return this.last.value;
    return this.renew();
  }

  renew(): T {
    const began = performance.now();
    const value = this.read(this.last?.value);
    this.last = { value, at: performance.now() };
    // One slow reading may be the machine's fault.
    this.costsMs = [this.last.at - began, this.costsMs[0] ?? 0];
    this.restMs = DUTY * Math.min(...this.costsMs);
    return value;
  }
}
