// What is notified, and how often.
import { isDeepStrictEqual } from 'node:util';
import type { Target } from '../../config/snmp/settings.ts';
import type { Oid } from '../../net/oid.ts';
import type { NotifyReport } from '../reports.ts';
import { readInstance } from '../engine/reads.ts';
import type { Reading } from '../smi/syntax.ts';
import { nameIndex } from '../state/class-names.ts';
import { SNAPSHOT_MS } from '../state/snapshot.ts';
import type { Interface } from '../state/interfaces.ts';
import type { Sources } from '../state/sources.ts';
import { noticeOf } from './notice.ts';
import { Notifier } from './notifier.ts';

export const LEAST_SECONDS_APART: Readonly<Record<string, number>> = { authenticationFailure: 1, xtmUnsatisfied: 300 };

export class Notifications {
  private notifiers: Notifier[] = [];
  private readonly lastAt = new Map<string, number>();
  private watcher: NodeJS.Timeout | undefined;

  constructor(
    private readonly sources: Sources,
    private readonly guarded: (job: () => void) => void,
  ) {}

  get reports(): NotifyReport[] {
    return this.notifiers.map(({ report }) => report);
  }

  follow(targets: readonly Target[]): void {
    const earlier = this.notifiers;
    this.notifiers = targets.map(
      (target) => earlier.find((it) => isDeepStrictEqual(it.target, target)) ?? new Notifier(target, this.sources),
    );
    for (const notifier of earlier) if (!this.notifiers.includes(notifier)) notifier.close();
    const trees = targets.length > 0 ? Object.values(this.sources.host.running.config.cbq ?? {}) : [];
    if (trees.some(({ classes }) => classes?.some((it) => it['notify-unsatisfied']))) {
      this.watcher ??= setInterval(() => this.guarded(() => this.sources.meter.get()), SNAPSHOT_MS / 4).unref();
    } else {
      clearInterval(this.watcher);
      this.watcher = undefined;
    }
  }

  /** The values of its objects are read at `index`, unless they are given. */
  send(name: string, index: Oid = [0], given?: readonly Reading[]): void {
    const { sources, notifiers } = this;
    const { tree, engine } = sources;
    const now = performance.now();
    if (notifiers.length === 0 || now - (this.lastAt.get(name) ?? -Infinity) < (LEAST_SECONDS_APART[name] ?? 0) * 1000)
      return;
    this.lastAt.set(name, now);
    const values =
      given ?? tree.notification(name).objects.map((it) => readInstance(tree.named(it), index, sources) as Reading);
    const notice = noticeOf(tree, name, engine.ticks, index, values);
    for (const notifier of notifiers) notifier.notify(notice);
  }

  link({ index, status, link }: Interface): void {
    if (link?.type === 'loopback') return;
    this.send(status === 'up' ? 'linkUp' : 'linkDown', index, [index[0] ?? 0, link?.up ? 'up' : 'down', status]);
  }

  unsatisfied(device: string, name: string): void {
    const { classRows, engine } = this.sources;
    const row = classRows.find([engine.ifIndex(device), ...nameIndex(name)]);
    if (row?.entry['notify-unsatisfied']) this.send('xtmUnsatisfied', row.index, [true]);
  }
}
