// The columns that show a class's `auto-class`. Its settings can be made before it is switched on.
import { entriesToSave } from '../../../config/auto-classes.ts';
import { autoClassSchema, MOST_DIVISOR } from '../../../policy/cbq/auto-class.ts';
import { parseAs } from '../../../policy/values.ts';
import { SetError, withKeys } from '../../engine/edit.ts';
import { noted, type Column } from '../../smi/declare.ts';
import { enumeration, integer32, within, type Syntax } from '../../smi/syntax.ts';
import { keyOf, type ClassRow, type DraftEntry } from '../../state/classes.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { truthValue } from '../base/conventions.ts';
import { column, type OpenClass } from './class-column.ts';
import { classesOf } from './class-rows.ts';
import { bitRate } from './conventions.ts';

type Settings = NonNullable<DraftEntry['auto-class']>;
type ClassColumn = Column<ClassRow, OpenClass>;

const isOn = (entry: DraftEntry): boolean => entry['auto-class'] !== undefined && entry['auto-class'].enabled !== false;

/** A group that is off and says nothing else is left out. */
function put(open: OpenClass, key: keyof Settings, value: unknown): void {
  const settings = withKeys<Settings>(open.entry['auto-class'] ?? { enabled: false }, { [key]: value });
  const isBare = Object.keys(settings).every((it) => it === 'enabled');
  open.set('auto-class', isBare ? (settings.enabled === false ? undefined : { enabled: true }) : settings, key);
}

function setting<Value extends number | boolean>(
  id: number,
  name: string,
  syntax: Syntax<Value>,
  [key, usual]: readonly [keyof Settings, Value],
  about: string,
): ClassColumn {
  const valueIn = (entry: DraftEntry): number | boolean => entry['auto-class']?.[key] ?? usual;
  return column(
    id,
    `AutoClass${name}`,
    syntax,
    `${about}: the key auto-class.${key}.`,
    ({ entry }) => valueIn(entry),
    (open, value) => {
      const was = valueIn(open.entry);
      if (value === was || (value === MAX_INT32 && Number(was) > MAX_INT32)) return;
      put(open, key, value === usual ? undefined : parseAs<unknown>(autoClassSchema.shape[key], value));
    },
  );
}

const LEVELS = { oneLevel: 1, twoLevels: 2, threeLevels: 3 } as const;
const saving = enumeration({ ...LEVELS, saveInProgress: 100, saveComplete: 1000, ready: 10_000 });

function save({ device, entry, edit }: OpenClass, word: ReturnType<typeof saving.decode>): void {
  if (word === 'ready') return;
  if (word === 'saveInProgress' || word === 'saveComplete')
    throw new SetError('wrongValue', `${word} can only be read`);
  const entries = entriesToSave(edit.sources.host.grown.config, device, entry.name, LEVELS[word]);
  if (entries.length > 0) edit.set(['cbq', device, 'classes'], [...classesOf(edit.config, device), ...entries]);
  edit.afterwards(() => edit.sources.classes.saved.add(keyOf(device, entry.name)));
}

const divisor = within(integer32, 0, MOST_DIVISOR);

export const AUTO_CLASS_COLUMNS: readonly ClassColumn[] = [
  column(
    29,
    'AutoClass',
    truthValue,
    'Whether traffic makes children for it: the key auto-class. false removes those that are not saved.',
    ({ entry }) => isOn(entry),
    (open, value) => {
      if (value !== isOn(open.entry)) put(open, 'enabled', value ? undefined : false);
    },
  ),
  column(
    30,
    'SaveAutoClassChildren',
    saving,
    'Commits its auto classes, down to that level. The SET is answered when they are saved.',
    ({ device, name }, { classes }) => (classes.saved.has(keyOf(device, name)) ? 'saveComplete' : 'ready'),
    save,
  ),
  ...noted(
    { units: 'bits per second' },
    setting(31, 'ChildBwAlloc', bitRate, ['rate', 0], "Each child's guarantee, while there is enough left"),
    setting(60, 'ChildMaxBwAlloc', bitRate, ['max-rate', 0], 'The most that each may reach, or 0 for no cap'),
  ),
  setting(32, 'ChildBounded', truthValue, ['bounded', false], 'Whether each is held to that rate'),
  setting(33, 'Depth', within(integer32, 1, 6), ['depth', 1], "The levels that the match's keys are spread over"),
  ...noted(
    { status: 'obsolete' },
    setting(
      34,
      'ResolveAddrs',
      truthValue,
      ['resolve-names', false],
      'Whether children are named from leases or reverse DNS',
    ),
  ),
  setting(
    61,
    'ChildSrcIpDivisor',
    divisor,
    ['src-divisor', 0],
    'The parts that each range of sources is cut into, or 0 for hosts',
  ),
  setting(62, 'ChildDestIpDivisor', divisor, ['dst-divisor', 0], 'The same for destinations'),
];
