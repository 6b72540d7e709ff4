// A routed packet does not carry the MAC address of the host that it is for, so a match on one takes the host's addresses.
import type { Address } from '../net/address.ts';
import { ALL_MACS } from '../net/mac.ts';
import { contains, intersect, range, union, type Range, type Ranges } from '../net/ranges.ts';
import type { Box } from './match.ts';
import type { Pipeline } from './model.ts';
import { mapMatches } from './rewrite.ts';

export interface Host {
  readonly mac: Address;
  readonly address: Address;
}

const ENDS = ['src', 'dst'] as const;
export const holdsMac = (set: Ranges | undefined): set is Ranges => (set?.at(-1)?.to ?? 0n) >= ALL_MACS.from;

/** Keeps all that `change` keeps, by reference. */
function mapBoxes(pipeline: Pipeline, change: (box: Box) => Box): Pipeline {
  return mapMatches(pipeline, (match) => {
    if (!match.conditions.some(({ box }) => holdsMac(box.src) || holdsMac(box.dst))) return match;
    return { ...match, conditions: match.conditions.map((it) => ({ ...it, box: change(it.box) })) };
  });
}

/** The MAC addresses that any match names. */
export function macsIn(pipeline: Pipeline): Ranges {
  const found: Range[] = [];
  mapBoxes(pipeline, (box) => {
    for (const end of ENDS) for (const macs of intersect(box[end] ?? [], [ALL_MACS])) found.push(macs);
    return box;
  });
  return union(found);
}

/** Adds each host's address wherever its MAC address is named. */
export function withHosts(pipeline: Pipeline, hosts: readonly Host[]): Pipeline {
  if (hosts.length === 0) return pipeline;
  const byMac = new Map<Address, Range[]>();
  for (const { mac, address } of hosts) byMac.set(mac, [...(byMac.get(mac) ?? []), range(address)]);
  const widen = (set: Ranges): Ranges => {
    const macs = intersect(set, [ALL_MACS]);
    const isOne = macs.length === 1 && macs[0]?.from === macs[0]?.to;
    const named = isOne ? [macs[0]?.from ?? 0n] : [...byMac.keys()].filter((mac) => contains(macs, mac));
    return union([...set, ...named.flatMap((mac) => byMac.get(mac) ?? [])]);
  };
  return mapBoxes(pipeline, (box) => {
    const widened = { ...box };
    for (const end of ENDS) if (holdsMac(box[end])) widened[end] = widen(box[end]);
    return widened;
  });
}
