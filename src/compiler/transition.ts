// From what the kernel has to what it should have: make, switch, drain, and only then break.
import { sameBursts } from './bursts.ts';
import { changeRulesets } from './nft-commands.ts';
import type { HtbClass, KernelState, Leaf, Loading, Plan, Redirect, Step, Tree } from './plan.ts';
import { STEP_BYTES } from './plan.ts';
import * as tc from './tc-commands.ts';
import { changeVlanMaps } from './vlan-priorities.ts';

export interface Transition {
  /** Once these have run, every packet follows the new plan, and all of the old one can still be had back. */
  readonly make: readonly (Step | Loading)[];
  /** The leaves that should be empty before `retire` runs, by device. */
  readonly draining: ReadonlyMap<string, readonly number[]>;
  readonly retire: readonly Step[];
}

interface TcCommands {
  readonly build: string[];
  /** A new program stands in front of the old, and leaves to it the paths that it does not know. */
  readonly load: Loading[];
  /** These send packets to what `build` made, after nftables has switched. */
  readonly connect: string[];
  readonly retire: string[];
}

const sameRates = (a: HtbClass, b: HtbClass): boolean =>
  a.rateBytes === b.rateBytes &&
  a.ceilBytes === b.ceilBytes &&
  a.priority === b.priority &&
  a.quantum === b.quantum &&
  a.overheadBytes === b.overheadBytes &&
  a.minimumBytes === b.minimumBytes &&
  a.cells === b.cells &&
  sameBursts(a, b);

const sameSort = (a: Leaf, b: Leaf): boolean => a.kind === b.kind && a.splitBytes > 0 === b.splitBytes > 0;

const sameSize = (a: Leaf, b: Leaf): boolean =>
  a.limitBytes === b.limitBytes && a.targetMs === b.targetMs && a.splitBytes === b.splitBytes;

/** False if a class would have to move, which only lost identifiers or another program's work can cause. */
function canGrowInto(have: Tree, want: Tree): boolean {
  if (have.major !== want.major) return false;
  for (const { minor, parent } of have.classes.values()) {
    if ((want.classes.get(minor)?.parent ?? parent) !== parent || want.classes.get(parent)?.leaf) return false;
  }
  return true;
}

function buildClass(tree: Tree, have: HtbClass | undefined, want: HtbClass): string[] {
  const commands = have && sameRates(have, want) ? [] : [tc.writeClass(have ? 'change' : 'add', tree, want)];
  const [had, leaf] = [have?.leaf, want.leaf];
  if (leaf === undefined) return commands;
  if (had && sameSort(had, leaf)) {
    return sameSize(had, leaf) ? commands : [...commands, ...tc.writeLeaf('change', tree, want.minor, leaf)];
  }
  return [
    ...commands,
    ...(had ? [tc.deleteLeaf(tree, want.minor)] : []),
    ...tc.writeLeaf('add', tree, want.minor, leaf),
  ];
}

/** Returns the leaves that are given up. */
function changeTree(found: Tree | undefined, want: Tree, commands: TcCommands): number[] {
  const have = found && canGrowInto(found, want) ? found : undefined;
  if (have === undefined) commands.build.push(...(found ? [tc.deleteRoot(found)] : []), tc.addRoot(want));
  for (const it of want.classes.values()) commands.build.push(...buildClass(want, have?.classes.get(it.minor), it));
  if (want.filter !== undefined && want.filter !== have?.filter)
    commands.connect.push(tc.writeFilter(want, want.filter));
  const { device, major } = want;
  for (const [handle, filter] of want.programs) {
    if (filter === undefined || have?.programs.has(handle)) continue;
    const description = `load a filter of ${filter.steps.length / STEP_BYTES} steps on ${device}`;
    commands.load.push({ program: 'bpf', commands: [description], device, major, handle, filter });
  }
  for (const handle of have?.programs.keys() ?? [])
    if (!want.programs.has(handle)) commands.retire.push(tc.deleteProgram(want, handle));
  const stale = [...(have?.classes.values() ?? [])].filter(({ minor }) => !want.classes.has(minor));
  for (const { minor } of stale.toReversed()) commands.retire.push(tc.deleteClass(want, minor));
  return stale.filter(({ leaf }) => leaf).map(({ minor }) => minor);
}

function changeRedirects(have: KernelState, want: Plan, commands: TcCommands): void {
  const placeOf = ({ device, preference }: Redirect): string => `${device} ${preference}`;
  const keyOf = (it: Redirect): string => `${placeOf(it)} ${it.from} ${it.to}`;
  const wanted = new Set(want.redirects.map(keyOf));
  // Filters of one preference are deleted together.
  const stale = new Map(have.redirects.filter((it) => !wanted.has(keyOf(it))).map((it) => [placeOf(it), it]));
  const kept = new Set(have.redirects.filter((it) => !stale.has(placeOf(it))).map(keyOf));

  for (const redirect of want.redirects) {
    if (stale.delete(placeOf(redirect))) commands.connect.push(tc.deleteRedirects(redirect));
    if (!kept.has(keyOf(redirect))) commands.connect.push(tc.addRedirect(redirect));
  }
  for (const redirect of stale.values()) commands.connect.push(tc.deleteRedirects(redirect));
}

function steps(...all: readonly (readonly [Step['program'], readonly string[]])[]): Step[] {
  return all.filter(([, commands]) => commands.length > 0).map(([program, commands]) => ({ program, commands }));
}

export function transition(have: KernelState, want: Plan): Transition {
  const commands: TcCommands = { build: [], load: [], connect: [], retire: [] };
  const draining = new Map<string, number[]>();
  for (const device of want.hooks.keys()) if (!have.hooks.has(device)) commands.build.push(...tc.addHook(device));
  for (const tree of want.trees.values()) {
    const leaves = changeTree(have.trees.get(tree.device), tree, commands);
    if (leaves.length > 0) draining.set(tree.device, leaves);
  }
  changeRedirects(have, want, commands);
  for (const tree of have.trees.values()) {
    if (want.trees.has(tree.device)) continue;
    // With no filter, HTB passes packets straight through while its classes drain.
    if (tree.filter !== undefined) commands.connect.push(tc.deleteFilter(tree));
    commands.connect.push(...[...tree.programs.keys()].map((handle) => tc.deleteProgram(tree, handle)));
    draining.set(tree.device, [...tree.classes.keys()]);
    commands.retire.push(tc.deleteRoot(tree));
  }
  for (const [device, isOnlyUser] of have.hooks)
    if (!want.hooks.has(device)) commands.retire.push(tc.deleteHook(device, isOnlyUser));

  const raise = [...want.ifbs.keys()].flatMap((name) => [
    ...(have.ifbs.has(name) ? [] : [`link add name ${name} txqueuelen 1000 type ifb`]),
    // With no address the device sends nothing of its own.
    ...(have.ifbs.get(name) ? [] : [`link set dev ${name} multicast off up`]),
  ]);
  const lower = [...have.ifbs.keys()].filter((name) => !want.ifbs.has(name)).map((name) => `link del dev ${name}`);
  const nft = changeRulesets(have.rulesets, want.rulesets);
  const vlans = changeVlanMaps(have.vlanMaps, want.vlanMaps);
  return {
    make: [
      ...steps(['ip', [...raise, ...vlans.set]], ['tc', commands.build]),
      ...commands.load,
      ...steps(['nft', nft.change], ['tc', commands.connect]),
    ],
    draining,
    retire: steps(['tc', commands.retire], ['ip', [...lower, ...vlans.clear]], ['nft', nft.retire]),
  };
}
