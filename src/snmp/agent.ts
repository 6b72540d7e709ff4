// The agent while it is on.
import type { Settings } from '../config/snmp/settings.ts';
import { watch } from '../kernel/changes.ts';
import { formatAddress, type Address } from '../net/address.ts';
import { explain } from '../net/refusal.ts';
import type { SnmpReport } from './reports.ts';
import { storeOf } from './chains/store.ts';
import { Admission } from './engine/admission.ts';
import type { Peer } from './engine/listeners.ts';
import { Principals } from './engine/principals.ts';
import { Responder } from './engine/responder.ts';
import { SetQueue } from './engine/set-queue.ts';
import { DRAFT } from './mibs/diffserv-draft/dialect.ts';
import { STANDARD } from './mibs/diffserv/dialect.ts';
import { MODULES } from './mibs/modules.ts';
import { Notifications } from './notify/notifications.ts';
import { isTable } from './smi/declare.ts';
import { MibTree } from './smi/tree.ts';
import type { Host } from './state/host.ts';
import { Sources, type Origin } from './state/sources.ts';

/** Each kind of complaint is logged at most this often, since anyone can cause one. */
const LOG_EVERY_MS = 60_000;

export class Agent {
  private readonly sources: Sources;
  private readonly notifications: Notifications;
  private readonly sets: SetQueue;
  private readonly responder: Responder;
  private readonly stopWatching: () => void;
  private readonly loggedAt = new Map<string, number>();
  private principals: Principals | undefined;
  private settings: Settings | undefined;

  constructor(private readonly host: Host) {
    const tree = new MibTree(MODULES);
    const guarded = (job: () => void): void => this.guarded(job);
    this.sources = new Sources(host, tree, {
      guarded,
      onLink: (row) => this.notifications.link(row),
      onUnsatisfied: (device, name) => this.notifications.unsatisfied(device, name),
      onAlarm: (name) => guarded(() => this.notifications.send(name)),
    });
    host.bwm.onEvent = ({ kind, text }) => this.sources.alarms.raise(kind, text);
    this.notifications = new Notifications(this.sources, guarded);
    this.sets = new SetQueue(tree, this.sources, () => this.principals);
    const admission = new Admission(
      tree,
      this.sources,
      () => this.principals as Principals,
      (source, what) => this.onImpostor(source, what),
    );
    this.responder = new Responder(tree, this.sources, admission, this.sets, (reason) =>
      this.complain('error', reason),
    );
    this.stopWatching = watch('links', () => guarded(() => this.sources.interfaces.renew()));
  }

  get trouble(): string | undefined {
    return this.sources.engine.trouble;
  }

  get report(): Omit<SnmpReport, 'enabled' | 'listen'> {
    const { engine, statistics, classes, meter, tree } = this.sources;
    const counters = tree.leaves.filter(
      ({ group, column }) =>
        !isTable(group) && /^(snmp|usmStats)/.test(column.name) && column.syntax.type === 'Counter32',
    );
    return {
      engineId: engine.id.toString('hex'),
      boots: engine.time.boots,
      uptimeSeconds: engine.time.seconds,
      counters: Object.fromEntries(
        counters.map(({ column: { name } }) => [name, statistics.get(name as `snmp${string}`)]),
      ),
      sets: { accepted: this.sets.accepted, refused: this.sets.refused },
      lastRefusedSet: this.sets.lastRefused ?? null,
      draftRows: classes.draftCount,
      bwmDraftRows: this.sources.drafts.changedRows,
      waitingChains: [DRAFT, STANDARD].flatMap((it) => storeOf(it, this.sources).waiting),
      classReadings: meter.readings,
      notify: this.notifications.reports,
    };
  }

  /** Takes in the running configuration. `origin` is that of the commit that has just made it. */
  follow(settings: Settings, origin?: Origin): void {
    const isFirst = this.settings === undefined;
    if (settings !== this.settings) this.principals = new Principals(settings, this.sources.engine.id);
    this.settings = settings;
    if (origin)
      this.sources.lastCommit = {
        author: origin.author,
        source: origin.source,
        comment: origin.comment,
        at: this.sources.engine.ticks,
      };
    this.guarded(() => {
      this.notifications.follow(settings.targets);
      if (isFirst) this.notifications.send('coldStart');
      this.sources.follow();
      if (origin && !isFirst) this.notifications.send('weirCommit');
    });
  }

  handle(datagram: Buffer, peer: Peer): void {
    this.guarded(() => {
      this.sources.pipeline = this.host.pipeline;
      this.responder.handle(datagram, peer);
    });
  }

  close(): void {
    this.principals = undefined;
    this.notifications.follow([]);
    this.host.bwm.onEvent = undefined;
    this.stopWatching();
    this.sources.close();
  }

  /** Nothing that the agent does is worth the service. */
  private guarded(job: () => void): void {
    try {
      job();
    } catch (error) {
      this.complain('error', explain(error));
    }
  }

  private complain(level: 'warning' | 'error', message: string): void {
    const now = performance.now();
    if (now - (this.loggedAt.get(level) ?? -Infinity) < LOG_EVERY_MS) return;
    this.loggedAt.set(level, now);
    this.host.log[level](`SNMP: ${message}`);
  }

  private onImpostor(source: Address, what: string): void {
    this.complain('warning', `${formatAddress(source)} asked with ${what}; "show snmp" counts further ones`);
    if (this.host.running.config.snmp?.['authentication-traps'] !== false)
      this.notifications.send('authenticationFailure');
  }
}
