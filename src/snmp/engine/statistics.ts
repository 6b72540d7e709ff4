// What the engine counts, by the names of the objects that show it.
import { PDU, type Status } from '../wire/pdu.ts';

export type Statistic = `${'snmp' | 'usmStats'}${string}`;

/** The endings of the old counters for each kind of PDU, and for each error of version 1. */
const BY_TYPE: Readonly<Record<number, string>> = {
  [PDU.get]: 'GetRequests',
  [PDU.getNext]: 'GetNexts',
  [PDU.set]: 'SetRequests',
  [PDU.response]: 'GetResponses',
  [PDU.trap]: 'Traps',
  [PDU.v1Trap]: 'Traps',
  [PDU.getBulk]: 'GetBulks',
};
const BY_STATUS: Partial<Record<Status, string>> = {
  tooBig: 'TooBigs',
  noSuchName: 'NoSuchNames',
  badValue: 'BadValues',
  readOnly: 'ReadOnlys',
  genErr: 'GenErrs',
};

/** Joined once, as these are looked up for each packet. */
const namesFor = (prefix: Statistic): Map<unknown, Statistic> =>
  new Map<unknown, Statistic>([
    ...Object.entries(BY_TYPE).map(([type, ending]) => [Number(type), `${prefix}${ending}`] as const),
    ...Object.entries(BY_STATUS).map(([status, ending]) => [status, `${prefix}${ending}`] as const),
  ]);
const NAMES = { in: namesFor('snmpIn'), out: namesFor('snmpOut') };

export class Statistics {
  private readonly counts = new Map<Statistic, number>();

  get(name: Statistic): number {
    return this.counts.get(name) ?? 0;
  }

  add(name: Statistic | undefined, count = 1): void {
    if (name !== undefined) this.counts.set(name, this.get(name) + count);
  }

  addPdu(way: 'in' | 'out', type: number, status?: Status): void {
    if (way === 'out') this.add('snmpOutPkts');
    this.add(NAMES[way].get(type));
    this.add(NAMES[way].get(status));
  }
}
