// What a rule and a policy of the ACL have in common.
import type { Oid } from '../../../net/oid.ts';
import { Refusal } from '../../../net/refusal.ts';
import type { AclEntry } from '../../../policy/bwm/acl-schema.ts';
import { description, parseAs, type Items } from '../../../policy/values.ts';
import type { Side } from '../../bwm/drafts.ts';
import { itemsOf, namesOf, type Kind, type Named } from '../../bwm/items.ts';
import { byName, FILTERS, keyMaker, keyOf, lastOrder, orderAfter } from '../../bwm/lists.ts';
import { FILTER_GROUPS, FILTER_POLICIES, MAC_GROUPS, NETWORKS, PORT_GROUPS, VLAN_GROUPS } from '../../bwm/members.ts';
import { clip } from '../../smi/syntax.ts';
import { fullName, MAX_NAME_OCTETS, nameIndex, shortName } from '../../state/class-names.ts';
import { codec, counted, natural, reference, textOf, words, type Codec } from './codecs.ts';
import { field, fieldsOf, type Field } from './fields.ts';
import { onlyNameIn, type Made } from './views.ts';

type Selector = Omit<AclEntry, 'action' | 'protocol' | 'icmp-type' | 'report'>;

export const namesIn =
  (...kinds: Kind<Named>[]) =>
  (side: Side): string[] =>
    kinds.flatMap((kind) => namesOf(side.items(kind)));

const CUT = ',...';

/** A key that takes a list, as text with commas. `none` is how it reads when it is left out. */
export const listed = (room: number, names: (side: Side) => string[], none = ''): Codec<Items> =>
  codec<Items, string>(
    textOf(room),
    (value) => {
      const text = value === undefined ? none : [value].flat().join();
      if (itemsOf(value).length < 2) return shortName(text, room);
      return Buffer.byteLength(text) > room ? clip(text, room - CUT.length) + CUT : text;
    },
    (text, side) => {
      if (text.endsWith(CUT)) throw new Refusal('the list is cut short', 'give all of it, or the name of a group');
      const value = parseAs(description, text);
      return ['', none].includes(value.toLowerCase()) ? undefined : fullName(text, () => names(side));
    },
  );

const addresses = listed(46, namesIn(NETWORKS, MAC_GROUPS), 'any');
const schedule = reference(29, ({ sources }) => sources.host.running.config.schedules?.map(({ name }) => name) ?? []);

type Sized<E extends Named> = (room: number) => Field<E>;
type Fixed = 'order' | 'source' | 'destination' | 'enabled' | 'point' | 'activate' | 'inactivate';

export function selectorFields<E extends Selector>(): Record<Fixed, Field<E>> &
  Record<'description' | 'filter' | 'portGroup' | 'vlanGroup', Sized<E>> {
  // Each of these keeps the keys that it does not know.
  const key = (...input: Parameters<ReturnType<typeof fieldsOf<Selector>>['key']>): Field<E> =>
    fieldsOf<Selector>().key(...input) as unknown as Field<E>;
  return {
    order: field(
      natural,
      'The lower is tried first. A row that is given the index of another goes in front of it.',
      (it) => it.order,
      (item, order) => ({ ...item, order }),
    ),
    source: key(
      'src',
      addresses,
      'The key src: any, a network, a MAC group, an address, a prefix, a range, or several with commas.',
    ),
    destination: key('dst', addresses, 'The key dst, in the forms of the source.'),
    enabled: key('enabled', counted(1, { active: true, inactive: false }, true), 'The key enabled.'),
    point: key(
      'classification-point',
      counted(1, { beforeChanges: 'before-nat', afterChanges: 'after-nat' }, 'before-nat'),
      'Whether it sees the addresses inside NAT or those outside. A new row has beforeChanges.',
    ),
    activate: key('schedule', schedule, 'The key schedule: it is in force only during this one.'),
    inactivate: key('except-schedule', schedule, 'The key except-schedule: it is out of force during this one.'),
    description: (room) => key('description', words(room), 'A note for people.'),
    filter: (room) =>
      key(
        'filter',
        reference(room, namesIn(FILTERS, FILTER_GROUPS, FILTER_POLICIES)),
        'The key filter: a filter, a filter group or a filter policy.',
      ),
    portGroup: (room) =>
      key('port-group', reference(room, namesIn(PORT_GROUPS)), 'The group of interfaces that packets must arrive by.'),
    vlanGroup: (room) =>
      key('vlan-group', reference(room, namesIn(VLAN_GROUPS)), 'The group of VLANs that packets must arrive in.'),
  };
}

export const indexByName = ({ entry }: { readonly entry: Named }): Oid => nameIndex(entry.name);

/** A new row at the end of an ordered list. Without a key it gets the one that its name runs under, or a new one. */
export function lastIn<E extends Named>(kind: Kind<E>, entry: E, side: Side, given?: number): Made<E> {
  const [draft, running] = [side.items(kind), side.sources.drafts.current.items(kind)];
  const twin = byName(running).get(entry.name);
  const key =
    given ??
    (twin && !draft.has(String(keyOf(twin)))
      ? keyOf(twin)
      : keyMaker([...draft.values(), ...running.values()].map(keyOf))());
  return [String(key), { entry, place: [key], order: orderAfter(lastOrder(draft)) }];
}

export const madeByName =
  <E extends Named>(kind: Kind<E>, entryOf: (name: string) => E) =>
  (index: Oid, side: Side): Made<E> | undefined => {
    const name = onlyNameIn(index, MAX_NAME_OCTETS);
    return name === undefined ? undefined : lastIn(kind, entryOf(name), side);
  };
