// Which interface runs on which, and the addresses that each takes frames for.
import { columnsOf, table, type Table } from '../../smi/declare.ts';
import { sized, SortedRows, type Row } from '../../smi/rows.ts';
import { convention, integer32, oneOf, within } from '../../smi/syntax.ts';
import { derived } from '../../../net/derived.ts';
import type { Interface } from '../../state/interfaces.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { physAddress, rowStatus } from '../base/conventions.ts';

export const IF_MIB_NAME = 'IF-MIB';
export const interfaceIndex = convention(
  IF_MIB_NAME,
  'InterfaceIndex',
  within(integer32, 1, MAX_INT32),
  "An interface's number.",
  'd',
);
export const interfaceIndexOrZero = convention(
  IF_MIB_NAME,
  'InterfaceIndexOrZero',
  within(integer32, 0, MAX_INT32),
  "An interface's number, or 0 for none.",
  'd',
);

export const macOf = ({ link }: Interface): Buffer => Buffer.from(link?.mac?.replaceAll(':', '') ?? '', 'hex');

/** From the kernel's index of a link to its ifIndex. */
export const ifIndexes = derived(
  ({ all }: SortedRows<Interface>) =>
    new Map(all.flatMap(({ link, index: [own = 0] }) => (link ? [[link.index, own] as const] : []))),
);

const stack = derived((rows: SortedRows<Interface>) => {
  const numberOf = (link: number | undefined): number | undefined => ifIndexes(rows).get(link ?? 0);
  const pairs = rows.all
    .flatMap(({ link, index: [own] }) => [
      [numberOf(link?.master), own],
      [own, numberOf(link?.vlan?.trunk)],
    ])
    .filter((pair): pair is [number, number] => !pair.includes(undefined));
  const [higher, lower] = [new Set(pairs.map(([it]) => it)), new Set(pairs.map(([, it]) => it))];
  const ends = rows.all.flatMap(({ index: [own = 0] }) => [
    ...(lower.has(own) ? [] : [[0, own]]),
    ...(higher.has(own) ? [] : [[own, 0]]),
  ]);
  return new SortedRows([...pairs, ...ends].map((index) => ({ index })));
});

const receiving = derived(
  ({ all }: SortedRows<Interface>) =>
    new SortedRows(all.flatMap((it) => (it.link?.mac ? { index: [...it.index, ...sized(macOf(it))] } : []))),
);

const column = columnsOf<Row>('if');

export const LAYER_TABLES: readonly Table[] = [
  table({
    name: 'ifStack',
    at: 'ifMIBObjects.2',
    about: 'Each VLAN over its trunk, and each bridge or bond over its ports.',
    index: ['ifStackHigherLayer', 'ifStackLowerLayer'],
    rows: ({ interfaces }) => stack(interfaces.rows),
    columns: [
      column(1, 'StackHigherLayer', interfaceIndexOrZero, 'The upper interface, or 0 for none.'),
      column(2, 'StackLowerLayer', interfaceIndexOrZero, 'The lower interface, or 0 for none.'),
      column(3, 'StackStatus', rowStatus, 'Always active.', () => 'active'),
    ],
  }),
  table({
    name: 'ifRcvAddress',
    at: 'ifMIBObjects.4',
    about: "Each interface's own MAC address.",
    index: ['ifIndex', 'ifRcvAddressAddress'],
    rows: ({ interfaces }) => receiving(interfaces.rows),
    columns: [
      column(1, 'RcvAddressAddress', within(physAddress, 0, 32), 'The address.'),
      column(2, 'RcvAddressStatus', rowStatus, 'Always active.', () => 'active'),
      column(3, 'RcvAddressType', oneOf('other', 'volatile', 'nonVolatile'), 'Always other.', () => 'other'),
    ],
  }),
];
