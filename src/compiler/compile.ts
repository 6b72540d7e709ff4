// From the pipeline to all that the kernel should hold.
import { DIRECTIONS, policyKey, type ClassTree, type Pipeline, type Policy } from '../pipeline/model.ts';
import { writeProgram, type Numbering } from './bpf/step-table.ts';
import { MANAGEMENT } from './control-traffic.ts';
import { virtualQueueOf } from './droppers.ts';
import { checkFeatures } from './features.ts';
import { frameFilter } from './frame-filter.ts';
import { assignSlots, classId, locate, type Identifiers, type TreeIdentifiers } from './identifiers.ts';
import { writeFragments } from './nft-fragments.ts';
import { interfaceOf, writeHooks, type Hooked } from './nft-hooks.ts';
import { writeNotices, type ClassNotice } from './nft-notices.ts';
import { catchAllOf } from './nft-policy.ts';
import { passingBridgedFrames, writePortHooks, type PortPolicy } from './nft-ports.ts';
import { writeRuleActions } from './nft-rule-actions.ts';
import { siteFor, writeSessions } from './nft-sessions.ts';
import { writeSynProxy, type Protected } from './nft-syn-proxy.ts';
import { TableBuilder } from './nft-table.ts';
import { writeTracking } from './nft-tracking.ts';
import { dividePolicy, numbersOf, usualEnd, type Paths } from './paths.ts';
import { FIRST_PREFERENCE, LOOPBACK } from './plan.ts';
import type { Counted, Link, Machine, Plan, Redirect, Tree } from './plan.ts';
import { writeRouter } from './router/nft-router.ts';
import { buildScheduler, CONTROL, UNMATCHED } from './scheduler.ts';
import { canName } from './tc-commands.ts';
import { VlanPriorities } from './vlan-priorities.ts';
import { writeOnce, type Written } from './written.ts';

export interface Compiled {
  readonly plan: Plan;
  readonly identifiers: Identifiers;
  /** By policy key, with CONTROL and UNMATCHED among the classes. A policy whose interface is missing has none. */
  readonly counted: ReadonlyMap<string, Counted>;
  /** Saves the next compilation from writing the same rules again. */
  readonly written: ReadonlyMap<string, Written>;
  /** By prefix, what the packets mean that the classes' rules show to the service. */
  readonly notices: ReadonlyMap<string, ClassNotice>;
  readonly warnings: readonly string[];
}

const PORT_TABLE = { input: 'netdev', output: 'bridge' } as const;

/** The VLAN devices on `trunk` whose packets its policy takes: those with no policy of their own. */
function vlansOn(trunk: Link, policy: Policy, machine: Machine, keys: readonly string[]): Link[] {
  return machine.links.filter(
    ({ name, vlan }) =>
      vlan !== undefined && vlan.trunk === trunk.index && !keys.includes(policyKey({ ...policy, interface: name })),
  );
}

/** Routed packets are classified by the bond that they cross, and never by its port. */
function portWarnings(policy: Policy, link: Link, { links }: Machine): string[] {
  const master = links.find(({ index, kind }) => index !== undefined && index === link.master && kind !== 'vrf');
  const isPlainLimit =
    policy.direction === 'output' &&
    policy.isTree &&
    policy.classes.length === 1 &&
    catchAllOf(policy.entry as ClassTree).kind === 'enqueue';
  if (master === undefined || link.bridge || isPlainLimit) return [];
  const effect = policy.direction === 'input' ? 'sees no traffic' : 'cannot classify or mark';
  return [
    `${policyKey(policy)} ${effect}, as ${link.name} is a port of ${master.name}; put the classes on ${master.name}`,
  ];
}

/** Why input classes cannot catch what leaves by an interface. */
function obstacleOn({ name, foreignHook }: Link): string | undefined {
  if (!canName(name)) return 'tc cannot be given its name';
  return foreignHook === 'ingress' ? "another program's ingress qdisc is in the way there" : undefined;
}

