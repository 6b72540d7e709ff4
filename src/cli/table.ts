import stringWidth from 'string-width';
import { printable } from '../net/text.ts';

export interface Column {
  readonly title: string;
  readonly align?: 'right';
}

/** The columns that text takes on a terminal. */
export function widthOf(text: string): number {
  return /^[ -~\u2500-\u259f]*$/.test(text) ? text.length : stringWidth(text);
}

/** Lines of aligned columns under their titles. Cells may hold users' text. */
export function table(columns: readonly Column[], rows: readonly (readonly string[])[]): string[] {
  const cells = [columns.map(({ title }) => title), ...rows.map((row) => row.map(printable))];
  const widths = columns.map((_, at) => cells.reduce((widest, row) => Math.max(widest, widthOf(row[at] ?? '')), 0));
  return cells.map((row) =>
    row
      .map((cell, at) => {
        const padding = ' '.repeat((widths[at] ?? 0) - widthOf(cell));
        return columns[at]?.align === 'right' ? padding + cell : cell + padding;
      })
      .join('  ')
      .trimEnd(),
  );
}
