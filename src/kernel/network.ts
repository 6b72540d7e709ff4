// Reads the interfaces, addresses and routes that the router's plan starts from.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { LINK_GROUP, ROUTE_PROTOCOL, SETTINGS } from '../compiler/router/plan.ts';
import type { KernelRoute, NetworkLink, NetworkState } from '../compiler/router/plan.ts';
import { ALL_ADDRESSES, FAMILIES, parseAddress, parseAddressRange, type Family } from '../net/address.ts';
import { explain, Refusal } from '../net/refusal.ts';
import { run } from './program.ts';

interface IpLink {
  readonly ifindex: number;
  readonly ifname: string;
  readonly flags: readonly string[];
  readonly mtu: number;
  readonly group?: string;
  readonly address?: string;
  readonly permaddr?: string;
  readonly master?: string;
  readonly link?: string | null;
  readonly linkinfo?: {
    readonly info_kind?: string;
    readonly info_data?: { readonly id?: number; readonly stp_state?: number };
  };
  readonly addr_info?: readonly {
    local?: string;
    address?: string;
    prefixlen: number;
    dynamic?: boolean;
    family: string;
  }[];
}

interface IpRoute {
  readonly dst: string;
  readonly type?: string;
  readonly gateway?: string;
  readonly dev?: string;
  readonly metric?: number;
  readonly prefsrc?: string;
  readonly table?: string;
  readonly flags?: readonly string[];
  readonly metrics?: readonly { readonly mtu?: number }[];
}

export interface ManualRoute {
  readonly device: string;
  /** As ip takes it, without the device. */
  readonly text: string;
}

const EVERYTHING = { 4: '0.0.0.0/0', 6: '::/0' } as const;

export async function ipList<Row>(...args: string[]): Promise<Row[]> {
  return JSON.parse((await run('ip', ['-json', ...args])).trim() || '[]') as Row[];
}

function linkOf(it: IpLink, indexes: ReadonlyMap<string | null | undefined, number>): NetworkLink {
  const { info_kind: kind, info_data: data } = it.linkinfo ?? {};
  return {
    index: it.ifindex,
    name: it.ifname,
    kind,
    isOurs: it.group === String(LINK_GROUP),
    mac: it.permaddr ?? it.address,
    mtu: it.mtu,
    up: it.flags.includes('UP'),
    master: indexes.get(it.master),
    parent: indexes.get(it.link),
    vlanId: kind === 'vlan' ? data?.id : undefined,
    stp: Boolean(data?.stp_state),
    addresses: (it.addr_info ?? []).flatMap(({ family, local, address, prefixlen: length, dynamic: leased = false }) =>
      local === undefined || !family.startsWith('inet')
        ? []
        : [
            {
              address: parseAddress(local),
              length,
              leased,
              peer: address === undefined ? undefined : parseAddress(address),
            },
          ],
    ),
  };
}

async function routesOf(family: Family): Promise<KernelRoute[]> {
  // Asked for one table, ip fails where that is still empty.
  const rows = await ipList<IpRoute>(`-${family}`, 'route', 'show', 'table', 'all', 'proto', String(ROUTE_PROTOCOL));
  return rows.map(({ dst, type, gateway, dev, metric = 0 }) => ({
    to: dst === 'default' ? ALL_ADDRESSES[family] : parseAddressRange(dst),
    via: gateway === undefined ? undefined : parseAddress(gateway),
    device: type === 'unreachable' ? undefined : dev,
    metric,
  }));
}

const pathOf = (setting: string): string => `/proc/sys/net/${setting}`;

export async function readNetwork(): Promise<NetworkState> {
  const [links, ...routes] = await Promise.all([
    ipList<IpLink>('-details', 'address', 'show'),
    ...FAMILIES.map(routesOf),
  ]);
  const indexes = new Map(links.map(({ ifname, ifindex }) => [ifname, ifindex]));
  const settings = Object.values(SETTINGS).filter((name) => existsSync(pathOf(name)));
  return {
    links: links.map((link) => linkOf(link, indexes)),
    routes: routes.flat(),
    settings: new Map(settings.map((name) => [name, readFileSync(pathOf(name), 'utf8').trim()])),
  };
}

export function writeSetting(name: string, value: string): void {
  try {
    writeFileSync(pathOf(name), value);
  } catch (error) {
    throw new Refusal(`cannot set ${pathOf(name)}: ${explain(error)}`);
  }
}

/** Those that a person or a script added. Routing daemons and DHCP clients bring their own back. */
export async function readManualRoutes(): Promise<ManualRoute[]> {
  const lists = FAMILIES.flatMap((family) =>
    ['boot', 'static'].map(async (protocol) => {
      const rows = await ipList<IpRoute>(`-${family}`, 'route', 'show', 'table', 'all', 'proto', protocol);
      return rows.flatMap(({ dst, type, gateway, dev, metric, prefsrc, table, flags, metrics }) => {
        if (dev === undefined || type !== undefined) return [];
        const options = Object.entries({ via: gateway, metric, src: prefsrc, table, mtu: metrics?.[0]?.mtu });
        const words = [
          dst === 'default' ? EVERYTHING[family] : dst,
          ...options.flatMap(([key, value]) => (value === undefined ? [] : `${key} ${value}`)),
          ...(flags?.includes('onlink') ? ['onlink'] : []),
        ];
        return { device: dev, text: `${words.join(' ')} proto ${protocol}` };
      });
    }),
  );
  return (await Promise.all(lists)).flat();
}
