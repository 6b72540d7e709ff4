// Turns the agent on and off as the configuration says, and keeps its sockets open.
import { snmpSettingsOf } from '../config/evaluate.ts';
import type { Config } from '../config/schema.ts';
import type { SnmpReport } from './reports.ts';
import { Agent } from './agent.ts';
import { Listeners } from './engine/listeners.ts';
import type { Host } from './state/host.ts';
import type { Origin } from './state/sources.ts';

const RETRY_MS = 5000;

const OFF: Omit<SnmpReport, 'enabled' | 'listen'> = {
  ...{ engineId: null, boots: 0, uptimeSeconds: 0, counters: {}, sets: { accepted: 0, refused: 0 } },
  ...{ lastRefusedSet: null, draftRows: 0, bwmDraftRows: 0, waitingChains: [], classReadings: 0, notify: [] },
};

export class Management {
  private agent: Agent | undefined;
  private readonly listeners = new Listeners((datagram, peer) => this.agent?.handle(datagram, peer));
  private failures: readonly string[] = [];
  private retry: NodeJS.Timeout | undefined;

  constructor(private readonly host: Host) {}

  get warnings(): string[] {
    return [...this.failures, this.agent?.trouble ?? []].flat();
  }

  get report(): SnmpReport {
    return { enabled: this.agent !== undefined, listen: this.listeners.endpoints, ...(this.agent?.report ?? OFF) };
  }

  /** Refuses a configuration whose addresses cannot be listened on. What the running one has is no reason to. */
  vet(next: Config): void {
    const had = snmpSettingsOf(this.host.running.config)?.listen ?? [];
    const wanted = snmpSettingsOf(next)?.listen ?? [];
    this.listeners.vet(
      wanted.filter(({ address, port }) => !had.some((it) => it.address === address && it.port === port)),
    );
  }

  /** Takes in the running configuration. `origin` is that of the commit that has just made it. */
  follow(origin?: Origin): void {
    const settings = snmpSettingsOf(this.host.running.config);
    if (settings === undefined) {
      this.close();
      return;
    }
    (this.agent ??= new Agent(this.host)).follow(settings, origin);
    const listen = (): void => {
      clearTimeout(this.retry);
      this.failures = this.listeners.follow(settings.listen);
      if (this.failures.length > 0) this.retry = setTimeout(listen, RETRY_MS).unref();
    };
    listen();
  }

  close(): void {
    clearTimeout(this.retry);
    this.failures = this.listeners.follow([]);
    this.agent?.close();
    this.agent = undefined;
  }
}
