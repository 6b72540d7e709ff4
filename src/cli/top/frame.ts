// One screenful, as lines. Only the rows that are visible are drawn.
import { formatRate } from '../../net/rate.ts';
import { count, grouped } from '../../net/text.ts';
import { brief } from '../views/amounts.ts';
import { spellPriority } from '../views/classes.ts';
import { COLUMNS, drawRow, drawTitles, screenLayout, snapshotLayout } from './columns.ts';
import type { Node } from './sample.ts';
import { BINDINGS, type State } from './state.ts';
import { fit, glyphsOf, legible, paint, type Ink, type Style } from './style.ts';

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** How the polling goes. */
export interface Contact {
  readonly periodSeconds: number;
  /** Why the figures are old. */
  readonly trouble?: string | undefined;
}

/** The summary and the titles above the rows; the selected class and the keys below. */
const FRAME_LINES = 4;

export const pageOf = ({ height }: Size): number => Math.max(1, height - FRAME_LINES);

function summary({ sample, arrangement, paused }: State, { periodSeconds }: Contact): string {
  const { sort, reversed, filter, flat } = arrangement;
  return [
    'weir top',
    paused ? 'PAUSED' : `every ${Number(periodSeconds.toFixed(1))} s`,
    count(sample.byId.size - sample.policies.length, 'class', 'classes'),
    `sort: ${sort}${reversed ? ', reversed' : ''}`,
    ...(flat ? ['leaves'] : []),
    ...(filter === '' ? [] : [`filter: ${filter}`]),
  ].join('   ');
}

function details({ name, report, policy }: Node): string {
  if (report === undefined) {
    const unmatched = `${count(policy.unmatchedPackets, 'packet')} dropped for matching no root`;
    return `${name}: ${count(policy.classes, 'class', 'classes')}, ${unmatched}`;
  }
  const { rate, priority, queue, packets, droppedPackets, description } = report;
  const settings =
    queue === 'drop' ? 'a filter' : `${formatRate(rate)}, prio ${spellPriority(priority)}, ${brief(packets)} sent`;
  return `${name}: ${settings}, ${brief(droppedPackets)} dropped${description ? `; ${description}` : ''}`;
}

function footer({ mode, arrangement, rows, cursor }: State, width: number): string {
  if (mode === 'filter') return `Filter: ${arrangement.filter}_   Enter keeps it, Esc clears it`;
  const keys = `q quit  ? help${width < 60 ? '' : '  / filter  s sort  Space fold'}`;
  const place = rows.length === 0 ? '' : `${grouped(cursor + 1)}/${grouped(rows.length)}`;
  return `${keys}  ${place.padStart(width - keys.length - 2)}`;
}

function help(style: Style): string[] {
  const { own, lent } = glyphsOf(style);
  const meanings = COLUMNS.filter((it) => it.help !== '').map((it) => `${it.title.padEnd(8)}${it.help}`.padEnd(36));
  return [
    'Any key closes this help.',
    '',
    ...BINDINGS.map((it) => `  ${it.label.padEnd(18)}${it.help}`),
    '',
    ...meanings.flatMap((left, at) => (at % 2 === 0 ? `  ${left}${meanings[at + 1] ?? ''}`.trimEnd() : [])),
    '',
    `  In Use, ${own} is within the guarantee and ${lent} is borrowed.`,
    "  A class's figures include its children's.",
  ];
}

const emptiness = ({ sample }: State): string =>
  sample.policies.length === 0 ? 'There are no classes.' : 'No class matches the filter.';

/** No line is wider than the screen, and there are no more lines than it holds. */
export function drawFrame(state: State, contact: Contact, size: Size, style: Style): string[] {
  const { width, height } = size;
  const line = (text: string, ink?: Ink): string => paint(fit(text, width, style), ink, style);
  const safe = (text: string, ink?: Ink): string => line(legible(text, style), ink);
  if (state.mode === 'help') {
    return help(style)
      .slice(0, height)
      .map((text) => line(text));
  }

  const { rows, scroll, cursor } = state;
  const layout = screenLayout(width - 1, style);
  const bare = { ...layout, style: { ...style, colour: false } };
  const body = Array.from({ length: pageOf(size) }, (_, at) => {
    const row = rows[scroll + at];
    if (row === undefined) return at === 0 ? line(` ${emptiness(state)}`) : '';
    return scroll + at === cursor ? line(`>${drawRow(row, bare)}`, 'inverse') : ` ${drawRow(row, layout)}`;
  });
  const selected = rows[cursor];
  return [
    contact.trouble === undefined
      ? safe(summary(state, contact), 'bold')
      : safe(`NOT LIVE, trying again: ${contact.trouble}`, 'red'),
    line(` ${drawTitles(layout)}`, 'bold'),
    ...body,
    safe(selected ? details(selected.node) : ''),
    safe(footer(state, width), state.mode === 'filter' ? 'bold' : 'dim'),
  ].slice(0, height);
}

/** Every row, for a file or a pipe. */
export function drawSnapshot(state: State, unicode: boolean): string[] {
  if (state.rows.length === 0) return [emptiness(state)];
  const layout = snapshotLayout(state.rows, { unicode, colour: false });
  return [drawTitles(layout), ...state.rows.map((row) => drawRow(row, layout))];
}
