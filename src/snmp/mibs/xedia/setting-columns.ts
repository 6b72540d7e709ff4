// The columns that show a class's other keys.
import { parseMicroseconds, spellMicroseconds } from '../../../net/duration.ts';
import { TOS } from '../../../net/header-fields.ts';
import { Refusal } from '../../../net/refusal.ts';
import { classSchema, DEFAULT_ORDER, DEFAULT_PRIORITY, ORPHAN, RESERVED_NAMES } from '../../../policy/cbq/schema.ts';
import { USUAL_ELASTICITY } from '../../../policy/cbq/tuning.ts';
import { markBits } from '../../../policy/mark.ts';
import { MAX_DEPTH } from '../../../pipeline/model.ts';
import { SYN_PROTECTIONS } from '../../../pipeline/state.ts';
import { parseAs } from '../../../policy/values.ts';
import { SetError } from '../../engine/edit.ts';
import { noted, type Column } from '../../smi/declare.ts';
import { integer32, oneOf, within } from '../../smi/syntax.ts';
import { MAX_NAME_OCTETS, shortName } from '../../state/class-names.ts';
import type { ClassRow, DraftEntry } from '../../state/classes.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { displayString, truthValue } from '../base/conventions.ts';
import { column, type OpenClass } from './class-column.ts';
import { bitRate, onOrOff, tosOctet, trafficIndex } from './conventions.ts';

type ClassColumn = Column<ClassRow, OpenClass>;
export const className = within(displayString, 1, MAX_NAME_OCTETS);

/** Checks a value as the file's would be. One that equals `usual` takes the key away. */
function put(open: OpenClass, key: keyof typeof classSchema.shape, value: unknown, usual?: unknown): void {
  open.set(key, value === usual ? undefined : (parseAs<unknown>(classSchema.shape[key], value) as never));
}

/** The nearest ancestor's value of a key. */
function inherited({ config, device, entry }: OpenClass, key: 'connection-accounting' | 'syn-protect'): unknown {
  const parentOf = ({ parent }: DraftEntry): DraftEntry | undefined =>
    config.cbq?.[device]?.classes?.find(({ name }) => name === parent);
  let above = parentOf(entry);
  for (let level = 1; above && above[key] === undefined && level < MAX_DEPTH; level++) above = parentOf(above);
  return above?.[key];
}

function mustRest(open: OpenClass, what: string): void {
  if (open.staysActive)
    throw new SetError('inconsistentValue', `the ${what} of an active class cannot change; make it notInService first`);
}

function setParent(open: OpenClass, written: string): void {
  const word = written.toLowerCase();
  const known = open.config.cbq?.[open.device]?.classes?.find(({ name }) => shortName(name) === written);
  const parent = word === 'interface' ? 'output' : RESERVED_NAMES.includes(word) ? word : (known?.name ?? written);
  if (parent === open.entry.parent) return;
  mustRest(open, 'parent');
  put(open, 'parent', parent);
}

/** A rate that reads as the maximum may be higher, and stays so when that is written back. */
const rate = (id: number, name: string, key: 'rate' | 'max-rate', about: string, unset?: number): ClassColumn =>
  column(
    id,
    name,
    bitRate,
    about,
    ({ entry }) => entry[key] ?? unset,
    (open, value) => {
      if (value < MAX_INT32 || (open.entry[key] ?? 0) < MAX_INT32) put(open, key, value, unset);
    },
  );

const time = (id: number, name: string, key: 'max-idle' | 'off-time' | 'min-idle', about: string): ClassColumn =>
  column(
    id,
    name,
    integer32,
    `${about}: the key ${key}. 0 is the default.`,
    ({ entry }) => parseMicroseconds(entry[key] ?? '0us'),
    (open, value) => put(open, key, spellMicroseconds(value), spellMicroseconds(0)),
  );

type MarkKey = 'mark' | 'borrow-mark';

function markOf(mark: DraftEntry[MarkKey]): { tos: number; mask: number } {
  if (mark === undefined) return { tos: 0, mask: 0 };
  return typeof mark === 'object' ? { tos: mark.tos, mask: mark.mask ?? TOS.max } : markBits(mark);
}

const markPart = (id: number, name: string, key: MarkKey, part: 'tos' | 'mask', about: string): ClassColumn =>
  column(
    id,
    name,
    tosOctet,
    about,
    ({ entry }) => Buffer.of(markOf(entry[key])[part]),
    (open, [value = 0]) => {
      const was = markOf(open.entry[key]);
      if (value === was[part]) return;
      const [tos, mask] = part === 'tos' ? [value, was.mask || TOS.max] : [was.tos, value];
      open.set(key, mask === 0 ? undefined : { tos, mask });
    },
  );

