// The address tables of IP-MIB.
import { addressBytes } from '../../../kernel/address-bytes.ts';
import type { LinkAddress } from '../../../kernel/addresses.ts';
import { familyOf } from '../../../net/address.ts';
import { holds, LINK_LOCAL, subnetOf } from '../../../net/subnet.ts';
import { columnsOf, noted, table, type Module } from '../../smi/declare.ts';
import { sized, SortedRows, type Row } from '../../smi/rows.ts';
import { enumeration, integer32, ipAddress, octets, oneOf, within } from '../../smi/syntax.ts';
import { derived } from '../../../net/derived.ts';
import type { Sources } from '../../state/sources.ts';
import { rowPointer, rowStatus, storageType, truthValue } from '../base/conventions.ts';
import { ifIndexes, interfaceIndex } from '../interfaces/layers.ts';

type AddressRow = LinkAddress & Row;

const KINDS = { unknown: 0, ipv4: 1, ipv6: 2, ipv4z: 3, ipv6z: 4, dns: 16 };
const MAX_DATAGRAM_BYTES = 65_535;

const ifIndexOf = ({ link }: LinkAddress, { interfaces }: Sources): number | undefined =>
  ifIndexes(interfaces.rows).get(link);
/** An index can name only one of two equal addresses. */
const distinct = <R extends Row>(rows: R[]): SortedRows<R> =>
  new SortedRows([...new Map(rows.map((it) => [it.index.join(), it])).values()]);

/** A link-local address has its interface for a zone. */
function typed(it: LinkAddress, address: bigint, sources: Sources): number[] {
  if (!holds(LINK_LOCAL, address))
    return [familyOf(address) === 4 ? KINDS.ipv4 : KINDS.ipv6, ...sized(addressBytes(address))];
  const zone = Buffer.alloc(4);
  zone.writeUInt32BE(ifIndexOf(it, sources) ?? 0);
  return [KINDS.ipv6z, ...sized(Buffer.concat([addressBytes(address), zone]))];
}

const prefixIndex = (it: LinkAddress, sources: Sources): number[] => [
  ifIndexOf(it, sources) ?? 0,
  ...typed(it, subnetOf(it).from, sources),
  it.length,
];

const tablesFor = derived((sources: Sources) =>
  derived((found: readonly LinkAddress[]) => {
    const all = found.filter((it) => ifIndexOf(it, sources) !== undefined);
    return {
      old: distinct(
        all
          .filter(({ address }) => familyOf(address) === 4)
          .map((it) => ({ ...it, index: [...addressBytes(it.address)] })),
      ),
      addresses: distinct(all.map((it) => ({ ...it, index: typed(it, it.address, sources) }))),
      prefixes: distinct(all.map((it) => ({ ...it, index: prefixIndex(it, sources) }))),
    };
  }),
);
const rowsOf = (name: 'old' | 'addresses' | 'prefixes') => (sources: Sources) =>
  tablesFor(sources)(sources.interfaces.addresses.get())[name];

const [old, column] = [columnsOf<AddressRow>('ipAdEnt'), columnsOf<AddressRow>('ipAddress')];
const isAutomatic = ({ address, isPermanent }: LinkAddress): boolean =>
  familyOf(address) === 6 && (!isPermanent || holds(LINK_LOCAL, address));
const addressOctets = within(octets, 4, 20);

export const IP_MIB: Module = {
  name: 'IP-MIB',
  about: 'The addresses of the interfaces, of RFC 4293.',
  part: 'the addresses and their prefixes',
  identity: 'ipMIB',
  nodes: { ipMIB: 'mib-2.48', ip: 'mib-2.4' },
  groups: [
    table({
      name: 'ipAddr',
      at: 'ip.20',
      status: 'deprecated',
      about: 'The IPv4 addresses.',
      index: ['ipAdEntAddr'],
      rows: rowsOf('old'),
      columns: noted(
        { status: 'deprecated' },
        old(1, 'Addr', ipAddress, 'The address.', ({ address }) => addressBytes(address)),
        old(2, 'IfIndex', interfaceIndex, 'Its interface.', ifIndexOf),
        old(3, 'NetMask', ipAddress, "Its subnet's mask.", ({ length }) =>
          addressBytes(2n ** 32n - 2n ** BigInt(32 - length)),
        ),
        old(4, 'BcastAddr', within(integer32, 0, 1), 'The last bit of the broadcast address, which is 1.', () => 1),
        old(
          5,
          'ReasmMaxSize',
          within(integer32, 0, MAX_DATAGRAM_BYTES),
          'The largest datagram that is put together again.',
          () => MAX_DATAGRAM_BYTES,
        ),
      ),
    }),
    table({
      name: 'ipAddressPrefix',
      at: 'ip.32',
      about: 'The subnets of the addresses.',
      index: ['IfIndex', 'Type', 'Prefix', 'Length'].map((it) => `ipAddressPrefix${it}`),
      rows: rowsOf('prefixes'),
      columns: [
        column(1, 'PrefixIfIndex', interfaceIndex, 'The interface.'),
        column(2, 'PrefixType', enumeration(KINDS), 'The kind of address.'),
        column(3, 'PrefixPrefix', addressOctets, "The subnet's first address."),
        column(4, 'PrefixLength', within(integer32, 0, 128), 'Its length in bits.'),
        column(7, 'PrefixAutonomousFlag', truthValue, 'Whether the address in it was made automatically.', isAutomatic),
      ],
    }),
    table({
      name: 'ipAddress',
      at: 'ip.34',
      about: 'The addresses of both families.',
      index: ['ipAddressAddrType', 'ipAddressAddr'],
      rows: rowsOf('addresses'),
      columns: [
        column(1, 'AddrType', enumeration(KINDS), 'The kind of address.'),
        column(2, 'Addr', addressOctets, 'The address, and for a link-local one its ifIndex.'),
        column(3, 'IfIndex', interfaceIndex, 'Its interface.', ifIndexOf),
        column(4, 'Type', oneOf('unicast', 'anycast', 'broadcast'), 'Always unicast.', () => 'unicast'),
        column(
          5,
          'Prefix',
          rowPointer,
          'Its row in ipAddressPrefixTable, whose last number is the length.',
          (it, sources) => [...sources.oidOf('ip.32.1.5'), ...prefixIndex(it, sources)],
        ),
        column(
          6,
          'Origin',
          enumeration({ other: 1, manual: 2, dhcp: 4, linklayer: 5, random: 6 }),
          'Where it came from, as far as the kernel knows.',
          (it) => {
            if (isAutomatic(it)) return it.length === 128 ? 'dhcp' : 'linklayer';
            return it.isPermanent ? 'manual' : 'dhcp';
          },
        ),
        column(
          7,
          'Status',
          oneOf(
            'preferred',
            'deprecated',
            'invalid',
            'inaccessible',
            'unknown',
            'tentative',
            'duplicate',
            'optimistic',
          ),
          'Whether it can be used.',
          ({ state }) => state,
        ),
        column(10, 'RowStatus', rowStatus, 'Always active.', () => 'active'),
        column(11, 'StorageType', storageType, 'Always volatile: the kernel keeps no address.', () => 'volatile'),
      ],
    }),
  ],
};
