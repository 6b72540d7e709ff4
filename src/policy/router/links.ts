// Which interfaces there are, and how they stand on each other.
import { quote } from '../../net/text.ts';
import type { Virtual, Zone } from '../../pipeline/router.ts';
import type { Problems, Salvaged } from '../problems.ts';
import { checkInterfaceName } from '../values.ts';
import { each, listed, type Listed } from './entries.ts';
import type { RouterSections } from './schema.ts';

export type InterfaceEntry = NonNullable<NonNullable<Salvaged<RouterSections>['interfaces']>[number]>;

export interface LinkNode extends Listed<InterfaceEntry> {
  readonly virtual: Virtual | undefined;
  master?: string;
  /** Another interface is made on this one. */
  carries?: boolean;
  zone?: Zone | undefined;
}

const KINDS = ['mac', 'vlan', 'bridge', 'pppoe'] as const;
const PPPOE_HEADER_BYTES = 8;

function readVirtual({ name, entry, path }: Listed<InterfaceEntry>, problems: Problems): Virtual | undefined {
  const [first, second] = KINDS.filter((kind) => entry[kind] !== undefined);
  if (second !== undefined) {
    problems.errorInKey(
      [...path, second],
      `${quote(name)} has both ${first ?? ''} and ${second}`,
      'make it two interfaces',
    );
  }
  const { vlan, bridge, pppoe } = entry;
  if (vlan?.parent !== undefined) return { kind: 'vlan', parent: vlan.parent, id: vlan.id ?? 0 };
  if (pppoe?.parent !== undefined) {
    return {
      kind: 'pppoe',
      parent: pppoe.parent,
      user: pppoe.user ?? '',
      password: pppoe.password ?? '',
      service: pppoe.service,
    };
  }
  if (bridge === undefined) return undefined;
  const ports = each(bridge.ports, [...path, 'bridge', 'ports'], problems, checkInterfaceName);
  return { kind: 'bridge', ports: [...new Set(ports)], stp: bridge.stp ?? false };
}

const madeOn = ({ virtual }: LinkNode): readonly string[] =>
  virtual === undefined ? [] : virtual.kind === 'bridge' ? virtual.ports : [virtual.parent];

function join(node: LinkNode, under: LinkNode, problems: Problems): void {
  const where = [...node.path, node.virtual?.kind ?? ''];
  under.carries = true;
  if (under.virtual?.kind === 'pppoe') {
    problems.error(where, `${quote(under.name)} is a PPPoE session, which carries no Ethernet frames`);
  } else if (node.virtual?.kind !== 'bridge') {
    return;
  } else if (under.virtual?.kind === 'bridge') {
    problems.error(where, `the bridge ${quote(under.name)} cannot be a port of another`, 'list its ports here');
  } else if (under.master !== undefined) {
    problems.error(where, `${quote(under.name)} is a port of ${quote(under.master)} already`);
  } else {
    under.master = node.name;
  }
}

/** Reports two interfaces with the same `key`. */
function checkDistinct(
  nodes: readonly LinkNode[],
  at: string,
  key: (node: LinkNode) => string | undefined,
  problems: Problems,
): void {
  const owners = new Map<string | undefined, string>();
  for (const node of nodes) {
    const [value, owner] = [key(node), owners.get(key(node))];
    if (value !== undefined && owner !== undefined)
      problems.error([...node.path, at], `${value} is ${quote(owner)} already`);
    owners.set(value, node.name);
  }
}

/** So that no way in is left open, an interface without a zone takes one from those that share its wire. */
function spreadZones(ordered: readonly LinkNode[], byName: ReadonlyMap<string, LinkNode>): void {
  const below = (node: LinkNode): LinkNode[] => madeOn(node).flatMap((name) => byName.get(name) ?? []);
  for (const node of ordered) node.zone = node.entry.zone;
  for (const node of ordered) {
    if (node.virtual?.kind === 'pppoe') for (const under of below(node)) under.zone ??= node.zone;
  }
  for (const node of ordered) {
    const zones = below(node).map(({ zone }) => zone);
    if (node.virtual?.kind !== 'bridge') node.zone ??= zones[0];
    else if (zones.includes('outside')) node.zone ??= 'outside';
  }
  // Untagged frames from the provider arrive on the trunk. This comes last, so the trunk's other VLANs stay inside.
  for (const node of ordered.toReversed()) {
    if (node.virtual?.kind !== 'vlan' || node.zone !== 'outside') continue;
    for (const trunk of below(node)) {
      const { addresses, 'delegated-prefix': delegation } = trunk.entry;
      if ((addresses ?? delegation ?? trunk.master) === undefined) trunk.zone ??= 'outside';
    }
  }
}

/** Each interface after those that it is made on, which need not be listed. */
export function readLinks(entries: Salvaged<RouterSections>['interfaces'], problems: Problems): LinkNode[] {
  const nodes = listed(entries, ['interfaces'], 'interface', problems).map((it): LinkNode => ({
    ...it,
    virtual: readVirtual(it, problems),
  }));
  const byName = new Map(nodes.map((node) => [node.name, node]));
  const [ordered, climbing] = [new Set<LinkNode>(), new Set<LinkNode>()];
  const visit = (node: LinkNode): void => {
    if (ordered.has(node)) return;
    climbing.add(node);
    for (const name of madeOn(node)) {
      const under = byName.get(name) ?? { name, entry: {}, path: node.path, virtual: undefined };
      byName.set(name, under);
      if (climbing.has(under)) {
        problems.error(
          [...node.path, node.virtual?.kind ?? ''],
          `${quote(node.name)} is made on itself, through ${quote(name)}`,
        );
      } else {
        visit(under);
        join(node, under, problems);
      }
    }
    climbing.delete(node);
    ordered.add(node);
  };
  nodes.forEach(visit);
  checkDistinct(nodes, 'mac', ({ entry }) => entry.mac && `the port ${entry.mac}`, problems);
  checkDistinct(
    nodes,
    'vlan',
    ({ virtual: it }) => (it?.kind === 'vlan' ? `VLAN ${it.id} on ${it.parent}` : undefined),
    problems,
  );
  for (const { name, virtual, path, entry } of nodes) {
    const under = virtual === undefined || virtual.kind === 'bridge' ? undefined : byName.get(virtual.parent);
    const room = (under?.entry.mtu ?? Infinity) - (virtual?.kind === 'pppoe' ? PPPOE_HEADER_BYTES : 0);
    if (under && (entry.mtu ?? 0) > room) {
      problems.error([...path, 'mtu'], `${quote(under.name)} leaves ${quote(name)} an MTU of at most ${room}`);
    }
  }
  spreadZones([...ordered], byName);
  return [...ordered];
}
