// What a terminal can show, and text made to fit it.
import { printable } from '../../net/text.ts';
import { widthOf } from '../table.ts';
import { hasUnicode } from '../terminal.ts';

export interface Style {
  readonly unicode: boolean;
  readonly colour: boolean;
}

export function styleOf(env: NodeJS.ProcessEnv): Style {
  return { unicode: hasUnicode(env), colour: !env.NO_COLOR && !/^(dumb|vt\d+|$)/.test(env.TERM ?? '') };
}

const ASCII = { branch: '|- ', last: '`- ', trunk: '|  ', own: '#', lent: '+', free: '.', levels: '_.-=*#', cut: '~' };
const UNICODE = {
  branch: '├─ ',
  last: '└─ ',
  trunk: '│  ',
  own: '█',
  lent: '▒',
  free: '·',
  levels: '▁▂▃▄▅▆▇█',
  cut: '…',
};

export const glyphsOf = ({ unicode }: Style): typeof ASCII => (unicode ? UNICODE : ASCII);

const INKS = { bold: 1, dim: 2, inverse: 7, red: 31, green: 32, yellow: 33, cyan: 36 } as const;
export type Ink = keyof typeof INKS;

export function paint(text: string, ink: Ink | undefined, { colour }: Style): string {
  return colour && ink !== undefined && text !== '' ? `\x1b[${INKS[ink]}m${text}\x1b[m` : text;
}

/** A user's text in characters that the terminal has. */
export function legible(text: string, { unicode }: Style): string {
  if (unicode) return printable(text);
  return printable(text)
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^ -~]/gu, '?');
}

let segmenter: Intl.Segmenter | undefined;

/** Pads or cuts text to exactly `width` columns, and never splits a character. */
export function fit(text: string, width: number, style: Style): string {
  const spare = width - widthOf(text);
  if (spare >= 0) return text + ' '.repeat(spare);
  if (width < 1) return '';
  let [kept, left] = ['', width - 1];
  for (const { segment } of (segmenter ??= new Intl.Segmenter()).segment(text)) {
    if (widthOf(segment) > left) break;
    kept += segment;
    left -= widthOf(segment);
  }
  return kept + glyphsOf(style).cut + ' '.repeat(left);
}
