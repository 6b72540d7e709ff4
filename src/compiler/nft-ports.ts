// The base chains of a bridge's ports. The egress hook is no use here: whatever has been through an IFB skips it.
import { exemptArriving, exemptLeaving, exemptOwnTraffic, NOT_IP, type ControlPlace } from './nft-control.ts';
import { FIRST_PRIORITY, INTERFACE, interfaceOf, stagesOf, writeStages, type Hooked } from './nft-hooks.ts';
import type { TableBuilder } from './nft-table.ts';
import { OWN_CONTROL, type Link, type TableFamily } from './plan.ts';

export interface PortPolicy extends Hooked {
  readonly port: Link;
  /** The device that holds the tree. */
  readonly device: string;
  /** The priority of frames that match no root, and the class for those of them that IP keys cannot see into. */
  readonly unmatched: string;
  readonly other: string;
}

const placeOf = ({ major, control, management, port }: PortPolicy): ControlPlace => ({
  tree: `tree${major.toString(16)}`,
  control,
  management,
  mac: port.bridge?.mac,
});

function sparingOtherFrames(policy: PortPolicy): PortPolicy {
  const spare = `meta priority ${policy.unmatched} ${NOT_IP} meta priority set ${policy.other}`;
  return { ...policy, actions: [spare, ...policy.actions] };
}

/** A frame is queued as it arrives: once, before the bridge floods it or hands it to the router. */
function writeInput(table: TableBuilder, policy: PortPolicy): void {
  const place = placeOf(policy);
  const actions = [...policy.actions, `fwd to "${policy.device}"`];
  stagesOf({ ...policy, actions }, exemptArriving(table, place)).forEach(([name, rules], stage) => {
    const hook = `type filter hook ingress device "${policy.port.name}" priority ${FIRST_PRIORITY.input + stage};`;
    if (rules.length > 0) table.chain(`${place.tree}_${name}`, rules, hook);
  });
}

/** A bridge cannot tell the gateway's packets from routed ones, so they are picked out on their way to it. */
function markOwnTraffic(table: TableBuilder, outputs: readonly PortPolicy[], links: readonly Link[]): void {
  const bridges = links.filter(({ name }) => outputs.some(({ port }) => port.bridge?.name === name));
  const vlans = links.filter(({ vlan }) => vlan !== undefined && bridges.some(({ index }) => index === vlan.trunk));
  if (bridges.length === 0) return;
  const mark = table.chain('own_control', exemptOwnTraffic(OWN_CONTROL, outputs[0]?.management ?? []));
  const rules = [
    `meta oif { ${[...bridges, ...vlans].map(interfaceOf).join(', ')} } goto ${mark}`,
    // A port may have a link-local address, whose packets pass the bridge by.
    ...outputs.map((it) => {
      const exempt = table.chain(`${placeOf(it).tree}_own`, exemptOwnTraffic(it.control, it.management));
      return `meta oif ${interfaceOf(it.port)} goto ${exempt}`;
    }),
  ];
  table.chain('own_to_bridge', rules, `type filter hook output priority ${FIRST_PRIORITY.output - 1};`);
}

/** With bridge-nf-call-iptables on, bridged frames visit the forward hook. A bridge's own policy is not for them. */
export function passingBridgedFrames(policy: Hooked, link: Link, links: readonly Link[]): Hooked {
  const mac = links.find(({ bridge }) => bridge?.name === link.name)?.bridge?.mac;
  if (mac === undefined) return policy;
  const otherSide = INTERFACE[policy.direction === 'input' ? 'output' : 'input'];
  const [first = [], ...rest] = policy.stages;
  return { ...policy, stages: [[`${otherSide} ${interfaceOf(link)} ether daddr != ${mac} accept`, ...first], ...rest] };
}

export function writePortHooks(
  tables: Readonly<Record<TableFamily, TableBuilder>>,
  ports: readonly PortPolicy[],
  routed: readonly Hooked[],
  links: readonly Link[],
): void {
  const policies = ports.map(sparingOtherFrames);
  for (const policy of policies) if (policy.direction === 'input') writeInput(tables.netdev, policy);

  const outputs = policies.filter(({ direction }) => direction === 'output');
  markOwnTraffic(tables.inet, outputs, links);
  // A policy on the bridge itself puts its own control leaf in the place of OWN_CONTROL.
  const priorities = [OWN_CONTROL, ...routed.filter((it) => it.direction === 'output').map((it) => it.control)];
  writeStages(tables.bridge, { prefix: 'output', hook: 'postrouting' }, outputs, (policy) =>
    exemptLeaving(tables.bridge, placeOf(policy), priorities),
  );
}
