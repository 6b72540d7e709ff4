// Fragment control: each interface's key `fragments`, and the section of that name.
import type { FragmentCounts } from '../../../monitor/fragments.ts';
import { spellSeconds } from '../../../net/duration.ts';
import { FRAGMENT_ACTIONS, LARGEST_DATAGRAM_BYTES } from '../../../pipeline/state.ts';
import { FRAGMENT_TIMEOUT, USUAL_FRAGMENTS } from '../../../policy/fragments.ts';
import { secondsIn } from '../../../policy/values.ts';
import { columnsOf, noted, scalar, scalars, table, type Column, type Group } from '../../smi/declare.ts';
import type { Row } from '../../smi/rows.ts';
import { counter32, integer32, oneOf, within } from '../../smi/syntax.ts';
import type { Interface } from '../../state/interfaces.ts';
import { shapeable } from './interface-tables.ts';

const MOST_OUTSTANDING = 500;
const fragment = columnsOf<Interface>('xtmIpFragment');

const count = (
  id: number,
  name: string,
  field: 'packets' | 'bytes' | 'filteredPackets' | 'filteredBytes',
  about: string,
): Column<Interface> =>
  fragment(
    id,
    name,
    counter32,
    about,
    (row, { fragments }) => fragments.get().interfaces.find((it) => it.interface === row.name)?.[field] ?? 0,
  );

const total = (
  id: number,
  name: string,
  field: Exclude<keyof FragmentCounts, 'interfaces'>,
  about: string,
): Column<Row> => scalar(id, `xtmIpFragment${name}`, counter32, about, ({ fragments }) => fragments.get()[field]);

const timeout = (id: number, name: string, key: 'timeout' | 'last-timeout', about: string): Column<Row> =>
  scalar(
    id,
    `xtmIpFragment${name}`,
    within(integer32, FRAGMENT_TIMEOUT.least, FRAGMENT_TIMEOUT.most),
    `${about}: the key fragments.${key}.`,
    ({ host }) => secondsIn(host.running.config.fragments?.[key] ?? USUAL_FRAGMENTS[key]),
    (value, edit) =>
      edit.set(['fragments', key], value === secondsIn(USUAL_FRAGMENTS[key]) ? undefined : spellSeconds(value)),
  );

export const FRAGMENT_GROUPS: readonly Group[] = [
  table({
    name: 'xtmIpFragment',
    at: 'xtmFragmentControl.1',
    about: "Each interface's fragments, in both directions. They are counted once either of its settings has been set.",
    index: ['ifIndex'],
    rows: ({ interfaces }) => shapeable(interfaces.rows),
    columns: [
      fragment(
        1,
        'Disposition',
        oneOf(...FRAGMENT_ACTIONS),
        'Pass them, drop them, or pass only those that follow their first: the key fragments.action.',
        ({ name }, { host }) => host.running.config.cbq?.[name]?.fragments?.action ?? 'forward',
        ({ name }, value, edit) => edit.set(['cbq', name, 'fragments', 'action'], value),
      ),
      fragment(
        2,
        'MaxSize',
        within(integer32, 0, LARGEST_DATAGRAM_BYTES),
        'A fragment whose offset and length add up to more is dropped: the key fragments.max-size.',
        ({ name }, { host }) => host.running.config.cbq?.[name]?.fragments?.['max-size'] ?? LARGEST_DATAGRAM_BYTES,
        ({ name }, value, edit) => edit.set(['cbq', name, 'fragments', 'max-size'], value),
      ),
      count(3, 'Pkts', 'packets', 'Fragments seen.'),
      count(4, 'Octets', 'bytes', 'Their octets, IP headers included.'),
      count(5, 'FilteredPkts', 'filteredPackets', 'Those that were dropped.'),
      count(6, 'FilteredOctets', 'filteredBytes', 'The octets of those.'),
    ],
  }),
  scalars('xtmFragmentSummary', [
    ...noted(
      { units: 'seconds' },
      timeout(1, 'InactiveTimeout', 'timeout', 'How long a datagram waits for its next fragment'),
      timeout(2, 'LastTimeout', 'last-timeout', 'How long late fragments pass after the last'),
    ),
    scalar(
      3,
      'xtmIpFragmentMaxOutstanding',
      within(integer32, 0, MOST_OUTSTANDING),
      'How many datagrams may be unfinished: the key fragments.max-outstanding, which can be higher.',
      ({ host }) => host.running.config.fragments?.['max-outstanding'] ?? USUAL_FRAGMENTS['max-outstanding'],
      (value, edit) => {
        if (value === MOST_OUTSTANDING && (edit.config.fragments?.['max-outstanding'] ?? 0) > value) return;
        edit.set(['fragments', 'max-outstanding'], value === USUAL_FRAGMENTS['max-outstanding'] ? undefined : value);
      },
    ),
    total(4, 'CurrentOutstanding', 'outstanding', 'The datagrams whose first fragment has come, and not their last.'),
    total(5, 'MostOutstanding', 'mostOutstanding', 'The most of those that a reading has found, at one a second.'),
    total(6, 'NoHashBucketsAvailable', 'refused', 'First fragments that were dropped at the limit.'),
    total(7, 'AgedDueToInactiveTimeout', 'agedInactive', 'Datagrams that were given up unfinished.'),
    total(8, 'AgedDueToFinalTimeout', 'agedAfterLast', 'Datagrams that were forgotten after their last fragment.'),
  ]),
];
