// From a machine's network and the router's model to the commands that make them agree. Nothing that another program
// has added is taken away, and what Weir has set is put back when it is no longer configured.
import { ADDRESS_BITS, familyOf, formatAddress, hostBits } from '../../net/address.ts';
import { formatCidr, holds, inSubnet, LINK_LOCAL, parseCidr } from '../../net/subnet.ts';
import type { Router, RouterInterface, StaticRoute } from '../../pipeline/router.ts';
import { Claims, keyOn } from './claims.ts';
import { inOrder, planJoining, planStructure } from './links.ts';
import { ROUTE_PROTOCOL, SETTINGS } from './plan.ts';
import type { KernelRoute, NetworkLink, NetworkPlan, NetworkState, Originals } from './plan.ts';

interface Addressing {
  /** As it will be. */
  readonly link: NetworkLink;
  readonly make: readonly string[];
  readonly retire: readonly string[];
}

function planAddressing(link: NetworkLink, it: RouterInterface | undefined, claims: Claims): Addressing {
  const present = new Set(link.addresses.filter(({ leased }) => !leased).map(formatCidr));
  const configured = it?.addresses && new Set(it.addresses.map(formatCidr));
  const prefix = keyOn(link, 'address ');
  const [added, removed]: [string[], string[]] = [[], []];
  // An address that the machine had and that was once configured goes when the list drops it, and returns with no list.
  for (const cidr of new Set([...(configured ?? []), ...(prefix ? claims.under(prefix) : [])])) {
    const key = prefix && prefix + cidr;
    const stays = claims.settle(key, present.has(cidr), configured?.has(cidr));
    if (stays !== present.has(cidr)) (stays ? added : removed).push(cidr);
    if (key && !stays) claims.dropIfAbsent(key);
  }
  const up = claims.settle(keyOn(link, 'up'), link.up, it?.up);
  const dev = `dev ${link.name}`;
  const addresses = [
    ...link.addresses.filter((address) => !removed.includes(formatCidr(address))),
    ...added.map((cidr) => ({ ...parseCidr(cidr), leased: false })),
  ];
  return {
    link: { ...link, up, addresses },
    make: [
      ...(up && !link.up ? [`link set ${dev} up`] : []),
      // Without the check for duplicates an IPv6 address is usable at once.
      ...added.map((cidr) => `address replace ${cidr} ${dev} ${cidr.includes(':') ? 'nodad' : 'broadcast +'}`),
    ],
    retire: [
      ...removed.map((cidr) => `address del ${cidr} ${dev}`),
      ...(link.up && !up ? [`link set ${dev} down`] : []),
    ],
  };
}

/** None while its interface is down, or its next router is in no subnet. */
function place(route: StaticRoute, links: readonly NetworkLink[]): KernelRoute | undefined {
  const { to, via, interface: device, metric } = route;
  if (via === undefined && device === undefined) return { to, via, device, metric };
  const reaches = ({ addresses }: NetworkLink): boolean =>
    via === undefined || holds(LINK_LOCAL, via) || addresses.some((it) => it.peer === via || inSubnet(it, via));
  const link = links.find((it) => it.up && (device ?? it.name) === it.name && reaches(it));
  return link && { to, via, device: link.name, metric };
}

function spellRoute({ to, via, device, metric }: KernelRoute): string {
  const prefix = formatCidr({ address: to.from, length: ADDRESS_BITS[familyOf(to.from)] - (hostBits(to) ?? 0) });
  const way =
    device === undefined
      ? `unreachable ${prefix}`
      : `${prefix}${via === undefined ? '' : ` via ${formatAddress(via)}`} dev ${device}`;
  return `${way} metric ${metric} proto ${ROUTE_PROTOCOL}`;
}

function planRoutes(have: readonly KernelRoute[], want: readonly KernelRoute[]): string[] {
  const [had, wanted] = [new Set(have.map(spellRoute)), new Set(want.map(spellRoute))];
  const slot = ({ to, metric }: KernelRoute): string => `${to.from} ${to.to} ${metric}`;
  const isIpv6 = ({ to }: KernelRoute): boolean => familyOf(to.from) === 6;
  const fresh = want.filter((it) => !had.has(spellRoute(it)));
  const replaced = new Set(fresh.filter(isIpv6).map(slot));
  return [
    // IPv4 keeps another program's route behind Weir's, where it serves again later. IPv6 would share the traffic.
    ...fresh.map((it) => `route ${isIpv6(it) ? 'replace' : 'prepend'} ${spellRoute(it)}`),
    ...have
      .filter((it) => !wanted.has(spellRoute(it)) && !replaced.has(slot(it)))
      .map((it) => `route del ${spellRoute(it)}`),
  ];
}

function planSettings(
  { interfaces, forwarding, tracked }: Router,
  present: NetworkState['settings'],
  claims: Claims,
): NetworkPlan['settings'] {
  const needed = new Map<string, boolean | number | undefined>([
    [SETTINGS.forward4, forwarding[4]],
    [SETTINGS.forward6, forwarding[6]],
    [SETTINGS.promote, interfaces.some(({ addresses }) => addresses?.length)],
    [SETTINGS.countConnections, tracked !== undefined],
    [SETTINGS.timeConnections, tracked !== undefined],
    [SETTINGS.mostConnections, tracked?.most],
  ]);
  return [...present].flatMap(([name, value]) => {
    const wanted = claims.settle<string>(name, value, needed.get(name) ? String(Number(needed.get(name))) : undefined);
    return wanted === value ? [] : [[name, wanted] as const];
  });
}

/** Each part of the plan assumes that the parts before it have been carried out. */
export function planNetwork(router: Router, state: NetworkState, originals: Originals): NetworkPlan {
  const { interfaces } = router;
  const claims = new Claims(originals);
  const structure = planStructure(interfaces, state.links, claims);
  const joining = planJoining(interfaces, structure, claims);
  const addressing = inOrder(interfaces, structure).map(([link, it]) => planAddressing(link, it, claims));
  const links = addressing.map(({ link }) => link);
  const placed = router.routes.map((route) => ({ name: route.name, route: place(route, links) }));
  const waiting = placed.flatMap(({ name, route }) =>
    route ? [] : `the route ${name} is waiting for a way to its next router`,
  );
  return {
    structure: structure.commands,
    joining,
    addressing: [
      ...addressing.flatMap(({ make }) => make),
      ...planRoutes(
        state.routes,
        placed.flatMap(({ route }) => route ?? []),
      ),
      ...addressing.flatMap(({ retire }) => retire),
    ],
    settings: planSettings(router, state.settings, claims),
    originals: claims.held,
    warnings: [...structure.warnings, ...waiting],
    conflicts: structure.conflicts,
  };
}
