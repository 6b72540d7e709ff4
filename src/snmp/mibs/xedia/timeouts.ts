// The timeouts of the section `connections`. Setting one makes the section, and so starts the tracker.
import { spellSeconds } from '../../../net/duration.ts';
import { Refusal } from '../../../net/refusal.ts';
import { TIMEOUT, USUAL_SECONDS, usualIdleSeconds, type ConnectionsSection } from '../../../policy/connections.ts';
import { secondsIn } from '../../../policy/values.ts';
import type { Config } from '../../../config/schema.ts';
import { withEntry, withKeys, type Edit } from '../../engine/edit.ts';
import { columnsOf, noted, scalar, scalars, table, type Column, type Group } from '../../smi/declare.ts';
import { SortedRows, type Row } from '../../smi/rows.ts';
import { integer32, oneOf, within } from '../../smi/syntax.ts';
import { NUMBERED_KINDS, xtmApplication } from './conventions.ts';

type Entry = NonNullable<ConnectionsSection['applications']>[number];
type KindRow = Row & { readonly name: string };

export function timeoutScalar(id: number, name: string, key: keyof typeof USUAL_SECONDS, about: string): Column<Row>[] {
  const secondsOf = ({ connections }: Config): number =>
    secondsIn(connections?.[key] ?? spellSeconds(USUAL_SECONDS[key]));
  const object = scalar(
    id,
    name,
    within(integer32, TIMEOUT.least, TIMEOUT.most),
    `${about}: the key connections.${key}.`,
    ({ host }) => secondsOf(host.running.config),
    (value, edit) => {
      if (value !== secondsOf(edit.config)) edit.set(['connections', key], spellSeconds(value));
    },
  );
  return noted({ units: 'seconds' }, object);
}

const KINDS = new SortedRows(NUMBERED_KINDS.map((name, at): KindRow => ({ index: [at], name })).slice(1));
const kind = columnsOf<KindRow>('xtmApplicationInactive');

const entryOf = ({ connections }: Config, name: string): Entry =>
  connections?.applications?.find((it) => it.name === name) ?? { name };

function idleSecondsOf(config: Config, name: string): number {
  const { timeout } = entryOf(config, name);
  return timeout === undefined ? usualIdleSeconds(name) : timeout === 'never' ? 0 : secondsIn(timeout);
}

function change(edit: Edit, name: string, changes: Partial<Entry>): void {
  const entry = withKeys(entryOf(edit.config, name), changes);
  const { applications } = edit.config.connections ?? {};
  edit.set(
    ['connections', 'applications'],
    withEntry(applications, name, Object.keys(entry).length > 1 ? entry : undefined),
  );
}

export const TIMEOUT_GROUPS: readonly Group[] = [
  scalars('xtmObjects', [
    ...timeoutScalar(
      6,
      'xtmApplicationInitialTimeout',
      'initial-timeout',
      'How long a connection waits for its first answer',
    ),
    ...timeoutScalar(7, 'xtmApplicationFinRstTimeout', 'closing-timeout', 'How long it is kept after a FIN or RST'),
  ]),
  table({
    name: 'xtmApplicationTimeout',
    at: 'xtmObjects.8',
    about: 'The list connections.applications, with a row for every application.',
    index: ['xtmApplicationInactiveIndex'],
    rows: () => KINDS,
    columns: [
      kind(1, 'Index', xtmApplication, 'The application.', ({ name }) => name),
      kind(
        2,
        'Timeout',
        { ...within(integer32, 0, TIMEOUT.most), refinement: `(0 | ${TIMEOUT.least}..${TIMEOUT.most})` },
        'The seconds that its connections may be idle, or 0 for ever: the key timeout.',
        ({ name }, { host }) => idleSecondsOf(host.running.config, name),
        ({ name }, value, edit) => {
          if (value > 0 && value < TIMEOUT.least)
            throw new Refusal(`the timeout must be 0, or at least ${TIMEOUT.least}`);
          if (value !== idleSecondsOf(edit.config, name))
            change(edit, name, { timeout: value === 0 ? 'never' : spellSeconds(value) });
        },
      ),
      kind(
        3,
        'TimeoutAction',
        oneOf('age', 'ageAndReset'),
        'Whether the ends of an idle TCP connection are reset too: the key action.',
        ({ name }, { host }) => (entryOf(host.running.config, name).action === 'reset' ? 'ageAndReset' : 'age'),
        ({ name }, value, edit) => change(edit, name, { action: value === 'age' ? undefined : 'reset' }),
      ),
    ],
  }),
];
