// The table that lists the names of filters and of their groups.
import { derived } from '../../../net/derived.ts';
import type { ItemMap, Named } from '../../bwm/items.ts';
import { byName, FILTERS } from '../../bwm/lists.ts';
import { FILTER_GROUPS, FILTER_POLICIES, ROOM } from '../../bwm/members.ts';
import { columnsOf, table } from '../../smi/declare.ts';
import { SortedRows, type Row } from '../../smi/rows.ts';
import { oneOf } from '../../smi/syntax.ts';
import { nameIndex, shortName } from '../../state/class-names.ts';
import { textOf } from './codecs.ts';
import { ORIGIN } from './fields.ts';

const SERVICE_LISTS = oneOf(
  'filterActive',
  'filterModify',
  'advancedActive',
  'advancedModify',
  'groupActive',
  'groupModify',
);
interface Service extends Row {
  readonly name: string;
}

/** The rows of one of those lists, by its number. */
const serviceRows = Object.values(SERVICE_LISTS.labels ?? {}).map((list) =>
  derived(
    (items: ItemMap<Named>) =>
      new SortedRows(
        [...byName(items).keys()].map((name) => ({ name, index: [list, 1, ...nameIndex(name, ROOM.service)] })),
      ),
  ),
);

const service = columnsOf<Service>('rsBWMService');
export const SERVICE_TABLE = table<Service>({
  name: 'rsBWMService',
  at: 'rsBWM.53',
  about: 'The names of the filters, the filter groups (advanced) and the filter policies (group), running and drafted.',
  index: ['rsBWMServiceTableType', 'rsBWMServiceType', 'rsBWMServiceName'],
  rows({ drafts }) {
    const lists = [FILTERS, FILTER_GROUPS, FILTER_POLICIES]
      .flatMap((kind) => [drafts.current, drafts.modified].map((side) => side.items<Named>(kind)))
      .flatMap((items, at) => serviceRows[at]?.(items) ?? []);
    return {
      find: (index) => lists.map((it) => it.find(index)).find(Boolean),
      after: (index) => lists.map((it) => it.after(index)).find(Boolean),
    };
  },
  columns: [
    service(1, 'TableType', SERVICE_LISTS, 'The list that has the name.', ({ index }) => index[0]),
    service(2, 'Type', ORIGIN.syntax, 'Always regular.', () => 'regular'),
    service(3, 'Name', textOf(ROOM.service), 'The name.', ({ name }) => shortName(name, ROOM.service)),
  ],
});
