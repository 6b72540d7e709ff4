// The groups that rules and filters name, and the table of codepoints.
import { DSCP, PORT, VLAN } from '../../../net/header-fields.ts';
import type { Oid } from '../../../net/oid.ts';
import { usualPriority } from '../../../policy/bwm/schema.ts';
import type { Scalar } from '../../../policy/values.ts';
import type { Side } from '../../bwm/drafts.ts';
import { namesOf, type Item, type Kind, type Named } from '../../bwm/items.ts';
import { CODEPOINTS, FILTERS, keyOf, POLICY_GROUPS, type DscpEntry } from '../../bwm/lists.ts';
import {
  APPLICATION_PORTS,
  endsOf,
  FILTER_GROUPS,
  FILTER_POLICIES,
  MAC_GROUPS,
  memberId,
  NO_VLAN,
  PORT_GROUPS,
  ROOM,
  spellEnds,
  VLAN_GROUPS,
  type Member,
} from '../../bwm/members.ts';
import { SetError } from '../../engine/edit.ts';
import type { Table } from '../../smi/declare.ts';
import { counter32, integer32, oneOf, within, type Syntax } from '../../smi/syntax.ts';
import { fullName, nameIndex, shortName } from '../../state/class-names.ts';
import { macAddress } from '../base/conventions.ts';
import { counted, kilobits, natural, ofRadware, priority, textOf } from './codecs.ts';
import { changed, field, fieldsOf, holding, nameField, originField, repeatable, type Field } from './fields.ts';
import { serviceTypeOf } from './rule-fields.ts';
import { namesIn } from './selector-fields.ts';
import { indexedByName, nameIn, onlyNameIn, tablesOf, type View } from './views.ts';

type Row = Item<Member>;

/** For tables whose index is a group's name and a member's place. `fill` completes a new row, if it can have its place. */
export const membersOf = (
  kind: Kind<Member>,
  room: number,
  fill: (row: Row, side: Side) => Row | undefined,
): Pick<View<Member>, 'kind' | 'indexOf' | 'make'> => ({
  kind,
  indexOf: ({ entry, place }) => (place.length > 0 ? [...nameIndex(entry.name, room), ...place] : undefined),
  make(index, side) {
    const [short, place] = nameIn(index, room) ?? [];
    if (short === undefined || place === undefined) return undefined;
    const name = fullName(short, () => [side, side.sources.drafts.current].flatMap((it) => namesOf(it.items(kind))));
    const row = fill({ entry: { name }, place }, side);
    return row && [memberId(name, place), row];
  },
});

/** The same, where the place is all there is to a member. */
const valuesOf = (
  kind: Kind<Member>,
  room: number,
  valueAt: (place: Oid, side: Side) => Scalar | undefined,
): ReturnType<typeof membersOf> =>
  membersOf(kind, room, (row, side) => {
    const value = valueAt(row.place, side);
    return value === undefined ? undefined : changed(row, { value });
  });

export const groupName = (room: number): Field<Member> =>
  nameField(room, "The group's name. A group exists while it has a row.");
export const placeField = (at: number, syntax: Syntax, about: string): Field<Member> =>
  field(syntax, about, ({ place }) => place[at]);

function serviceAt(place: Oid, side: Side): string | undefined {
  const name = onlyNameIn(place, ROOM.service);
  return name && fullName(name, () => namesIn(FILTERS, FILTER_GROUPS)(side));
}

const serviceName = (about: string): Field<Member> =>
  field(textOf(ROOM.service), about, ({ entry }) => shortName(String(entry.value), ROOM.service));

const filterGroups = tablesOf({
  ...valuesOf(FILTER_GROUPS, ROOM.service, serviceAt),
  modify: ['FilterGroup', 'FilterGroup', 'Filter', 'rsBWM.17'],
  current: ['CurrentFilterGroup', 'CurrentFilterGroup', 'CurrentFilter', 'rsBWM.18'],
  about: 'The members of the filter groups, which must all match',
  index: ['GroupName', 'EntryName'],
  status: [4, 'GroupStatus'],
  columns: [
    [1, 1, 'GroupName', groupName(ROOM.service)],
    [2, 2, 'EntryName', serviceName('A filter.')],
    [3, 3, 'GroupType', originField()],
  ],
});

