// Which interfaces to rename, delete and make, and how to join them.
import type { RouterInterface, Virtual } from '../../pipeline/router.ts';
import { keyOn, type Claims } from './claims.ts';
import { LINK_GROUP, type NetworkLink } from './plan.ts';

/** These have the MAC address of a port under them. */
const BORROWS_MAC = ['vlan', 'bridge', 'bond', 'ipvlan', 'ifb'];

export interface Structure {
  readonly commands: string[];
  /** As they will be. */
  readonly links: NetworkLink[];
  /** The link that each configured interface is. One that waits has none. */
  readonly found: Map<string, NetworkLink>;
  readonly warnings: string[];
  readonly conflicts: string[];
}

const hasMac = (link: NetworkLink, mac: string | undefined): boolean =>
  mac !== undefined && link.mac === mac && !BORROWS_MAC.includes(link.kind ?? '');

function rename(
  interfaces: readonly RouterInterface[],
  links: readonly NetworkLink[],
  claims: Claims,
  out: Structure,
): NetworkLink[] {
  const names = new Map(
    links.map((link) => {
      const configured = interfaces.find(({ mac }) => links.find((it) => hasMac(it, mac)) === link)?.name;
      return [link, claims.settle(keyOn(link, 'name'), link.name, configured)];
    }),
  );
  // A port that must keep its name may be in the way of the next.
  for (let blocked = true; blocked;) {
    blocked = false;
    for (const [link, name] of names) {
      const holder = links.find((it) => it !== link && it.name === name && names.get(it) === name);
      if (name === link.name || holder === undefined) continue;
      if (interfaces.some((it) => it.name === name && hasMac(link, it.mac))) {
        out.conflicts.push(`${link.name} cannot be named ${name}, as another interface is`);
      }
      names.set(link, link.name);
      blocked = true;
    }
  }
  const moving = [...names].filter(([link, name]) => name !== link.name);
  // Going by a spare name lets two ports swap theirs.
  const spare = ({ index = 0 }: NetworkLink): string => `weir-${index}`;
  out.commands.push(
    ...moving.flatMap(([link]) => [`link set dev ${link.name} down`, `link set dev ${link.name} name ${spare(link)}`]),
    ...moving.map(([link, name]) => `link set dev ${spare(link)} name ${name}${link.up ? ' up' : ''}`),
  );
  return [...names].map(([link, name]) => ({ ...link, name }));
}

function isAsWanted(link: NetworkLink, virtual: Virtual, found: Structure['found']): boolean {
  if (virtual.kind !== 'vlan') return link.kind === virtual.kind;
  const parent = found.get(virtual.parent)?.index;
  return link.kind === 'vlan' && link.vlanId === virtual.id && parent !== undefined && link.parent === parent;
}

function newLink(name: string, kind: string): NetworkLink {
  const unknown = { index: undefined, mac: undefined, mtu: undefined, master: undefined, parent: undefined };
  return { ...unknown, name, kind, isOurs: true, up: false, vlanId: undefined, stp: false, addresses: [] };
}

export function planStructure(
  interfaces: readonly RouterInterface[],
  present: readonly NetworkLink[],
  claims: Claims,
): Structure {
  const out: Structure = { commands: [], links: [], found: new Map(), warnings: [], conflicts: [] };
  const links = rename(interfaces, present, claims, out);
  const [made, making]: [NetworkLink[], string[]] = [[], []];
  for (const { name, mac, virtual, up, mtu } of interfaces) {
    const link = links.find((it) => it.name === name);
    if (virtual === undefined || virtual.kind === 'pppoe') {
      const fits = link && !link.isOurs && (virtual ? link.kind === 'ppp' : mac === undefined || hasMac(link, mac));
      if (fits) out.found.set(name, link);
      else if (virtual && link && !link.isOurs)
        out.conflicts.push(`the PPPoE session ${name} cannot be made, as another interface has its name`);
      else if (!virtual && (up ?? mtu) !== undefined)
        out.warnings.push(`${name} is waiting for ${mac ? `the port ${mac}` : 'the interface'} to appear`);
    } else if (link && isAsWanted(link, virtual, out.found)) {
      out.found.set(name, link);
    } else if (link && !link.isOurs) {
      out.conflicts.push(`the ${virtual.kind} ${name} cannot be made, as another interface has its name`);
    } else if (virtual.kind === 'bridge' || out.found.has(virtual.parent)) {
      const [under, options] = virtual.kind === 'vlan' ? [`link ${virtual.parent} `, ` id ${virtual.id}`] : ['', ''];
      making.push(`link add ${under}name ${name} group ${LINK_GROUP} type ${virtual.kind}${options}`);
      const fresh = newLink(name, virtual.kind);
      made.push(fresh);
      out.found.set(name, fresh);
    }
  }
  const isStale = (link: NetworkLink): boolean => link.isOurs && out.found.get(link.name) !== link;
  // The kernel lists a VLAN after the interface under it, with which it would go.
  out.commands.push(
    ...links
      .filter(isStale)
      .map(({ name }) => `link del dev ${name}`)
      .reverse(),
    ...making,
  );
  out.links.push(...links.filter((link) => !isStale(link)), ...made);
  return out;
}

/** Each link with its settings, if it has any, and after those under it. */
export function inOrder(
  interfaces: readonly RouterInterface[],
  { links, found }: Structure,
): [NetworkLink, RouterInterface | undefined][] {
  const configured = new Map<NetworkLink, RouterInterface | undefined>();
  for (const it of interfaces) {
    const link = found.get(it.name);
    // pppd sets its own interface up.
    if (link) configured.set(link, it.virtual?.kind === 'pppoe' ? undefined : it);
  }
  return [
    ...links.filter((link) => !configured.has(link)).map((link): [NetworkLink, undefined] => [link, undefined]),
    ...configured,
  ];
}

export function planJoining(interfaces: readonly RouterInterface[], structure: Structure, claims: Claims): string[] {
  const nameOf = (index: number | undefined): string =>
    structure.links.find((it) => index !== undefined && it.index === index)?.name ?? '';
  return inOrder(interfaces, structure).flatMap(([link, it]) => {
    const bridge = it?.master !== undefined && structure.found.has(it.master) ? it.master : undefined;
    const master = claims.settle(keyOn(link, 'master'), nameOf(link.master), bridge);
    const hasMaster = structure.links.some(({ name }) => name === master);
    const mtu = claims.settle(keyOn(link, 'mtu'), link.mtu ?? 0, it?.mtu);
    const stp = claims.settle(
      keyOn(link, 'stp'),
      link.stp,
      it?.virtual?.kind === 'bridge' ? it.virtual.stp : undefined,
    );
    return [
      ...(mtu === (link.mtu ?? 0) ? [] : [`mtu ${mtu}`]),
      ...((hasMaster ? master : '') === nameOf(link.master) ? [] : [hasMaster ? `master ${master}` : 'nomaster']),
      ...(stp === link.stp ? [] : [`type bridge stp_state ${Number(stp)}`]),
    ].map((setting) => `link set dev ${link.name} ${setting}`);
  });
}
