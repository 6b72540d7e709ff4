import { eastAsianWidth } from 'get-east-asian-width';
import { printable } from '../net/text.ts';

export interface Column {
  readonly title: string;
  readonly align?: 'right';
}

/** Latin letters and the lines of trees and bars: printable, and one column each. */
const PLAIN = /^[ -~\u00ae-\u02ff\u2500-\u259f]*$/;

/** Loading Unicode's tables takes half as long as Node's own start, so it waits until a text needs them. */
let unicode: { segmenter: Intl.Segmenter; unseen: RegExp; emoji: RegExp } | undefined;

/** The columns that text takes on a terminal. */
export function widthOf(text: string): number {
  if (PLAIN.test(text)) return text.length;
  const { segmenter, unseen, emoji } = (unicode ??= {
    segmenter: new Intl.Segmenter(),
    unseen: new RegExp('^[\\p{Cc}\\p{Mn}\\p{Me}\\p{Default_Ignorable_Code_Point}]+$', 'u'),
    emoji: new RegExp('\\p{Emoji_Presentation}|\\p{Emoji}\\ufe0f', 'u'),
  });
  let width = 0;
  for (const { segment } of segmenter.segment(text)) {
    if (!unseen.test(segment)) width += emoji.test(segment) ? 2 : eastAsianWidth(segment.codePointAt(0) ?? 0);
  }
  return width;
}

/** Lines of aligned columns under their titles. Cells may hold users' text. */
export function table(columns: readonly Column[], rows: readonly (readonly string[])[]): string[] {
  const all = [columns.map(({ title }) => title), ...rows];
  const padded = columns.map(({ align }, at) => {
    const cells = all.map((row) => row[at] ?? '');
    // One test of a whole column spares three of each cell.
    const isPlain = PLAIN.test(cells.join(''));
    const shown = isPlain ? cells : cells.map(printable);
    const widths = shown.map(isPlain ? (cell) => cell.length : widthOf);
    const widest = widths.reduce((a, b) => Math.max(a, b));
    return shown.map((cell, row) => {
      const length = cell.length + widest - (widths[row] ?? 0);
      return align === 'right' ? cell.padStart(length) : cell.padEnd(length);
    });
  });
  return all.map((_, row) =>
    padded
      .map((column) => column[row])
      .join('  ')
      .trimEnd(),
  );
}
