// The interfaces as SNMP sees them: those that exist, and those that the configuration waits for.
import { readAddresses } from '../../kernel/addresses.ts';
import { readSpeed } from '../../kernel/link-speed.ts';
import { readLinks, type LinkState } from '../../kernel/links.ts';
import { isOurDevice } from '../../kernel/survey.ts';
import type { BwmSection } from '../../policy/bwm/schema.ts';
import { itemsOf } from '../bwm/items.ts';
import { SortedRows, type Row } from '../smi/rows.ts';
import { derived } from '../../net/derived.ts';
import { Snapshot } from './snapshot.ts';
import type { Engine } from './engine.ts';
import type { Host } from './host.ts';

export interface Interface extends Row {
  readonly name: string;
  /** None while it is waited for. */
  readonly link: LinkState | undefined;
  readonly status: 'up' | 'down' | 'notPresent';
  /** This and the next are times in the engine's ticks, and 0 for before its start. */
  readonly changedAt: number;
  readonly countersBeganAt: number;
}

export const speedOf = derived(({ name, link }: Interface) => (link ? readSpeed(name) : 0));

const interfacesIn = ({ ports = [], exempt = [], 'port-groups': groups = [] }: BwmSection): string[] => [
  ...ports.map(({ name }) => name),
  ...exempt.flatMap(({ from, to }) => [from ?? [], to ?? []].flat()),
  ...groups.flatMap((it) => itemsOf(it.ports).map(String)),
];

export class Interfaces {
  /** When a row last came or went, and when a link last joined or left another. */
  tableChangedAt = 0;
  stackChangedAt = 0;
  readonly addresses = new Snapshot(readAddresses);
  private readonly snapshot = new Snapshot<SortedRows<Interface>>((earlier) => this.read(earlier));

  constructor(
    private readonly host: Host,
    private readonly engine: Engine,
    private readonly onStatus: (row: Interface) => void,
  ) {}

  get rows(): SortedRows<Interface> {
    return this.snapshot.get();
  }

  /** For when a link or the configuration has changed. */
  renew(): void {
    this.snapshot.renew();
  }

  private read(earlier: SortedRows<Interface> | undefined): SortedRows<Interface> {
    const { interfaces = [], cbq = {}, bwm = {} } = this.host.running.config;
    const links = new Map(readLinks().flatMap((link) => (isOurDevice(link) ? [] : [[link.name, link] as const])));
    const names = new Set([
      ...links.keys(),
      ...interfaces.map(({ name }) => name),
      ...Object.keys(cbq),
      ...interfacesIn(bwm),
      ...this.host.pipeline.policies.map((it) => it.interface),
    ]);
    this.engine.number(new Map([...names].map((name) => [name, links.get(name)?.index])));
    const now = earlier ? this.engine.ticks : 0;
    const rows = new SortedRows(
      [...names].map((name): Interface => {
        const [index, link] = [[this.engine.ifIndex(name)], links.get(name)];
        const [was, status] = [
          earlier?.find(index),
          link ? (link.up && link.carrier ? 'up' : 'down') : 'notPresent',
        ] as const;
        if (was === undefined) this.tableChangedAt = now;
        const isSameLink = was !== undefined && was.link?.index === link?.index;
        if (!isSameLink || was.link?.master !== link?.master) this.stackChangedAt = now;
        return {
          index,
          name,
          link,
          status,
          changedAt: was?.status === status ? was.changedAt : now,
          countersBeganAt: isSameLink ? was.countersBeganAt : now,
        };
      }),
    );
    const gone = earlier?.all.filter(({ index }) => !rows.find(index)) ?? [];
    if (gone.length > 0) this.tableChangedAt = this.stackChangedAt = now;
    for (const row of earlier
      ? [...rows.all, ...gone.map((it): Interface => ({ ...it, link: undefined, status: 'notPresent' }))]
      : []) {
      if ((row.status === 'up') !== (earlier?.find(row.index)?.status === 'up')) this.onStatus(row);
    }
    return rows;
  }
}
