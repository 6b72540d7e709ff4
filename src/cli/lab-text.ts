// Bars, figures and paragraphs for the lab's progress and its report.
import { printable } from '../net/text.ts';
import { widthOf } from './table.ts';

/** One short of 80, as some terminals wrap on the last column. */
export const PAGE_WIDTH = 79;
const EIGHTHS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];

/** A bar that fills `share` of `width`. Anything above nothing leaves a mark. */
export function bar(share: number, width: number, unicode: boolean): string {
  if (!(share > 0)) return '';
  const length = Math.min(1, share) * width;
  if (!unicode) return '#'.repeat(Math.round(length)) || '|';
  const eighths = Math.max(1, Math.round(length * 8));
  return '█'.repeat(Math.floor(eighths / 8)) + (EIGHTHS[eighths % 8] ?? '');
}

export function formatDelay(ms: number): string {
  return Number.isFinite(ms) ? `${ms.toFixed(ms < 9.95 ? 1 : 0)} ms` : '-';
}

/** Cuts users' text to a width, from the middle, since names often differ only at the end. */
export function shorten(text: string, width: number): string {
  const characters = Array.from(printable(text));
  let shown = characters.join('');
  for (let keep = Math.min(characters.length, width) - 1; widthOf(shown) > width && keep >= 0; keep--) {
    const tail = Math.floor(keep / 2);
    shown = [...characters.slice(0, keep - tail), '~', ...characters.slice(characters.length - tail)].join('');
  }
  return shown;
}

/** Breaks text into lines of the page's width; those after the first start with `indent`. */
export function paragraph(text: string, indent = ''): string[] {
  const lines: string[] = [];
  for (const word of text.split(' ').map((it) => shorten(it, PAGE_WIDTH - indent.length))) {
    const last = lines.at(-1);
    if (last === undefined) lines.push(word);
    else if (widthOf(`${last} ${word}`) <= PAGE_WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(indent + word);
  }
  return lines;
}
