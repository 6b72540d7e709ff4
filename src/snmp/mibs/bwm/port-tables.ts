// The ports, and what is exempt from classifying. The module has no running tables for these: a SET commits at once.
import { derived } from '../../../net/derived.ts';
import { VLAN } from '../../../net/header-fields.ts';
import type { Oid } from '../../../net/oid.ts';
import { range, subtract, union, type Ranges } from '../../../net/ranges.ts';
import type { BwmSection } from '../../../policy/bwm/schema.ts';
import { changeOf } from '../../bwm/change.ts';
import { itemsOf } from '../../bwm/items.ts';
import { endsOf, spellEnds } from '../../bwm/members.ts';
import { SetError, unlessEmpty, withEntry, withKeys, type Edit } from '../../engine/edit.ts';
import { checkAction } from '../../engine/row-status.ts';
import { columnsOf, table, type Column, type Table } from '../../smi/declare.ts';
import { SortedRows, type Row } from '../../smi/rows.ts';
import { integer32, within } from '../../smi/syntax.ts';
import type { Interface } from '../../state/interfaces.ts';
import type { Sources } from '../../state/sources.ts';
import { counted, KBIT, kilobits, natural, status } from './codecs.ts';
import { actionIn } from './views.ts';

const port = columnsOf<Interface>('');
const bandwidth = kilobits();
const portIn = (bwm: BwmSection | undefined, name: string): NonNullable<BwmSection['ports']>[number] | undefined =>
  bwm?.ports?.find((it) => it.name === name);

const ports = table<Interface>({
  name: 'rsBWMPortBandwidthEntry',
  entry: 'rsBWMPortBandwidthEntry',
  at: 'rsBWM.22',
  about: 'Every interface. Those with a bandwidth are the ports of bwm.',
  index: ['rsBWMPortIndex'],
  rows: ({ interfaces }) => interfaces.rows,
  columns: [
    port(1, 'rsBWMPortIndex', natural, 'Its ifIndex.', ({ index }) => index[0]),
    port(
      2,
      'rsBWMPortBandwidth',
      bandwidth.syntax,
      'The most that leaves by it, in kbit/s. 0 leaves it unmanaged.',
      ({ name }, { host }) => bandwidth.show(portIn(host.running.config.bwm, name)?.bandwidth),
      ({ name }, value, edit) => {
        const [change, { bwm }] = [changeOf(edit), edit.config];
        const [entry, rate] = [portIn(bwm, name), bandwidth.take(value, change)];
        if (value === bandwidth.show(entry?.bandwidth)) return;
        change.set(
          ['bwm', 'ports'],
          withEntry(bwm?.ports, name, rate === undefined ? undefined : { ...entry, name, bandwidth: rate }),
        );
      },
    ),
    port(
      3,
      'rsBwmPortUsedBandwidth',
      natural,
      'What leaves by a managed port now, in kbit/s.',
      ({ name }, { queues }) => (queues.get().usedRates.get(name) ?? 0) / KBIT,
    ),
  ],
});

type Exemption = NonNullable<BwmSection['exempt']>[number];
interface ExemptRow extends Row {
  readonly entry: Exemption;
}
interface Changing {
  entry: Exemption;
}

/** One shape of exemption. An entry of any other shape has no row. */
interface Shape extends Pick<Table, 'name' | 'at' | 'about'> {
  readonly index: readonly string[];
  readonly indexesOf: (entry: Exemption, sources: Sources) => Oid[];
  /** None if there can be no such row. */
  readonly make: (index: Oid, sources: Sources) => Exemption | undefined;
  /** What is left of an entry without one of its rows. */
  readonly without?: (entry: Exemption, index: Oid) => Exemption | undefined;
  readonly columns: readonly Column<ExemptRow, Changing>[];
}

const NONE: readonly Exemption[] = [];
const listIn = (bwm: BwmSection | undefined): readonly Exemption[] => bwm?.exempt ?? NONE;

function withFreeName(entry: Exemption, list: readonly Exemption[]): Exemption {
  let name = entry.name;
  for (let number = 2; list.some((it) => it.name === name); number++) name = `${entry.name}-${number}`;
  return { ...entry, name };
}