/** What arrives on `sources` may leave by any interface, and is caught there, after routing and NAT. */
function redirectsTo(to: string, slot: number, sources: readonly Link[], { links }: Machine): Redirect[] {
  return links
    .filter((link) => link.type !== 'loopback' && obstacleOn(link) === undefined)
    .flatMap(({ name: device, kind, foreignHook }) => {
      const preference = FIRST_PREFERENCE + slot;
      const redirects = sources
        .filter(({ name }) => canName(name))
        .map(({ name: from }) => ({ device, preference, from, to }));
      // IFB flags a packet to skip the next tc action. If none follows, the flag crosses a veth and hides the packet
      // from tcpdump at the other end. This action is there to be skipped, and is harmless if it is not.
      return kind === 'veth' && !foreignHook
        ? [...redirects, { device, preference, from: to, to: LOOPBACK }]
        : redirects;
    });
}

/** An input filter remarks a routed packet after the output policy has classified it, so that must look again. */
function divideAll({ policies }: Pipeline, machine: Machine): Map<Policy, Paths> {
  const divided = new Map<Policy, Paths>();
  let remarksLate = false;
  for (const direction of DIRECTIONS) {
    for (const policy of policies.filter((it) => it.direction === direction)) {
      const isPort = machine.links.some(({ name, bridge }) => name === policy.interface && bridge);
      const paths = dividePolicy(
        policy,
        { isPort, isSettled: direction === 'input' || isPort || !remarksLate },
        machine,
      );
      divided.set(policy, paths);
      remarksLate ||= direction === 'input' && !isPort && paths.remarks;
    }
  }
  return divided;
}

function programsOf(
  policy: Policy,
  paths: Paths,
  numberOf: Numbering['numberOf'],
  setting: Parameters<typeof writeProgram>[2],
): Tree['programs'] {
  if (paths.outcomes.size === 0) return new Map();
  const queues = new Map(policy.classes.flatMap((it) => (it.droppers ? [[it.name, it]] : [])));
  const dropperOf: Numbering['dropperOf'] = (it) => {
    const queue = queues.get(it.class);
    return queue ? virtualQueueOf(queue, it.dropper) : 0;
  };
  return new Map([writeProgram(paths, { numberOf, dropperOf }, setting)]);
}

