// All that the modules' objects read.
import { randomInt } from 'node:crypto';
import type { Oid } from '../../net/oid.ts';
import type { Pipeline } from '../../pipeline/model.ts';
import type { CommitOptions } from '../../service/protocol.ts';
import { Alarms } from '../bwm/alarms.ts';
import { Drafts } from '../bwm/drafts.ts';
import { Statistics } from '../engine/statistics.ts';
import type { SortedRows } from '../smi/rows.ts';
import type { MibTree } from '../smi/tree.ts';
import { MAX_INT32 } from '../wire/ber.ts';
import { ChainCounts } from './chain-counts.ts';
import { Classes, type ClassRow } from './classes.ts';
import { ConnectionRows } from './connections.ts';
import { Engine } from './engine.ts';
import { History } from './history.ts';
import type { Host } from './host.ts';
import { Interfaces, type Interface } from './interfaces.ts';
import { Machine } from './machine.ts';
import { Meter } from './meter.ts';
import { Snapshot } from './snapshot.ts';

export type Origin = Pick<CommitOptions, 'author' | 'source' | 'comment'>;

export interface Events {
  readonly onLink: (row: Interface) => void;
  readonly onUnsatisfied: (device: string, name: string) => void;
  readonly onAlarm: (notification: string) => void;
  /** Runs a timer's job, and deals with its failure. */
  readonly guarded: (job: () => void) => void;
}

export class Sources {
  readonly statistics = new Statistics();
  readonly engine: Engine;
  readonly interfaces: Interfaces;
  readonly classes: Classes;
  readonly meter: Meter;
  readonly chainCounts: ChainCounts;
  readonly history: History;
  readonly machine: Machine;
  readonly connections: ConnectionRows;
  readonly fragments = new Snapshot(() => this.host.fragments());
  readonly queues = new Snapshot(() => this.host.bwm.queues());
  readonly drafts: Drafts;
  readonly alarms: Alarms;
  /** The service's, as it was when the present request came. */
  pipeline: Pipeline;
  /** snmpSetSerialNo */
  setSerial = randomInt(MAX_INT32);
  /** None until there is a commit. */
  lastCommit: (Origin & { readonly at: number }) | undefined;

  constructor(
    readonly host: Host,
    readonly tree: MibTree,
    events: Events,
  ) {
    this.pipeline = host.pipeline;
    this.engine = new Engine(host.storeDir, host.log);
    this.interfaces = new Interfaces(host, this.engine, events.onLink);
    this.classes = new Classes(host, this.engine);
    this.meter = new Meter(host, this.engine, events.onUnsatisfied);
    this.chainCounts = new ChainCounts(host, this.engine);
    this.history = new History(this.meter, events.guarded);
    this.connections = new ConnectionRows(host);
    this.machine = new Machine(host.storeDir);
    this.drafts = new Drafts(this);
    this.alarms = new Alarms(events.onAlarm);
  }

  get classRows(): SortedRows<ClassRow> {
    return this.classes.rows(this.pipeline);
  }

  oidOf(place: string): Oid {
    return this.tree.place(place);
  }

  /** Takes in the running configuration. */
  follow(): void {
    const { config } = this.host.running;
    this.pipeline = this.host.pipeline;
    this.interfaces.renew();
    this.classes.follow();
    const hasHistory = Object.values(config.cbq ?? {}).some(({ classes }) => classes?.some(({ history }) => history));
    this.history.follow(config, hasHistory ? this.classRows.all : []);
  }

  close(): void {
    this.history.follow(this.host.running.config, []);
  }
}
