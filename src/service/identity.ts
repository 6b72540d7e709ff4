// What the `system` section says of the box itself: its name, its time zone, and where its log goes.
import { existsSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { hostname as kernelHostName } from 'node:os';
import { join } from 'node:path';
import type { Config } from '../config/schema.ts';
import { syslogServersOf, type SyslogServer } from '../config/system.ts';
import { setHostName } from '../kernel/host-name.ts';
import { explain } from '../net/refusal.ts';
import { PENDING_SUFFIX } from '../kernel/files.ts';
import { isFirmware } from '../firmware/places.ts';
import type { Journal, LogEntry } from './log.ts';
import { spellServer, syslogMessage, SyslogSender } from './syslog.ts';

const FIRMWARE_DEFAULTS = { hostname: 'weir', timeZone: 'UTC' };
const LOCAL_TIME = '/etc/localtime';
const ZONE_FOLDER = '/usr/share/zoneinfo';

function setTimeZone(zone: string): void {
  const [rules, pending] = [join(ZONE_FOLDER, zone), LOCAL_TIME + PENDING_SUFFIX];
  // Node has its own rules, and reads the link only when it starts.
  process.env.TZ = zone;
  // Without the link the C library keeps UTC.
  if (zone === 'UTC') {
    rmSync(LOCAL_TIME, { force: true });
    return;
  }
  if (!existsSync(rules)) throw new Error(`${rules} is missing`);
  rmSync(pending, { force: true });
  symlinkSync(rules, pending);
  renameSync(pending, LOCAL_TIME);
}

export class Identity {
  private readonly senders = new Map<string, SyslogSender>();
  private name: string | undefined;
  private timeZone: string | undefined;
  private unfollow: (() => void) | undefined;

  constructor(private readonly log: Journal) {}

  get hostname(): string {
    return this.name ?? kernelHostName();
  }

  /** Repeatable, and cheap when nothing has changed. A failure is logged: none is worth undoing a commit for. */
  apply(system: Config['system']): Promise<void> {
    this.name = system?.hostname;
    if (isFirmware()) this.setMachine(system);
    this.logTo(syslogServersOf(system));
    if (this.unfollow === undefined) {
      for (const entry of this.log.recent()) this.forward(entry);
      this.unfollow = this.log.follow((entry) => this.forward(entry));
    }
    return Promise.resolve();
  }

  close(): void {
    this.unfollow?.();
    this.logTo([]);
  }

  private setMachine(system: Config['system']): void {
    const name = system?.hostname ?? FIRMWARE_DEFAULTS.hostname;
    const zone = system?.['time-zone'] ?? FIRMWARE_DEFAULTS.timeZone;
    try {
      if (kernelHostName() !== name) setHostName(name);
    } catch (error) {
      this.log.error(`cannot set the host name: ${explain(error)}`);
    }
    try {
      if (this.timeZone !== zone) setTimeZone(zone);
      this.timeZone = zone;
    } catch (error) {
      this.timeZone = undefined;
      this.log.error(`cannot set the machine's time zone: ${explain(error)}`);
    }
  }

  private logTo(servers: readonly SyslogServer[]): void {
    const wanted = new Map(servers.map((server) => [spellServer(server), server]));
    for (const [key, sender] of this.senders) {
      if (wanted.has(key)) continue;
      sender.close();
      this.senders.delete(key);
    }
    for (const [key, server] of wanted) {
      if (!this.senders.has(key)) this.senders.set(key, new SyslogSender(server, this.log));
    }
  }

  private forward(entry: LogEntry): void {
    if (this.senders.size === 0) return;
    const message = syslogMessage(entry, this.hostname);
    for (const sender of this.senders.values()) sender.send(message);
  }
}