/** `last` holds the numbers in use, which classes keep and new classes avoid. */
export function compile(
  pipeline: Pipeline,
  machine: Machine,
  last?: Pick<Compiled, 'identifiers' | 'written'>,
): Compiled {
  const earlier: Identifiers = last?.identifiers ?? new Map();
  const keys = pipeline.policies.map(policyKey);
  const slots = assignSlots(keys, earlier);
  const tables = { inet: new TableBuilder(), netdev: new TableBuilder('netdev'), bridge: new TableBuilder('bridge') };
  const [ifbs, trees] = [new Map<string, boolean>(), new Map<string, Tree>()];
  const identifiers = new Map<string, TreeIdentifiers>();
  const counted = new Map<string, Counted>();
  const written = new Map<string, Written>();
  const ports = new Map<string, number | undefined>();
  const [redirects, routed, bridged, warnings]: [Redirect[], Hooked[], PortPolicy[], string[]] = [[], [], [], []];
  const [notices, guarded] = [new Map<string, ClassNotice>(), [] as Protected[]];
  const priorities = new VlanPriorities(machine);
  const management = [...MANAGEMENT, ...(pipeline.management ?? [])];
  const divided = divideAll(pipeline, machine);

  for (const policy of pipeline.policies) {
    const [{ direction }, paths] = [policy, divided.get(policy) as Paths];
    const key = policyKey(policy);
    const slot = slots.get(key) as number;
    const link = machine.links.find(({ name }) => name === policy.interface);
    checkFeatures(policy, paths, link, machine);
    const scheduler = buildScheduler(policy, link, machine, earlier.get(key)?.classes ?? new Map(), paths.numbered);
    const numbers = { slot, classes: scheduler.placements };
    identifiers.set(key, numbers);
    if (link === undefined) {
      warnings.push(`${key} is waiting for the interface to appear`);
      continue;
    }
    if (scheduler.renumbered) warnings.push(`${key}: too many classes changed at once, so the tree was built anew`);
    warnings.push(...portWarnings(policy, link, machine));

    const minorOf = (name = UNMATCHED): number => scheduler.placements.get(name)?.leaf ?? 0;
    const family = link.bridge ? PORT_TABLE[direction] : 'inet';
    const vlans = link.bridge ? [] : vlansOn(link, policy, machine, keys);
    const place = locate(key, numbers);
    const { device, major } = place;
    counted.set(key, place);
    ports.set(link.name, link.bridge && link.index);
    const isRedirected = direction === 'input' && !link.bridge;
    if (direction === 'input') ifbs.set(device, true);
    if (isRedirected) redirects.push(...redirectsTo(device, slot, [link, ...vlans], machine));

    // Frames that nftables cannot see are never dropped: a flushed ruleset would otherwise cut the gateway off.
    const ending = catchAllOf(paths.tree);
    const catchAll = usualEnd(paths.outcomes.get(ending.class ?? '') ?? ending);
    const other = catchAll.kind === 'enqueue' ? catchAll.class : (scheduler.mainRoot ?? CONTROL);
    const filter = frameFilter(major, { control: minorOf(CONTROL), other: minorOf(other) }, isRedirected);
    const programs = programsOf(policy, paths, minorOf, { major, readsMark: isRedirected, framing: scheduler.framing });
    trees.set(device, { device, major, classes: scheduler.classes, filter, programs });

    const devices = vlans.map(({ index = 0, vlan }) => ({ index, id: vlan?.id ?? 0 }));
    const own = writeOnce(
      { policy: { entry: paths.tree, direction }, place, family, vlans: devices, site: siteFor(policy, machine.links) },
      last?.written.get(key),
    );
    written.set(key, own);
    tables[family].include(own.table);
    const leafOf = (name: string): string => classId(major, minorOf(name));
    const interfaces = [link, ...vlans].map(interfaceOf);
    const numbered = { policy, major, interfaces, numbers: numbersOf(paths, place) };
    guarded.push(numbered);
    const actions = [
      ...writeNotices(tables[family], policy, numbered, notices),
      ...writeRuleActions(tables[family], pipeline, numbered, notices),
      ...own.rules.actions,
      ...priorities.add(policy, place, [link, ...vlans], paths),
    ];
    const hooked = { ...own.rules, actions, management, direction, major, interfaces, control: leafOf(CONTROL) };
    if (link.bridge)
      bridged.push({ ...hooked, port: link, device, unmatched: leafOf(UNMATCHED), other: leafOf(other) });
    else routed.push(passingBridgedFrames(hooked, link, machine.links));
  }

  writeHooks(tables.inet, routed);
  writePortHooks(tables, bridged, routed, machine.links);
  writeRouter(tables.inet, pipeline, machine);
  writeTracking(tables, pipeline, bridged.length > 0);
  writeSessions(tables, pipeline, machine.links, notices);
  if (pipeline.synProxy) writeSynProxy(tables.inet, guarded, pipeline.synProxy, pipeline.router.forwards.length > 0);
  if (pipeline.fragments) writeFragments(tables, pipeline.fragments, machine.links);
  // Adding or deleting a clsact qdisc empties the device's queues, so a tree has one before any redirect needs it.
  const hookedDevices = new Set([...trees.keys(), ...redirects.map(({ device }) => device)]);
  const hooks = new Map(
    machine.links.filter((it) => hookedDevices.has(it.name) && !it.foreignHook).map(({ name }) => [name, true]),
  );
  for (const link of routed.some(({ direction }) => direction === 'input') ? machine.links : []) {
    const obstacle = obstacleOn(link);
    if (obstacle !== undefined) warnings.push(`input classes miss what leaves by ${link.name}: ${obstacle}`);
  }
  warnings.push(...priorities.warnings);
  return {
    plan: { ifbs, trees, hooks, redirects, rulesets: tables, vlanMaps: priorities.maps, ports },
    identifiers,
    counted,
    written,
    notices,
    warnings,
  };
}