function exemptions({ indexesOf, make, without, ...declared }: Shape): Table {
  const rowsIn = derived((sources: Sources) =>
    derived(
      (list: readonly Exemption[]) =>
        new SortedRows(list.flatMap((entry) => indexesOf(entry, sources).map((index) => ({ index, entry })))),
    ),
  );
  const store = (edit: Edit, list: readonly Exemption[]): void =>
    changeOf(edit).set(['bwm', 'exempt'], unlessEmpty(list));
  return table<ExemptRow, Changing>({
    ...declared,
    rows: (sources) => rowsIn(sources)(listIn(sources.host.running.config.bwm)),
    creation: {
      allows: (index, sources) => make(index, sources) !== undefined,
      change(index, assignments, edit, assign) {
        const [{ action, at }, { sources }, list] = [actionIn(assignments), edit, listIn(edit.config.bwm)];
        const found = rowsIn(sources)(list).find(index)?.entry;
        if (action === 'createAndWait' || action === 'notInService')
          throw new SetError('wrongValue', 'these rows are always in service; use createAndGo or destroy', at);
        checkAction(found && 'active', action, at);
        if (action === 'destroy') {
          const has = (entry: Exemption): boolean => indexesOf(entry, sources).some((it) => it.join() === index.join());
          if (found)
            store(
              edit,
              list.flatMap((it) => (has(it) ? (without?.(it, index) ?? []) : it)),
            );
          return;
        }
        const row = { entry: found ?? withFreeName(make(index, sources) as Exemption, list) };
        assign(row);
        if (row.entry !== found) store(edit, withEntry(list, row.entry.name, row.entry) ?? []);
      },
    },
  });
}

const column = columnsOf<ExemptRow, Changing>('rsBWM');
const statusColumn = (id: number, name: string): Column<ExemptRow, Changing> =>
  column(
    id,
    name,
    status,
    'createAndGo adds an exemption, and destroy removes it.',
    () => 'active',
    () => undefined,
  );
const nameAt = (ifIndex: number | undefined, { interfaces }: Sources): string | undefined =>
  interfaces.rows.find([ifIndex ?? 0])?.name;
const direction = counted(1, { oneway: 'one-way', twoway: 'two-way' }, 'one-way');
const vlansOf = ({ vlan }: Exemption): Ranges => union(itemsOf(vlan).map((it) => range(...endsOf(VLAN, it))));

export const PORT_TABLES: readonly Table[] = [
  ports,
  exemptions({
    name: 'rsBWMBwmPortOperation',
    at: 'rsBWM.27',
    about: 'The entries of exempt that have from and to: what passes between the two is not classified.',
    index: ['rsBWMBwmInboundPort', 'rsBWMBwmOutboundPort'],
    indexesOf: ({ from, to, vlan }, { engine }) =>
      from && to && vlan === undefined ? [[engine.ifIndex(from), engine.ifIndex(to)]] : [],
    make(index, sources) {
      const [from, to] = index.map((it) => nameAt(it, sources));
      return index.length === 2 && from && to ? { name: `${from}-to-${to}`, from, to } : undefined;
    },
    columns: [
      column(1, 'BwmInboundPort', natural, 'The ifIndex that packets arrive by.', ({ index }) => index[0]),
      column(2, 'BwmOutboundPort', natural, 'The ifIndex that they leave by.', ({ index }) => index[1]),
      column(
        3,
        'BwmDirection',
        direction.syntax,
        'Whether the way back is exempt too.',
        ({ entry }) => direction.show(entry.direction),
        (row, value, edit) => {
          if (value !== direction.show(row.entry.direction))
            row.entry = withKeys(row.entry, { direction: direction.take(value, changeOf(edit)) });
        },
      ),
      statusColumn(4, 'BwmOperationStatus'),
    ],
  }),
  exemptions({
    name: 'rsBWMPPCInboundPortOnly',
    at: 'rsBWM.35',
    about: 'The entries of exempt that have only from: nothing that arrives there is classified.',
    index: ['rsBWMPPCInboundPort'],
    indexesOf: ({ from, to, vlan }, { engine }) => (from && !to && vlan === undefined ? [[engine.ifIndex(from)]] : []),
    make(index, sources) {
      const from = nameAt(index[0], sources);
      return index.length === 1 && from ? { name: `from-${from}`, from } : undefined;
    },
    columns: [
      column(1, 'PPCInboundPort', natural, 'An ifIndex.', ({ index }) => index[0]),
      statusColumn(2, 'PPCOperationStatus'),
    ],
  }),
  exemptions({
    name: 'rsBWMBwmVLANOperation',
    at: 'rsBWM.28',
    about: 'Each VLAN of the entries of exempt that have only vlan: its packets are not classified.',
    index: ['rsBWMBwmVLAN'],
    indexesOf: (entry) =>
      (entry.from ?? entry.to)
        ? []
        : vlansOf(entry).flatMap(({ from, to }) =>
            Array.from({ length: Number(to - from) + 1 }, (_, at) => [Number(from) + at]),
          ),
    make: ([vlan = 0, ...rest]) =>
      rest.length === 0 && vlan >= VLAN.min && vlan <= VLAN.max ? { name: `vlan-${vlan}`, vlan } : undefined,
    without(entry, [gone = 0]) {
      const vlan = subtract(vlansOf(entry), [range(gone)]).map(({ from, to }) => spellEnds(Number(from), Number(to)));
      return vlan.length > 0 ? { ...entry, vlan } : undefined;
    },
    columns: [
      column(1, 'BwmVLAN', within(integer32, VLAN.min, VLAN.max), 'A VLAN.', ({ index }) => index[0]),
      statusColumn(2, 'BwmVLANOperationStatus'),
    ],
  }),
];
