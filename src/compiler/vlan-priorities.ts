// 802.1p priorities. A VLAN device maps a packet's class to one as it adds the tag; on a bridge, nftables rewrites the tag.
import { Refusal } from '../net/refusal.ts';
import { policyKey, type Policy } from '../pipeline/model.ts';
import { classId } from './identifiers.ts';
import { numbersOf, type Paths } from './paths.ts';
import type { Counted, Link, Machine, VlanMaps } from './plan.ts';
import { canName, dev } from './tc-commands.ts';

/** ip's request has room for few. */
const ENTRIES_PER_COMMAND = 32;
const MINORS = 2 ** 16;

export class VlanPriorities {
  readonly maps = new Map<string, Map<number, number>>();
  readonly warnings: string[] = [];

  constructor(private readonly machine: Machine) {}

  /** `links` are the policy's interface, and the VLANs on it that it takes. Returns the rules that a port needs. */
  add(policy: Policy, place: Counted, links: readonly [Link, ...Link[]], paths: Paths): string[] {
    const [{ major }, numbers, wanted] = [place, numbersOf(paths, place), new Map<number, number>()];
    for (const { name, tuning } of policy.classes) {
      if (tuning?.vlanPriority !== undefined) for (const minor of numbers(name)) wanted.set(minor, tuning.vlanPriority);
    }
    if (wanted.size === 0) return [];
    if (links[0].bridge) return this.portRules(policy, major, wanted);
    const vlans = links.filter(({ kind, name }) => kind === 'vlan' && canName(name));
    if (vlans.length === 0) this.warnings.push(`${policyKey(policy)} has no VLAN, so vlan-priority has no effect`);
    // 0 is what a class gets without an entry.
    const entries = [...wanted].flatMap(([minor, priority]) =>
      priority > 0 ? [[major * MINORS + minor, priority] as const] : [],
    );
    for (const { name } of vlans) this.maps.set(name, new Map(entries));
    return [];
  }

  private portRules(policy: Policy, major: number, wanted: ReadonlyMap<number, number>): string[] {
    if (!this.machine.features.has('retagging')) {
      throw new Refusal(
        `${policy.interface} is a bridge's port, where this kernel cannot set vlan-priority`,
        'boot Linux 6.10 or later, or remove the key',
      );
    }
    return [...new Set(wanted.values())].map((priority) => {
      const ids = [...wanted].flatMap(([minor, it]) => (it === priority ? classId(major, minor) : []));
      return `meta priority { ${ids.join(', ')} } vlan pcp set ${priority}`;
    });
  }
}

/** The lines of `ip -batch` that set the entries of `want`, and those that clear the rest of `have`. */
export function changeVlanMaps(have: VlanMaps, want: VlanMaps): { set: string[]; clear: string[] } {
  const lines = (
    maps: VlanMaps,
    newValue: (device: string, id: number, priority: number) => number | undefined,
  ): string[] =>
    [...maps].flatMap(([device, map]) => {
      const entries = [...map].flatMap(([id, priority]) => {
        const value = newValue(device, id, priority);
        return value === undefined ? [] : `${id}:${value}`;
      });
      const commands: string[] = [];
      while (entries.length > 0)
        commands.push(
          `link set ${dev(device)} type vlan egress-qos-map ${entries.splice(0, ENTRIES_PER_COMMAND).join(' ')}`,
        );
      return commands;
    });
  return {
    set: lines(want, (device, id, priority) => (have.get(device)?.get(id) === priority ? undefined : priority)),
    clear: lines(have, (device, id) => (want.get(device)?.has(id) ? undefined : 0)),
  };
}
