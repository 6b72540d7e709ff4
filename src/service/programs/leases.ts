import { formatAddress, parseAddress } from '../../net/address.ts';
import { inSubnet } from '../../net/subnet.ts';
import type { DhcpScope } from '../../pipeline/router.ts';
import type { LeaseReport } from './reports.ts';

/** A line of dnsmasq's lease file: the end in Unix time or 0, the MAC address, the address, and a name or `*`. */
const LEASE = /^(\d{1,12}) (\S+) (\d+\.\d+\.\d+\.\d+) (\S+) /gm;

/** The leases that still last, by address. */
export function readLeases(text: string, scopes: readonly DhcpScope[], nowMs: number): LeaseReport[] {
  const reserved = new Map(
    scopes.flatMap(({ reservations }) => reservations.map((it) => [`${it.mac} ${it.address}`, it.name] as const)),
  );
  return [...text.matchAll(LEASE)]
    .map(([, end, mac = '', address = '', name = '*']) => ({
      ...{ mac, name },
      endMs: Number(end) * 1000,
      address: parseAddress(address),
    }))
    .filter(({ endMs }) => endMs === 0 || endMs > nowMs)
    .sort((a, b) => Number(a.address - b.address))
    .map(({ endMs, mac, address, name }) => ({
      address: formatAddress(address),
      mac,
      name: reserved.get(`${mac} ${address}`) ?? (name === '*' ? null : name),
      interface: scopes.find(({ own }) => own && inSubnet(own, address))?.interface ?? null,
      reserved: reserved.has(`${mac} ${address}`),
      expires: endMs === 0 ? null : new Date(endMs).toISOString(),
    }));
}
