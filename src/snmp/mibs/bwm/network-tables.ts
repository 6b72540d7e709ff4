// The section `networks`, in an older table for IPv4 and a newer one for both families.
import { isIPv4 } from 'node:net';
import {
  ADDRESS_BITS,
  ALL_ADDRESSES,
  familyOf,
  formatAddress,
  formatAddressRange,
  hostBits,
  parseAddress,
  parseAddressRange,
  type Address,
  type Family,
} from '../../../net/address.ts';
import type { Range } from '../../../net/ranges.ts';
import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';
import type { Item } from '../../bwm/items.ts';
import { bytesOf, NETWORKS, ROOM, unlessRefused, type Member } from '../../bwm/members.ts';
import type { Table } from '../../smi/declare.ts';
import { convention, ipAddress, octets, within, type Syntax } from '../../smi/syntax.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { counted, natural, ofRadware, textOf } from './codecs.ts';
import { changed, field, holding, type Field } from './fields.ts';
import { groupName, membersOf, placeField } from './group-tables.ts';
import { tablesOf, type View } from './views.ts';

type Row = Item<Member>;

interface Form extends Range {
  readonly mode: 'ipMask' | 'ipRange';
  readonly address: Address;
  /** Of the prefix. */
  readonly length: number;
}

export const ipv6Address = convention(
  'BWM-MIB',
  'BwmAddress',
  within(octets, 16, 16),
  'An IPv6 address, or an IPv4 address after ::ffff.',
  '2x:',
);
const MAPPED = { prefix: 0xffffn << 32n, bits: 96 };

/** None for a MAC address, which a network may hold too. */
function formOf({ held, entry }: Row): Form | undefined {
  const range = held ? undefined : unlessRefused(() => parseAddressRange(String(entry.value)));
  if (range === undefined) return held as Form | undefined;
  const free = String(entry.value).includes('-') ? undefined : hostBits(range);
  const length = ADDRESS_BITS[familyOf(range.from)] - (free ?? 0);
  return { ...range, mode: free === undefined ? 'ipRange' : 'ipMask', address: range.from, length };
}

function rangeOf({ mode, address, length, from, to }: Form): Range | undefined {
  if (mode === 'ipRange') return familyOf(from) === familyOf(to) && from <= to ? { from, to } : undefined;
  const family = familyOf(address);
  const free = ADDRESS_BITS[family] - (family === 4 && length >= MAPPED.bits ? length - MAPPED.bits : length);
  // An address whose mask was forgotten must not stand for all addresses.
  if (free < 0 || (length === 0 && address !== ALL_ADDRESSES[family].from)) return undefined;
  const hosts = (1n << BigInt(free)) - 1n;
  return { from: address & ~hosts, to: address | hosts };
}

function withForm(row: Row, changes: Partial<Form>): Row {
  const form = { ...formOf(row), ...changes } as Form;
  const range = rangeOf(form);
  const [prefix, ends] = range
    ? [formatAddressRange(range), `${formatAddress(range.from)}-${formatAddress(range.to)}`]
    : [];
  return holding(changed(row, { value: form.mode === 'ipRange' ? ends : prefix }), form);
}

function lengthOfMask(mask: Address): number {
  const free = hostBits({ from: mask, to: ALL_ADDRESSES[familyOf(mask)].to });
  if (free === undefined) throw new Refusal('the mask has a gap', 'give one whose ones all come first');
  return ADDRESS_BITS[familyOf(mask)] - free;
}

function parseMask(text: string): number {
  if (isIPv4(text) || text.includes(':')) return lengthOfMask(parseAddress(text));
  if (/^\/?\d{1,3}$/.test(text) && Number(text.replace('/', '')) <= ADDRESS_BITS[6])
    return Number(text.replace('/', ''));
  throw new Refusal(`${quote(text)} is not a mask`, "give a prefix's length, or a mask like 255.255.255.0");
}

function addressIn(bytes: Buffer): Address {
  const number = BigInt(`0x${bytes.toString('hex')}`);
  if (bytes.length === ipAddress.bounds[0]) return number;
  return number >> 32n === MAPPED.prefix >> 32n ? number - MAPPED.prefix : ALL_ADDRESSES[6].from + number;
}

