// Where answers come from: a keyboard, or a pipe.
import { decode } from '../../config/decode.ts';
import { printable, quote } from '../../net/text.ts';
import { LIMITS } from '../../policy/limits.ts';
import type { Keyboard } from '../shell/terminal/keyboard.ts';
import { control, ENTER } from '../shell/terminal/keys.ts';
import { LineEditor } from '../shell/terminal/line-editor.ts';
import type { Screen } from '../shell/terminal/screen.ts';
import { tell } from '../terminal.ts';
import { cancelled, type Asker } from './questions.ts';

export function keyboardAsker(keyboard: Keyboard, screen: Screen): Asker {
  return {
    tell,
    async ask(prompt) {
      const editor = new LineEditor([]);
      for (;;) {
        if (!keyboard.hasKeys) screen.showLine(prompt + editor.before, editor.after);
        const key = await keyboard.next();
        if (key === undefined || key === control('c') || (key === control('d') && editor.text === '')) {
          screen.finishLine(prompt + editor.text + (key === control('c') ? '^C' : ''));
          throw cancelled();
        }
        if (key === ENTER) break;
        editor.press(key);
      }
      screen.finishLine(prompt + editor.text);
      return editor.text;
    },
  };
}

/** Each line counts as it arrives, so another program can hold a conversation. */
async function* linesOf(input: AsyncIterable<Buffer>): AsyncGenerator<string, void> {
  let [bytes, taken] = [Buffer.alloc(0), 0];
  let lines = [''];
  for await (const chunk of input) {
    const isTooLong = bytes.length + chunk.length > LIMITS.answerBytes;
    // The encoding shows at the start, so all is decoded anew.
    bytes = Buffer.concat([bytes, chunk]).subarray(0, LIMITS.answerBytes);
    lines = decode(bytes).text.split('\n');
    while (taken < lines.length - 1) yield lines[taken++] as string;
    if (isTooLong) throw cancelled(`the answers are longer than the limit of ${LIMITS.answerBytes / 1024} KiB`);
  }
  yield* lines.slice(taken).filter((line) => line !== '');
}

/** Reads nothing until it is asked. Questions and answers are shown as a terminal would have them. */
export function pipeAsker(input: AsyncIterable<Buffer>): Asker {
  const lines = linesOf(input);
  return {
    tell,
    async ask(prompt) {
      process.stderr.write(prompt);
      let answer: string | undefined;
      try {
        answer = (await lines.next()).value ?? undefined;
      } finally {
        tell([printable(answer ?? '')]);
      }
      if (answer === undefined) throw cancelled(`the input ended at ${quote(prompt.trim())}`);
      return answer;
    },
  };
}
