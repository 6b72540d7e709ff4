// The kernel's routes and neighbours, whoever made them. ip knows the names of their protocols and states.
import { ROUTE_PROTOCOL } from '../compiler/router/plan.ts';
import { ipList } from '../kernel/network.ts';
import { FAMILIES, type Family } from '../net/address.ts';
import type { NeighbourReport, RouteReport } from './protocol.ts';

interface IpHop {
  readonly gateway?: string;
  /** A next router of the other family. */
  readonly via?: { readonly host: string };
  readonly dev?: string;
  readonly flags?: readonly string[];
}

interface IpRoute extends IpHop {
  readonly dst: string;
  readonly type?: string;
  readonly protocol?: string;
  readonly metric?: number;
  readonly nexthops?: readonly IpHop[];
}

interface IpNeighbour {
  readonly dst: string;
  readonly dev: string;
  readonly lladdr?: string;
  readonly state?: readonly string[];
  /** Present, and null, for an IPv6 router. */
  readonly router?: null;
}

const ORIGINS: Readonly<Record<string, string>> = { kernel: 'connected', boot: 'static', [ROUTE_PROTOCOL]: 'weir' };

async function routesOf(family: Family): Promise<RouteReport[]> {
  return (await ipList<IpRoute>(`-${family}`, 'route', 'show')).flatMap((route) => {
    const { dst, type = 'unicast', protocol = 'boot', metric = 0 } = route;
    return (route.nexthops ?? [route]).map(({ gateway, via, dev, flags = [] }) => ({
      family,
      to: dst,
      via: gateway ?? via?.host ?? null,
      interface: type === 'unicast' ? (dev ?? null) : null,
      type,
      metric,
      origin: ORIGINS[protocol] ?? protocol,
      linkDown: flags.includes('linkdown'),
    }));
  });
}

async function neighboursOf(family: Family): Promise<NeighbourReport[]> {
  const rows = (await ipList<IpNeighbour>(`-${family}`, 'neigh', 'show')).map((it) => ({
    family,
    address: it.dst,
    mac: it.lladdr ?? null,
    interface: it.dev,
    state: it.state?.[0]?.toLowerCase() ?? 'none',
    router: 'router' in it,
  }));
  // The kernel lists them in the order of a hash.
  const padded = (address: string): string => address.replace(/[\da-f]+/g, (part) => part.padStart(4, '0'));
  const keyed = rows.map((row) => ({ row, key: `${row.interface} ${padded(row.address)}` }));
  return keyed.sort((a, b) => (a.key < b.key ? -1 : 1)).map(({ row }) => row);
}

/** Those of the main table, with a row for each next router. */
export const reportRoutes = async (): Promise<RouteReport[]> => (await Promise.all(FAMILIES.map(routesOf))).flat();

export const reportNeighbours = async (): Promise<NeighbourReport[]> =>
  (await Promise.all(FAMILIES.map(neighboursOf))).flat();
