// The groups of ports, VLANs and hosts.
import { PORT, VLAN } from '../../net/header-fields.ts';
import { parseMac } from '../../net/mac.ts';
import { parseNumberRange, type NumberKind } from '../../net/numbers.ts';
import { range, type Ranges } from '../../net/ranges.ts';
import { quote } from '../../net/text.ts';
import { readEach, readItems } from '../item-list.ts';
import { looksLikeAddress, type Networks } from '../networks.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { checkInterfaceName, type Items } from '../values.ts';
import { Named } from './entries.ts';
import type { BwmSection } from './schema.ts';

export interface Groups {
  readonly applicationPorts: Named<Ranges>;
  readonly ports: Named<readonly string[]>;
  readonly vlans: Named<Ranges>;
  readonly macs: Named<Ranges>;
  readonly lenders: Named<true>;
}

type EntryOf<Key extends keyof BwmSection> = NonNullable<BwmSection[Key]> extends readonly (infer It)[] ? It : never;

export const readNumbers = (kind: NumberKind, written: Items, path: Path, problems: Problems): Ranges | undefined =>
  readItems(written, path, problems, (text) => [parseNumberRange(kind, text)]);

export function readGroups(section: Salvaged<BwmSection>, networks: Networks, problems: Problems): Groups {
  return {
    applicationPorts: new Named<Ranges>('group of application ports', 'application-ports', problems).read<
      EntryOf<'application-ports'>
    >(section['application-ports'], ({ name, entry, path }) => {
      if (/^\d+(-\d+)?$/.test(name)) problems.error([...path, 'name'], `${quote(name)} reads as a port`, 'rename it');
      return readNumbers(PORT, entry.ports, [...path, 'ports'], problems);
    }),
    ports: new Named<readonly string[]>('port group', 'port-groups', problems).read<EntryOf<'port-groups'>>(
      section['port-groups'],
      ({ entry, path }) => readEach(entry.ports, [...path, 'ports'], problems, (text) => [checkInterfaceName(text)]),
    ),
    vlans: new Named<Ranges>('VLAN group', 'vlan-groups', problems).read<EntryOf<'vlan-groups'>>(
      section['vlan-groups'],
      ({ entry, path }) => readNumbers(VLAN, entry.vlans, [...path, 'vlans'], problems),
    ),
    macs: new Named<Ranges>('MAC group', 'mac-groups', problems).read<EntryOf<'mac-groups'>>(
      section['mac-groups'],
      ({ name, entry, path }) => {
        const rival = networks.has(name) ? "is a network's name too" : looksLikeAddress(name) && 'reads as an address';
        if (rival) problems.error([...path, 'name'], `${quote(name)} ${rival}`, 'rename it');
        return readItems(entry.addresses, [...path, 'addresses'], problems, (text) => [range(parseMac(text))]);
      },
    ),
    lenders: new Named<true>('policy group', 'policy-groups', problems).read<EntryOf<'policy-groups'>>(
      section['policy-groups'],
      () => true,
    ),
  };
}