const addressField = (syntax: Syntax<Buffer>, key: 'address' | 'from' | 'to', about: string): Field<Member> =>
  field(
    syntax,
    about,
    (row) => {
      const address = formOf(row)?.[key] ?? 0n;
      return bytesOf(familyOf(address) === 4 ? MAPPED.prefix + address : address, syntax.bounds[0]);
    },
    (row, bytes) => withForm(row, { [key]: addressIn(bytes), mode: key === 'address' ? 'ipMask' : 'ipRange' }),
  );

const modes = counted(1, { ipMask: 'ipMask', ipRange: 'ipRange', dynamic: ofRadware('dynamic networks') });
const mode: Field<Member> = {
  syntax: modes.syntax,
  about:
    'Which pair of columns counts; setting a column chooses its pair. dynamic is of another product, and is refused.',
  read: (row) => formOf(row)?.mode,
  // It must have the last word over the other columns of its SET.
  insists: true,
  write(row, written, change) {
    const chosen = modes.take(written, change);
    return chosen === formOf(row)?.mode ? row : withForm(row, { mode: chosen });
  },
};

/** `family` is that of a new row's addresses. The table for IPv4 shows no others. */
function networkView(
  family: Family,
  syntax: Syntax<Buffer>,
  mask: Field<Member>,
): Omit<View<Member>, 'modify' | 'current' | 'about'> {
  const zero = ALL_ADDRESSES[family].from;
  const members = membersOf(NETWORKS, ROOM.group, (row) =>
    row.place.length === 1 && row.place.every((it) => it < MAX_INT32)
      ? withForm(row, { mode: 'ipMask', address: zero, length: 0, from: zero, to: zero })
      : undefined,
  );
  return {
    ...members,
    indexOf(row) {
      const form = formOf(row);
      const isShown = form && (family === 6 || familyOf(form.mode === 'ipMask' ? form.address : form.from) === 4);
      return isShown ? members.indexOf(row) : undefined;
    },
    index: ['Name', 'SubIndex'],
    status: [8, 'Status'],
    columns: [
      [1, 1, 'Name', groupName(ROOM.group)],
      [2, 2, 'SubIndex', placeField(0, natural, 'Tells the rows of a network apart.')],
      [3, 3, 'Address', addressField(syntax, 'address', 'An address in the prefix.')],
      [4, 4, 'Mask', mask],
      [5, 5, 'FromIP', addressField(syntax, 'from', 'The first address of the range.')],
      [6, 6, 'ToIP', addressField(syntax, 'to', 'The last address of the range.')],
      [7, 7, 'Mode', mode],
    ],
  };
}

function lengthOf(row: Row): number {
  const { address = 0n, length = 0 } = formOf(row) ?? {};
  return familyOf(address) === 4 && length >= MAPPED.bits ? length - MAPPED.bits : length;
}

const withLength = (row: Row, length: number): Row => withForm(row, { length, mode: 'ipMask' });

export const NETWORK_TABLES: readonly Table[] = [
  ...tablesOf({
    ...networkView(
      4,
      ipAddress,
      field(
        ipAddress,
        "The prefix's mask.",
        (row) => bytesOf(-1n << BigInt(ADDRESS_BITS[4] - lengthOf(row)), 4),
        (row, bytes) => withLength(row, lengthOfMask(addressIn(bytes))),
      ),
    ),
    modify: ['RulesIPObject', 'RulesIPObjectEntry', 'RulesIPObject', 'rsBWM.2'],
    current: ['CurrentRulesIPObject', 'CurrentRulesIPObjectEntry', 'CurrentRulesIPObject', 'rsBWM.10'],
    about: 'The IPv4 prefixes and ranges of the networks',
  }),
  ...tablesOf({
    ...networkView(
      6,
      ipv6Address,
      field(
        textOf(46),
        "The prefix's length in its own family. A SET may also give a mask.",
        (row) => String(lengthOf(row)),
        (row, text) => withLength(row, parseMask(text)),
      ),
    ),
    modify: ['Network', 'NetworkEntry', 'Network', 'rsBWM.63'],
    current: ['CurrentNetwork', 'CurrentNetworkEntry', 'CurrentNetwork', 'rsBWM.64'],
    about: 'The prefixes and ranges of the networks, in both families',
  }),
];
