import { widthOf } from '../../table.ts';
import type { Keyboard } from './keyboard.ts';
import { control, ENTER } from './keys.ts';
import type { Screen } from './screen.ts';

const KEYS = {
  page: [' ', 'page-down', control('f')],
  line: [ENTER, 'down', 'j'],
  all: ['G'],
  quit: ['q', 'Q', control('c'), control('d')],
};

/** Writes a screen at a time. */
export async function page(lines: readonly string[], screen: Screen, keyboard: Keyboard): Promise<void> {
  let at = 0;
  const advance = (rows: number): void => {
    const from = at;
    for (let left = rows; at < lines.length; at++) {
      left -= Math.max(Math.ceil(widthOf(lines[at] ?? '') / screen.columns), 1);
      if (left < 0 && at > from) break;
    }
    screen.write(lines.slice(from, at));
  };
  advance(screen.rows - 1);
  while (at < lines.length) {
    screen.showLine(`--More-- ${Math.floor((100 * at) / lines.length)}% (Space, Enter, G for all, q)`);
    const key = (await keyboard.peek()) ?? '';
    screen.eraseLine();
    // Pasted commands are not answers to this prompt.
    if (keyboard.hasLine && !KEYS.quit.includes(key)) {
      advance(Infinity);
      return;
    }
    // Any other character starts the next command.
    if (!Object.values(KEYS).flat().includes(key) && key.length <= 1) return;
    await keyboard.next();
    if (KEYS.quit.includes(key)) return;
    if (KEYS.page.includes(key)) advance(screen.rows - 1);
    if (KEYS.line.includes(key)) advance(1);
    if (KEYS.all.includes(key)) advance(Infinity);
  }
}