const entryType = field<Member, string>(
  oneOf('basic', 'advanced'),
  'basic for a filter, and advanced for a filter group. The name decides, and a SET must agree with it.',
  ({ entry }, side) => (serviceTypeOf(String(entry.value), side) === 'group' ? 'advanced' : 'basic'),
  (row, type, change) => {
    if (serviceTypeOf(String(row.entry.value), change) === undefined) return row;
    throw new SetError('inconsistentValue', `the member is a ${type === 'basic' ? 'filter group' : 'filter'}`);
  },
);

const filterPolicies = tablesOf({
  ...valuesOf(FILTER_POLICIES, ROOM.service, serviceAt),
  modify: ['FilterPolicy', 'FilterPolicyEntry', 'FilterPolicy', 'rsBWM.19'],
  current: ['CurrentFilterPolicy', 'CurrentFilterPolicyEntry', 'CurrentFilterPolicy', 'rsBWM.20'],
  about: 'The members of the filter policies, of which one must match',
  index: ['Name', 'EntryName'],
  status: [4, 'Status'],
  columns: [
    [1, 1, 'Name', groupName(ROOM.service)],
    [2, 2, 'EntryName', serviceName('A filter or a filter group.')],
    [3, 3, 'Type', originField()],
    [5, 4, 'EntryType', entryType],
  ],
});

const port = within(integer32, PORT.min, PORT.max);
const applicationPorts = tablesOf({
  ...valuesOf(APPLICATION_PORTS, ROOM.service, ([from = 0, to = -1, ...rest]) =>
    rest.length === 0 && from <= to && to <= PORT.max ? spellEnds(from, to) : undefined,
  ),
  modify: ['AppPortGroupEntry', 'AppPortGroupEntry', 'AppPortGroup', 'rsBWM.56'],
  current: ['CurrentAppPortGroupEntry', 'CurrentAppPortGroupEntry', 'CurrentAppPortGroup', 'rsBWM.57'],
  about: 'The ranges of application-ports',
  index: ['Name', 'FromPort', 'ToPort'],
  status: [5, 'Status'],
  columns: [
    [1, 1, 'Name', repeatable(groupName(ROOM.service))],
    [2, 2, 'FromPort', repeatable(placeField(0, port, 'The first port.'))],
    [3, 3, 'ToPort', repeatable(placeField(1, port, 'The last port.'))],
    [4, 4, 'Type', originField(counted(1, { regular: true, static: ofRadware('built-in groups') }))],
  ],
});

const portGroups = tablesOf({
  ...valuesOf(PORT_GROUPS, ROOM.group, (place, { sources }) => sources.interfaces.rows.find(place)?.name),
  modify: ['PhysicalPortGroup', 'PhysicalPortGroupEntry', 'PhysicalPortGroup', 'rsBWM.36'],
  current: ['CurrentPhysicalPortGroup', 'CurrentPhysicalPortGroupEntry', 'CurrentPhysicalPortGroup', 'rsBWM.37'],
  about: 'The interfaces of port-groups',
  index: ['Name', 'Port'],
  status: [3, 'OperationStatus'],
  columns: [
    [1, 1, 'Name', groupName(ROOM.group)],
    [2, 2, 'Port', placeField(0, natural, 'An ifIndex.')],
  ],
});

const macGroups = tablesOf({
  ...valuesOf(MAC_GROUPS, ROOM.group, (place) =>
    place.length === macAddress.bounds[0] && place.every((it) => it <= 0xff)
      ? place.map((it) => it.toString(16).padStart(2, '0')).join(':')
      : undefined,
  ),
  modify: ['MacGroup', 'MacGroupEntry', 'MacGroupEntry', 'rsBWM.49'],
  current: ['MacGroupCurrent', 'MacGroupCurrentEntry', 'MacGroupCurrentEntry', 'rsBWM.50'],
  about: 'The addresses of mac-groups',
  index: ['Name', 'Address'],
  status: [3, 'Status'],
  columns: [
    [1, 1, 'Name', groupName(ROOM.group)],
    [2, 2, 'Address', field(macAddress, 'A host.', ({ place }) => Buffer.from(place))],
  ],
});

interface VlanForm {
  readonly mode: 'discrete' | 'range';
  readonly to: number;
}

const isVlan = (tag: number): boolean => tag >= VLAN.min && tag <= VLAN.max;

function vlanFormOf({ entry: { value }, place: [tag = 0], held }: Row): VlanForm {
  if (held) return held as VlanForm;
  const [from, to] = value === undefined ? [tag, NO_VLAN] : endsOf(VLAN, value);
  return isVlan(tag) && from === tag && (to === from || to === NO_VLAN)
    ? { mode: 'discrete', to: NO_VLAN }
    : { mode: 'range', to };
}

