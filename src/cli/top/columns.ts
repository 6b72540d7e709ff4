// The table: which columns a width has room for, and the cells of a row.
import { grouped } from '../../net/text.ts';
import { widthOf } from '../table.ts';
import { brief } from '../views/amounts.ts';
import type { Row } from './rows.ts';
import { borrowed, HISTORY_LENGTH, use, type Node } from './sample.ts';
import { fit, glyphsOf, legible, paint, type Ink, type Style } from './style.ts';

interface Column {
  readonly title: string;
  readonly help: string;
  readonly width: number;
  /** The narrowest screen that shows it. */
  readonly from: number;
  /** It needs more than one sample. */
  readonly live?: boolean;
  readonly ink?: Ink;
  /** It is drawn to its whole width, from the left. */
  readonly graphic?: boolean;
  readonly cell: (node: Node, width: number, style: Style) => string;
}

/** Three digits and a prefix: 512k, 19.9M. */
function shortRate(rate: number): string {
  const rounded = Math.round(Number(rate.toPrecision(3)));
  return rounded >= 1000 && rounded < 10_000 ? `${rounded / 1000}k` : brief(rounded);
}

const unlessZero = (amount: number, spell = brief): string => (amount > 0 ? spell(Math.ceil(amount)) : '-');

/** The whole bar is the ceiling. Any traffic shows, and so does any borrowing beyond a rounding error. */
function bar(node: Node, width: number, style: Style): string {
  if (node.ceiling === 0) return ' '.repeat(width);
  const { own, lent, free } = glyphsOf(style);
  const filled = node.now > 0 ? Math.min(width, Math.max(1, Math.round(use(node) * width))) : 0;
  const share = node.now > 0 ? borrowed(node) / node.now : 0;
  const beyond = Math.max(share > 0.05 ? 1 : 0, Math.round(filled * share));
  return (
    paint(own.repeat(filled - beyond), 'green', style) +
    paint(lent.repeat(beyond), 'yellow', style) +
    paint(free.repeat(width - filled), 'dim', style)
  );
}

function sparkline({ history }: Node, width: number, style: Style): string {
  const { levels } = glyphsOf(style);
  const shown = history.slice(-width);
  const peak = Math.max(...shown);
  const marks = shown.map((rate) => (rate > 0 ? levels.charAt(Math.ceil((rate / peak) * levels.length) - 1) : ' '));
  return marks.join('').padStart(width);
}

// prettier-ignore
export const COLUMNS: readonly Column[] = [
  { title: 'Now', help: 'bits per second', width: 5, from: 0, cell: (it) => unlessZero(it.now, shortRate) },
  { title: 'Rate', help: 'the guarantee', width: 5, from: 58, cell: (it) => shortRate(it.rate) },
  { title: 'Max', help: 'the most it can get', width: 5, from: 30,
    cell: (it) => (it.ceiling > 0 ? shortRate(it.ceiling) : 'drop') },
  { title: 'Use', help: 'Now against Max', width: 8, from: 50, graphic: true, cell: bar },
  { title: '%', help: '', width: 3, from: 100, cell: (it) => (it.now > 0 ? String(Math.min(999, Math.round(use(it) * 100))) : '-') },
  { title: 'Borrow', help: 'Now beyond Rate', width: 6, from: 70, ink: 'yellow',
    cell: (it) => unlessZero(borrowed(it), shortRate) },
  { title: 'Drop/s', help: 'packets dropped a second', width: 6, from: 40, live: true, ink: 'red',
    cell: (it) => unlessZero(it.dropsPerSecond) },
  { title: 'Drops', help: '', width: 5, from: 110, cell: (it) => unlessZero(it.drops) },
  { title: 'Queue', help: 'packets waiting', width: 5, from: 64, cell: (it) => unlessZero(it.backlogPackets) },
  { title: 'History', help: 'Now, against its peak', width: 8, from: 78, live: true, ink: 'cyan', graphic: true,
    cell: sparkline },
];

export interface Layout {
  readonly nameWidth: number;
  readonly columns: readonly Column[];
  readonly style: Style;
}

const NAME_WIDTH = { least: 22, most: 80 };

/** Names and the history share what the figures leave. */
export function screenLayout(width: number, style: Style): Layout {
  const shown = COLUMNS.filter(({ from }) => width >= from);
  const left = shown.reduce((rest, it) => rest - it.width - 1, width);
  const history = shown.find(({ cell }) => cell === sparkline);
  const spare = Math.max(0, left - NAME_WIDTH.least);
  const more = history ? Math.min(HISTORY_LENGTH - history.width, Math.floor(spare / 2)) : 0;
  const columns = shown.map((it) => (it === history ? { ...it, width: it.width + more } : it));
  return { nameWidth: Math.min(NAME_WIDTH.most, left - more), columns: left < 1 ? [] : columns, style };
}

/** For one sample, with whole names. */
export function snapshotLayout(rows: readonly Row[], style: Style): Layout {
  const nameWidth = rows.reduce((widest, row) => Math.max(widest, widthOf(label(row, Infinity, style))), 0);
  return { nameWidth, columns: COLUMNS.filter(({ live }) => !live), style };
}

function label({ node, parent, isLast, isFolded }: Row, width: number, style: Style): string {
  const { branch, last, trunk } = glyphsOf(style);
  let lines = parent?.parent === undefined ? '' : isLast ? last : branch;
  for (let above = parent; above?.parent?.parent !== undefined; above = above.parent) {
    lines = (above.isLast ? '   ' : trunk) + lines;
  }
  // A deep class on a narrow screen needs the room for its name.
  if (lines.length > width / 2) lines = lines.replace(/(.)../g, '$1');
  const state = parent === undefined && node.policy.state !== 'active' ? ` (${node.policy.state})` : '';
  const hidden = isFolded ? ` [+${grouped(node.children.length)}]` : '';
  const text = `${parent === undefined ? '' : ' '}${lines}${legible(node.name, style)}${state}`;
  return widthOf(text + hidden) <= width ? text + hidden : fit(text, width - hidden.length, style).trimEnd() + hidden;
}

export function drawTitles({ nameWidth, columns, style }: Layout): string {
  const titles = columns.map(({ title, width, graphic }) => (graphic ? title.padEnd(width) : title.padStart(width)));
  return [fit('Class', nameWidth, style), ...titles].join(' ');
}

export function drawRow(row: Row, { nameWidth, columns, style }: Layout): string {
  const name = fit(label(row, nameWidth, style), nameWidth, style);
  const cells = columns.map(({ cell, width, ink }) => {
    const text = cell(row.node, width, style);
    return paint(text.padStart(width), text === '-' ? 'dim' : ink, style);
  });
  return [paint(name, row.parent === undefined ? 'bold' : undefined, style), ...cells].join(' ');
}
