// Questions to the gateway's name servers, a few at a time. Nothing ever waits for their answers.
import { Resolver } from 'node:dns/promises';

const AT_ONCE = 16;
const PATIENCE = { timeout: 1500, tries: 2 };

export class Lookups {
  private resolver: { readonly servers: string; readonly it: Resolver } | undefined;
  private readonly waiting: (() => Promise<void>)[] = [];
  private readonly idle: (() => Promise<void>)[] = [];
  private running = 0;

  constructor(
    private readonly nameServers: () => readonly string[],
    private readonly failed: (error: unknown) => void,
  ) {}

  /** A job that `canWait` gives way to all others. */
  ask(job: (resolver: Resolver) => Promise<void>, { canWait = false } = {}): void {
    (canWait ? this.idle : this.waiting).push(() => job(this.current()));
    if (this.running < AT_ONCE) void this.work();
  }

  close(): void {
    this.waiting.length = this.idle.length = 0;
    this.resolver?.it.cancel();
  }

  private async work(): Promise<void> {
    this.running++;
    for (let job; (job = this.waiting.shift() ?? this.idle.shift());)
      await Promise.resolve().then(job).catch(this.failed);
    this.running--;
  }

  private current(): Resolver {
    const servers = this.nameServers();
    if (this.resolver?.servers !== servers.join()) {
      this.resolver = { servers: servers.join(), it: new Resolver(PATIENCE) };
      this.resolver.it.setServers(servers);
    }
    return this.resolver.it;
  }
}