function withVlans(row: Row, changes: Partial<VlanForm>): Row {
  const [form, [tag = 0, first = 0]] = [{ ...vlanFormOf(row), ...changes }, row.place];
  const [from, to] = form.mode === 'discrete' ? [tag, tag] : [first, form.to];
  return holding(
    changed(row, { value: isVlan(from) && isVlan(to) && from <= to ? spellEnds(from, to) : undefined }),
    form,
  );
}

const tag = within(integer32, 0, NO_VLAN);
const vlanGroups = tablesOf({
  ...membersOf(VLAN_GROUPS, ROOM.group, (row) =>
    row.place.length === 2 && row.place.some(isVlan) && row.place.every((it) => it <= NO_VLAN)
      ? withVlans(row, {})
      : undefined,
  ),
  modify: ['VLANTagGroup', 'VLANTagGroupEntry', 'VLANTagGroup', 'rsBWM.47'],
  current: ['CurrentVLANTagGroup', 'CurrentVLANTagGroupEntry', 'CurrentVLANTagGroup', 'rsBWM.48'],
  about: 'The tags and ranges of vlan-groups',
  index: ['Name', 'VLANTag', 'VLANTagFrom'],
  status: [6, 'Status'],
  columns: [
    [1, 1, 'Name', groupName(ROOM.group)],
    [2, 2, 'VLANTag', placeField(0, tag, `A single VLAN. A range from the file has ${NO_VLAN} here.`)],
    [3, 3, 'VLANTagFrom', placeField(1, tag, `The first of a range. A single VLAN from the file has ${NO_VLAN} here.`)],
    [
      4,
      4,
      'VLANTagTo',
      field(
        tag,
        `The last of a range, or ${NO_VLAN}.`,
        (row) => vlanFormOf(row).to,
        (row, to) => withVlans(row, { to }),
      ),
    ],
    [
      5,
      5,
      'Mode',
      field(
        oneOf('discrete', 'range'),
        'Which the row is. A new one is a range if its single tag is no VLAN.',
        (row) => vlanFormOf(row).mode,
        (row, mode) => withVlans(row, { mode }),
      ),
    ],
  ],
});

const policyGroups = tablesOf<Named>({
  kind: POLICY_GROUPS,
  modify: ['PolicyGroup', 'PolicyGroupEntry', 'PolicyGroupEntry', 'rsBWM.54'],
  current: ['PolicyGroupCurrent', 'PolicyGroupCurrentEntry', 'PolicyGroupCurrentEntry', 'rsBWM.55'],
  about: 'The policy groups, whose rules lend only to each other',
  index: ['Name'],
  ...indexedByName(ROOM.group),
  status: [2, 'Status'],
  columns: [[1, 1, 'Name', nameField(ROOM.group, "The group's name.")]],
});

const { key } = fieldsOf<DscpEntry>();
const codepoints = tablesOf<DscpEntry>({
  kind: CODEPOINTS,
  modify: ['DSCPEntry', 'DSCPEntry', 'DSCP', 'rsBWM.24'],
  current: ['CurrentDSCPEntry', 'CurrentDSCPEntry', 'CurrentDSCP', 'rsBWM.25'],
  about: 'The classes of the diffserv and tos modes',
  index: [''],
  indexOf: ({ place }) => place,
  columns: [
    [1, 1, '', field(within(integer32, 0, DSCP.max), 'A codepoint. The tos mode uses the multiples of 8.', keyOf)],
    [
      2,
      2,
      'Priority',
      {
        ...key('priority', priority, '0 to 7, or 65535 for real-time.'),
        read: (row) => priority.show(row.entry.priority ?? usualPriority(keyOf(row))),
      },
    ],
    [3, 3, 'GuaranteedBW', { ...key('guaranteed', kilobits(), 'In kbit/s; 0 for none.'), currentSyntax: counter32 }],
    [4, 4, 'MaxBW', { ...key('max', kilobits(), 'In kbit/s; 0 for no limit.'), currentSyntax: counter32 }],
  ],
});

export const GROUP_TABLES: readonly Table[] = [
  filterGroups,
  filterPolicies,
  applicationPorts,
  portGroups,
  macGroups,
  vlanGroups,
  policyGroups,
  codepoints,
].flat();
