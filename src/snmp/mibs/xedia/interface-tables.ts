// What there is of each interface as a whole: its settings, and its classes as an outline.
import { spellMicroseconds, spellSeconds } from '../../../net/duration.ts';
import { formatRate } from '../../../net/rate.ts';
import type { Pipeline } from '../../../pipeline/model.ts';
import { AGE } from '../../../policy/cbq/auto-class.ts';
import { HISTORY } from '../../../policy/cbq/watching.ts';
import { Refusal } from '../../../net/refusal.ts';
import { LIMITS } from '../../../policy/limits.ts';
import { secondsIn } from '../../../policy/values.ts';
import { SetError, withKeys, type Edit } from '../../engine/edit.ts';
import { columnsOf, table, type Table } from '../../smi/declare.ts';
import { SortedRows, type Row } from '../../smi/rows.ts';
import { counter32, integer32, oneOf, unsigned32, within } from '../../smi/syntax.ts';
import { derived } from '../../../net/derived.ts';
import type { Engine } from '../../state/engine.ts';
import { paceOf } from '../../state/history.ts';
import type { Interface } from '../../state/interfaces.ts';
import { MAX_INT32 } from '../../wire/ber.ts';
import { displayString } from '../base/conventions.ts';
import { classesOf } from './class-rows.ts';
import { onOrOff } from './conventions.ts';

const info = columnsOf<Interface>('xtmIfInfo');
export const shapeable = derived(
  ({ all }: SortedRows<Interface>) => new SortedRows(all.filter(({ link }) => link?.type !== 'loopback')),
);
const { milliseconds, depth } = HISTORY;

function setAllHistories({ name }: Interface, value: 'enabled' | 'disabled', edit: Edit): void {
  const [classes, isWanted] = [classesOf(edit.config, name), value === 'enabled'];
  if (classes.length === 0 && isWanted) throw new SetError('inconsistentValue', 'the interface has no classes');
  if (classes.every(({ history = false }) => history === isWanted)) return;
  edit.set(
    ['cbq', name, 'classes'],
    classes.map((it) => withKeys(it, { history: isWanted || undefined })),
  );
}

function setMost({ name }: Interface, value: number, edit: Edit): void {
  if (value > LIMITS.classesPerInterface)
    throw new Refusal(`an interface can have ${LIMITS.classesPerInterface} classes`);
  const { host } = edit.sources;
  const automatic = classesOf(host.grown.config, name).length - classesOf(host.running.config, name).length;
  if (automatic > 0 && value < classesOf(edit.config, name).length + automatic)
    throw new SetError('inconsistentValue', 'the interface has more classes than that, with its auto classes');
  edit.set(['cbq', name, 'max-classes'], value === LIMITS.classesPerInterface ? undefined : value);
}

const ageing = oneOf('doNotAge', 'ageOnce', 'agePeriodically');

function setAgeing({ name }: Interface, value: ReturnType<typeof ageing.decode>, edit: Edit): void {
  const { autoClasses } = edit.sources.host;
  edit.set(['cbq', name, 'auto-class-ageing'], value === 'agePeriodically' ? undefined : 'never');
  edit.afterwards(() => (value === 'ageOnce' ? autoClasses.ageOnce(name) : autoClasses.ageing.once.delete(name)));
}

type Line = Row & { readonly text: string };

const outlines = derived((engine: Engine) =>
  derived(({ policies }: Pipeline) => {
    const counts = new Map<string, number>();
    const lines = policies
      .filter(({ language }) => language === 'cbq')
      .flatMap(({ interface: device, direction, classes }) => {
        const depths = new Map<string | undefined, number>();
        return classes.map(({ name, parent, rate }): Line => {
          const [depth, number] = [(depths.get(parent) ?? -1) + 1, (counts.get(device) ?? 0) + 1];
          depths.set(name, depth);
          counts.set(device, number);
          return {
            index: [engine.ifIndex(device), number],
            text: `${'  '.repeat(depth)}${name} (${depth === 0 ? `${direction}, ` : ''}${formatRate(rate)})`,
          };
        });
      });
    return new SortedRows(lines);
  }),
);
const line = columnsOf<Line>('xtmClassDisplay');

