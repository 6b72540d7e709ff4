import {
  ALL_ADDRESSES,
  familyOf,
  formatAddressRange,
  hostBits,
  parseAddress,
  parseAddressRange,
} from '../../net/address.ts';
import { Refusal } from '../../net/refusal.ts';
import { holds, inSubnet, LINK_LOCAL } from '../../net/subnet.ts';
import { quote } from '../../net/text.ts';
import type { RouterInterface, StaticRoute } from '../../pipeline/router.ts';
import { looksLikeAddress } from '../networks.ts';
import type { Problems, Salvaged } from '../problems.ts';
import { listed } from './entries.ts';
import type { RouterSections } from './schema.ts';

type Entries = Salvaged<RouterSections>['routes'];
type Entry = NonNullable<NonNullable<Entries>[number]>;

function readRoute(name: string, entry: Entry): StaticRoute {
  const { to: written = name, interface: device, unreachable = false, metric = 0 } = entry;
  const via = entry.via === undefined ? undefined : parseAddress(entry.via);
  if (written !== 'default' && !looksLikeAddress(written))
    throw new Refusal(`the route ${quote(name)} has no "to"`, 'add a prefix, or default');
  const to = written === 'default' ? ALL_ADDRESSES[familyOf(via ?? 0n)] : parseAddressRange(written);
  if (hostBits(to) === undefined) throw new Refusal(`${quote(written)} is a range`, 'a route takes a prefix');
  if (unreachable !== ((via ?? device) === undefined)) {
    throw unreachable
      ? new Refusal('an unreachable route has no via or interface', 'remove them')
      : new Refusal(`the route ${quote(name)} leads nowhere`, 'add via, interface or unreachable: true');
  }
  if (via !== undefined && familyOf(via) !== familyOf(to.from))
    throw new Refusal('one of to and via is IPv4 and the other IPv6');
  if (via !== undefined && holds(LINK_LOCAL, via) && device === undefined) {
    throw new Refusal('a link-local next router may be on any interface', 'add interface');
  }
  // To IPv6, a metric of 0 means 1024.
  return { name, to, via, interface: device, metric: familyOf(to.from) === 6 ? Math.max(1, metric) : metric };
}

/** The machine may have addresses that the file does not tell of, so a next router out of reach is only a warning. */
function doubtAbout(
  { via, interface: device }: StaticRoute,
  interfaces: readonly RouterInterface[],
): string | undefined {
  if (via === undefined || holds(LINK_LOCAL, via)) return undefined;
  const places = interfaces.filter((it) => (device === undefined ? it.master === undefined : it.name === device));
  const own = places.flatMap(({ addresses = [] }) => addresses);
  if (own.some(({ address }) => address === via)) throw new Refusal("the next router is the gateway's own address");
  const isKnown = places.length > 0 && places.every((it) => it.addresses && it.sources.length === 0 && !it.delegated);
  return isKnown && !own.some((cidr) => inSubnet(cidr, via))
    ? 'the next router is in none of the configured subnets'
    : undefined;
}

export function readRoutes(
  entries: Entries,
  interfaces: readonly RouterInterface[],
  problems: Problems,
): StaticRoute[] {
  const owners = new Map<string, string>();
  return listed(entries, ['routes'], 'route', problems).flatMap(({ name, entry, path }) => {
    if (problems.isDamaged(entry)) return [];
    const route = problems.attempt(path, () => readRoute(name, entry));
    if (route === undefined) return [];
    const doubt = problems.attempt([...path, 'via'], () => doubtAbout(route, interfaces));
    if (doubt !== undefined) problems.warn([...path, 'via'], doubt, 'the route waits until it can be reached');
    const place = `${formatAddressRange(route.to)} with metric ${route.metric}`;
    const owner = owners.get(place);
    if (owner !== undefined)
      problems.error(path, `the route ${quote(owner)} leads to ${place} already`, 'give one a higher metric');
    owners.set(place, name);
    return [route];
  });
}
