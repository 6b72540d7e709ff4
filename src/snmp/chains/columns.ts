// The columns and readings that the two modules have alike.
import { DSCP, PORT } from '../../net/header-fields.ts';
import { columnsOf, table, type Table } from '../smi/declare.ts';
import { SortedRows, type Row } from '../smi/rows.ts';
import { enumeration, integer32, octets, oneOf, within, type Syntax } from '../smi/syntax.ts';
import type { Tally } from '../state/chain-counts.ts';
import type { Sources } from '../state/sources.ts';
import { MAX_INT32 } from '../wire/ber.ts';
import { baseRateOf } from './assembly.ts';
import type { Dialect } from './dialect.ts';
import { PACKET_BYTES } from './elements.ts';
import { placeAt, placeOfKey, type ChainRow } from './rows.ts';
import { storeOf } from './store.ts';
import { field, type Field } from './tables.ts';

export const direction = oneOf('inbound', 'outbound');
export const addressType = enumeration({ unknown: 0, ipv4: 1, ipv6: 2 });
export const address = within(octets, 0, 16);
export const codepointOrAny = within(integer32, -1, DSCP.max);
export const burstSize = within(integer32, 0, MAX_INT32);

export function portFields(first: number, syntax: Syntax): Field[] {
  return [
    ['Dst', 'destination'],
    ['Src', 'source'],
  ].flatMap(([end = '', word = ''], at) => [
    field(first + 2 * at, `${end}L4PortMin`, syntax, `The least ${word} port.`, { byDefault: 0 }),
    field(first + 2 * at + 1, `${end}L4PortMax`, syntax, `The greatest ${word} port.`, { byDefault: PORT.max }),
  ]);
}

export function thresholdFields(first: number, syntax: Syntax): Field[] {
  return ['Min', 'Max'].flatMap((end, at) => {
    const [bytes, packets] = [`${end}ThreshBytes`, `${end}ThreshPkts`];
    const scaled =
      (key: string, factor: number) =>
      ({ cells }: ChainRow): number | undefined =>
        cells[key] === undefined ? undefined : Number(cells[key]) * factor;
    return [
      field(first + 2 * at, bytes, syntax, `The key ${end.toLowerCase()}-threshold.`, {
        isNeeded: true,
        twin: packets,
        byDefault: scaled(packets, PACKET_BYTES),
      }),
      field(first + 2 * at + 1, packets, syntax, 'The same, in packets of 1,500 bytes.', {
        twin: bytes,
        byDefault: scaled(bytes, 1 / PACKET_BYTES),
      }),
    ];
  });
}

/** The policy keys of the chains that a row is in. */
export const usersOf = (dialect: Dialect, row: ChainRow, sources: Sources): readonly string[] =>
  storeOf(dialect, sources).current.usersOf(row);

/** An absolute and a relative rate, each of which reads as the other if it is not set. `unset` is for neither. */
export function rateFields(
  dialect: Dialect,
  first: number,
  [absolute, relative]: readonly [string, string],
  key: string,
  syntax: Syntax,
  scale: number,
  unset?: number,
): Field[] {
  const converted =
    (from: string, isToAbsolute: boolean) =>
    (row: ChainRow, sources: Sources): number | undefined => {
      const policy = usersOf(dialect, row, sources)[0] ?? (dialect.isStrict ? undefined : placeAt(row.index, sources));
      const kilobits = policy === undefined ? 0 : baseRateOf(placeOfKey(policy), sources).rate / 1000;
      if (!row.cells[from] || kilobits === 0) return unset;
      return Number(row.cells[from]) * (isToAbsolute ? kilobits / scale : scale / kilobits);
    };
  return [
    field(first, absolute, syntax, `The key ${key}, in kbit/s.`, {
      twin: relative,
      byDefault: converted(relative, true),
    }),
    field(first + 1, relative, syntax, `The same, in parts in ${scale} of the chain's rate, or else of ifSpeed.`, {
      twin: absolute,
      byDefault: converted(absolute, false),
    }),
  ];
}

/** Reads a count of a row's element, over all the chains that it is in. */
export const tallied =
  (dialect: Dialect, key: Exclude<keyof Tally, 'beganAt'>) =>
  (row: ChainRow, sources: Sources): number =>
    usersOf(dialect, row, sources).reduce(
      (sum, policy) => sum + (sources.chainCounts.of(policy, row.name)?.[key] ?? 0),
      0,
    );

const CODEPOINTS = new SortedRows(Array.from({ length: DSCP.max + 1 }, (_, it) => ({ index: [it] })));

export function markTable(at: string): Table {
  const column = columnsOf<Row>('diffServDscpMarkAct');
  return table({
    ...{ name: 'diffServDscpMarkAct', at, about: 'A row for each codepoint, for actions to point at.' },
    index: ['diffServDscpMarkActDscp'],
    rows: () => CODEPOINTS,
    columns: [column(1, 'Dscp', within(integer32, 0, DSCP.max), 'The codepoint.', ({ index }) => index[0])],
  });
}
