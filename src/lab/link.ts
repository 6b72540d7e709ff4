// Virtual cables between hosts, and the addresses and routes on them.
import { isIPv4 } from 'node:net';
import { FAMILIES, type Family } from '../net/address.ts';
import type { Host } from './host.ts';
import { until } from './until.ts';

/** The text before the host number, in a /24 and a /64. */
export type Subnet = Readonly<Record<Family, string>>;
export const PREFIX_LENGTH = { 4: 24, 6: 64 } as const;

/** One end of a link. */
export interface Port {
  readonly host: Host;
  readonly device: string;
  readonly index: number;
  readonly mac: string;
  readonly address: Readonly<Record<Family, string>>;
}

/** The kernel takes up to a second to notice the carrier of a veth whose two ends have the same index. */
let lastIndex = 100;

export function familyOfText(address: string): Family {
  return isIPv4(address) ? 4 : 6;
}

/** Describes a port; `connect` makes it. */
export function port(host: Host, device: string, subnet: Subnet, hostNumber: number): Port {
  const index = ++lastIndex;
  const mac = `0200${index.toString(16).padStart(8, '0')}`.replace(/..\B/g, '$&:');
  return { host, device, index, mac, address: { 4: `${subnet[4]}${hostNumber}`, 6: `${subnet[6]}${hostNumber}` } };
}

async function bringUp({ host, device, address }: Port, peer: Port): Promise<void> {
  await host.batch('ip', [
    ['link', 'set', 'dev', 'lo', 'up'],
    ['link', 'set', 'dev', device, 'up'],
    ...FAMILIES.map((family) => ['address', 'add', `${address[family]}/${PREFIX_LENGTH[family]}`, 'dev', device]),
  ]);
  const isUp = async (): Promise<boolean> =>
    (await host.run('ip', ['link', 'show', 'dev', device])).includes(' state UP ');
  await until(isUp, `the link ${device}`);
  // A stale entry is used at once, so the first packets do not wait, yet it can be flushed and learnt again.
  const known = ['lladdr', peer.mac, 'dev', device, 'nud', 'stale'];
  await host.batch(
    'ip',
    FAMILIES.map((family) => ['neigh', 'replace', peer.address[family], ...known]),
  );
}

/** Joins two ports. Without `offloads`, TCP on either host sends single packets instead of merged ones. */
export async function connect(a: Port, b: Port, offloads = true): Promise<void> {
  const end = ({ device, index, mac }: Port): string[] => [
    ...['name', device, 'index', String(index), 'address', mac],
    ...(offloads ? [] : ['gso_max_segs', '1']),
  ];
  await a.host.run('ip', ['link', 'add', ...end(a), 'type', 'veth', 'peer', ...end(b), 'netns', String(b.host.pid)]);
  await Promise.all([bringUp(a, b), bringUp(b, a)]);
}

/** The words of a route that leaves by `from` for its neighbour `to`. */
export function via(from: Port, to: Port, family: Family): string[] {
  return ['via', to.address[family], 'dev', from.device];
}

/** Runs the commands of `ip` that `commands` gives for each family. */
export async function inBothFamilies(host: Host, commands: (family: Family) => string[][]): Promise<void> {
  await Promise.all(FAMILIES.map((family) => host.batch('ip', commands(family), [`-${family}`])));
}