export const INTERFACE_TABLES: readonly Table[] = [
  table({
    name: 'xtmIfInfo',
    at: 'xtmObjects.1',
    about: 'The interfaces that can have classes.',
    index: ['ifIndex'],
    rows: ({ interfaces }) => shapeable(interfaces.rows),
    columns: [
      info(
        1,
        'HistoryAdmin',
        onOrOff,
        'A SET turns history on or off for all of its classes. Reads as enabled if all have it.',
        ({ name }, { host }) => {
          const classes = classesOf(host.running.config, name);
          return classes.length > 0 && classes.every(({ history }) => history) ? 'enabled' : 'disabled';
        },
        setAllHistories,
      ),
      info(
        2,
        'HistoryTimer',
        within(unsigned32, milliseconds.least, milliseconds.most),
        'Milliseconds between samples: the key history-interval.',
        ({ name }, { host }) => paceOf(host.running.config, name).milliseconds,
        ({ name }, value, edit) =>
          edit.set(
            ['cbq', name, 'history-interval'],
            value === milliseconds.usual ? undefined : spellMicroseconds(value * 1000),
          ),
      ),
      info(
        3,
        'HistoryQDepth',
        within(unsigned32, depth.least, depth.most),
        'The samples that each class keeps: the key history-depth.',
        ({ name }, { host }) => paceOf(host.running.config, name).depth,
        ({ name }, value, edit) => edit.set(['cbq', name, 'history-depth'], value === depth.usual ? undefined : value),
      ),
      info(
        4,
        'FilteredPkts',
        counter32,
        'Packets of both directions that matched no root, or ended in a filter.',
        ({ name }, { meter }) => meter.get().filtered.get(name)?.ever ?? 0,
      ),
      info(
        5,
        'TimeLastModification',
        unsigned32,
        "sysUpTime in seconds at the last change of its classes, or 0 for none since the agent's start.",
        ({ name }, { classes, engine, host }) => {
          const grownAgo = (performance.now() - (host.autoClasses.changedAtMs.get(name) ?? -Infinity)) / 10;
          return Math.ceil(Math.max(classes.changedAt.get(name) ?? 0, engine.ticks - grownAgo) / 100);
        },
      ),
      info(
        6,
        'MaxClasses',
        unsigned32,
        'The most classes that it may have: the key max-classes.',
        ({ name }, { host }) => host.running.config.cbq?.[name]?.['max-classes'] ?? LIMITS.classesPerInterface,
        setMost,
      ),
      info(
        7,
        'AutoClassAgeOut',
        ageing,
        'Whether idle auto classes are removed: the key auto-class-ageing. ageOnce sets that to never, and ages them one more time.',
        ({ name }, { host }) => {
          if (host.autoClasses.ageing.once.has(name)) return 'ageOnce';
          return host.running.config.cbq?.[name]?.['auto-class-ageing'] === 'never' ? 'doNotAge' : 'agePeriodically';
        },
        setAgeing,
      ),
      info(
        8,
        'AutoClassAgeTime',
        within(integer32, AGE.least, AGE.most),
        'The seconds that an auto class may go without a packet: the key auto-class-age.',
        ({ name }, { host }) => secondsIn(host.running.config.cbq?.[name]?.['auto-class-age'] ?? AGE.usual),
        ({ name }, value, edit) =>
          edit.set(['cbq', name, 'auto-class-age'], value === secondsIn(AGE.usual) ? undefined : spellSeconds(value)),
      ),
      info(
        9,
        'NumberOfClasses',
        counter32,
        'How many it has, with its auto classes and without rows that are still being built.',
        ({ name }, { host }) => classesOf(host.grown.config, name).length,
      ),
    ],
  }),
  table({
    name: 'xtmClassDisplay',
    at: 'xtmObjects.5',
    about: "Each interface's trees, as an outline.",
    index: ['ifIndex', 'xtmClassDisplayIndex'],
    rows: ({ engine, pipeline }) => outlines(engine)(pipeline),
    columns: [
      line(1, 'Index', within(integer32, 1, MAX_INT32), "The line's number."),
      line(2, 'String', displayString, 'A class and its rate, after two spaces for each level.', ({ text }) => text),
    ],
  }),
];