export const SETTING_COLUMNS: readonly ClassColumn[] = [
  column(1, 'Name', className, 'The name, as UTF-8. One of more than 64 octets is cut, and ends in ~ and a digest.'),
  column(
    2,
    'Parent',
    className,
    'A class, input or output for a root, or orphan. A SET may say interface for output. Fixed while the row is active.',
    ({ entry }) => shortName(entry.parent ?? ORPHAN),
    setParent,
  ),
  ...noted(
    { units: 'bits per second' },
    rate(13, 'Rate', 'rate', 'The guarantee while no schedule changes it: the key rate.'),
    rate(28, 'MaxRate', 'max-rate', 'The most that it may reach by borrowing: the key max-rate. 0 for no cap.', 0),
  ),
  column(
    14,
    'Bounded',
    truthValue,
    'Whether it never borrows: the key bounded.',
    ({ entry }) => entry.bounded ?? false,
    (open, value) => put(open, 'bounded', value, false),
  ),
  column(
    15,
    'Priority',
    within(integer32, 1, 7),
    "Who gets spare bandwidth, 1 first: the key priority, or else the parent's.",
    ({ entry, live }) => live?.priority ?? entry.priority ?? DEFAULT_PRIORITY,
    (open, value) => put(open, 'priority', value),
  ),
  ...noted(
    { units: 'microseconds' },
    time(16, 'MaxIdle', 'max-idle', 'How much of its unused rate it may save up'),
    time(17, 'OffTime', 'off-time', 'How far a burst may run ahead of its ceiling'),
    time(18, 'MinIdle', 'min-idle', 'A negative time that lowers its share of spare bandwidth'),
  ),
  column(
    19,
    'QueueElasticityFactor',
    within(integer32, 0, 1000),
    "Its queue's length in percent of the usual: the key queue-elasticity. Fixed while the row is active.",
    ({ entry }) => entry['queue-elasticity'] ?? USUAL_ELASTICITY,
    (open, value) => {
      if (value !== (open.entry['queue-elasticity'] ?? USUAL_ELASTICITY)) mustRest(open, 'queue elasticity');
      put(open, 'queue-elasticity', value, USUAL_ELASTICITY);
    },
  ),
  column(
    20,
    'UnsatisfiedNotifEnable',
    truthValue,
    'Whether xtmUnsatisfied is sent: the key notify-unsatisfied.',
    ({ entry }) => entry['notify-unsatisfied'] ?? false,
    (open, value) => put(open, 'notify-unsatisfied', value, false),
  ),
  column(
    21,
    'HistoryAdmin',
    onOrOff,
    'Whether it has rows in xtmClassHistoryTable: the key history.',
    ({ entry }) => (entry.history ? 'enabled' : 'disabled'),
    (open, value) => put(open, 'history', value === 'enabled', false),
  ),
  markPart(
    37,
    'TosValue',
    'mark',
    'tos',
    "What is written into its packets' ToS octet: the key mark. Set on a class without a mark, it makes the mask all ones.",
  ),
  markPart(38, 'TosMask', 'mark', 'mask', 'The bits of the ToS octet that are written. 0 takes the mark away.'),
  markPart(39, 'BorrowTosValue', 'borrow-mark', 'tos', 'The same for its packets above its rate: the key borrow-mark.'),
  markPart(40, 'BorrowTosMask', 'borrow-mark', 'mask', 'The bits that are written in those. 0 takes that mark away.'),
  column(
    44,
    'PeerClassificationOrder',
    within(integer32, 1, MAX_INT32),
    'Siblings are tried from the lowest: the key order.',
    ({ entry }) => entry.order ?? DEFAULT_ORDER,
    (open, value) => put(open, 'order', value, DEFAULT_ORDER),
  ),
  column(
    55,
    'DlTrafficIndex',
    trafficIndex,
    'The 802.1p priority of its tagged frames, from 1 to 7, or 0 for none: the key vlan-priority.',
    ({ entry }) => entry['vlan-priority'] ?? 0,
    (open, value) => {
      if (value > 7) throw new Refusal('an index above 7 is for ATM or Frame Relay, which this gateway lacks');
      if (value !== (open.entry['vlan-priority'] ?? 0)) put(open, 'vlan-priority', value, 0);
    },
  ),
  column(
    58,
    'ConnectionAccounting',
    onOrOff,
    "Whether its connections are logged when they end: the key connection-accounting, or else the parent's.",
    ({ entry, live }) => ((entry['connection-accounting'] ?? live?.watch?.accounts) ? 'enabled' : 'disabled'),
    (open, value) =>
      put(open, 'connection-accounting', value === 'enabled', inherited(open, 'connection-accounting') ?? false),
  ),
  column(
    59,
    'GenEventWhenDroppingPkt',
    truthValue,
    'Whether what it drops is logged: the key drop-events.',
    ({ entry }) => entry['drop-events'] ?? false,
    (open, value) => put(open, 'drop-events', value, false),
  ),
  column(
    63,
    'SynProtectMode',
    oneOf(...SYN_PROTECTIONS),
    "The key syn-protect, or else the parent's. intervene keeps a half-open connection from the server altogether.",
    ({ entry, live }) => entry['syn-protect'] ?? live?.watch?.synProtect ?? 'disabled',
    (open, value) => put(open, 'syn-protect', value, inherited(open, 'syn-protect') ?? 'disabled'),
  ),
  column(
    80,
    'Description',
    displayString,
    'The key description.',
    ({ entry }) => entry.description ?? '',
    (open, value) => put(open, 'description', value, ''),
  ),
];
