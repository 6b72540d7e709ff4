// Borrows the terminal, and gives it back as it was, to a shell that may be reading it.
import { emitKeypressEvents, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';
import type { Size } from './frame.ts';

const CSI = '\x1b[';
const CLEAR = `${CSI}H${CSI}2J`;
/** The alternate screen, no cursor and no wrapping. A terminal that lacks one of these ignores it. */
const ENTER = `${CSI}?1049h${CSI}?25l${CSI}?7l`;
const LEAVE = `${CSI}?7h${CSI}?25h${CSI}?1049l`;
const FATAL_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

type Listener = (...args: unknown[]) => void;

function keyName({ name, ctrl, sequence = '' }: Key): string {
  if (ctrl && name !== undefined) return `ctrl-${name}`;
  if (name === 'enter') return 'return';
  return name !== undefined && name.length > 1 ? name : sequence;
}

/** A serial line reports a size of 0 by 0. */
function dimension(reported: number, variable: string | undefined, standard: number): number {
  return reported || (/^[1-9]\d{0,2}$/.test(variable ?? '') ? Number(variable) : standard);
}

export class Display {
  private shown: readonly string[] = [];
  private undo: (() => void)[] = [];

  constructor(
    private readonly onKey: (key: string) => void,
    /** The screen is blank, and may have another size. */
    private readonly onBlank: () => void,
  ) {}

  /** Leaves out the last column, where terminals differ on wrapping and erasing. */
  get size(): Size {
    const { stdout, env } = process;
    return {
      width: Math.max(1, dimension(stdout.columns, env.COLUMNS, 80) - 1),
      height: dimension(stdout.rows, env.LINES, 24),
    };
  }

  open(): void {
    const { stdin, stdout } = process;
    const { isRaw, readableFlowing } = stdin;
    const keys = new PassThrough();
    emitKeypressEvents(keys);
    keys.on('keypress', (_: unknown, key: Key) => this.pressed(keyName(key)));

    this.takeOver(stdin, 'data', (bytes) => keys.write(bytes));
    this.takeOver(stdout, 'resize', () => this.blank());
    for (const event of ['end', 'error']) this.listen(stdin, event, () => this.onKey('ctrl-c'));
    this.listen(process, 'exit', () => this.close());
    for (const signal of FATAL_SIGNALS) {
      this.listen(process, signal, () => {
        this.close();
        this.onKey('ctrl-c');
        if (process.listenerCount(signal) === 0) process.kill(process.pid, signal);
      });
    }
    stdin.setRawMode(true).resume();
    stdout.write(ENTER);
    this.undo.push(() => {
      keys.removeAllListeners('keypress');
      stdout.write(`${CSI}${this.size.height}H${CSI}K${LEAVE}`);
      stdin.setRawMode(isRaw);
      if (readableFlowing !== true) stdin.pause();
    });
    this.blank();
  }

  close(): void {
    for (const step of this.undo.splice(0).reverse()) step();
  }

  /** Sends only the lines that have changed, which a serial line can keep up with. */
  draw(frame: readonly string[]): void {
    if (this.undo.length === 0) return;
    const lines = frame.map((line) => line.trimEnd());
    let text = '';
    for (let at = 0; at < Math.max(lines.length, this.shown.length); at++) {
      if (lines[at] !== this.shown[at]) text += `${CSI}${at + 1}H${lines[at] ?? ''}${CSI}K`;
    }
    this.shown = lines;
    if (text !== '') process.stdout.write(text);
  }

  private pressed(key: string): void {
    if (key === 'ctrl-l') {
      this.blank();
    } else if (key === 'ctrl-z') {
      this.close();
      // This returns when the job is continued, or at once where nothing controls jobs.
      process.kill(process.pid, 'SIGTSTP');
      this.open();
    } else {
      this.onKey(key);
    }
  }

  private blank(): void {
    this.shown = [];
    process.stdout.write(CLEAR);
    this.onBlank();
  }

  private listen(emitter: NodeJS.EventEmitter, event: string, listener: Listener): void {
    emitter.on(event, listener);
    this.undo.push(() => emitter.off(event, listener));
  }

  /** Keeps an event from its other listeners, which would echo keys and redraw a prompt. */
  private takeOver(emitter: NodeJS.EventEmitter, event: string, listener: Listener): void {
    const others = emitter.rawListeners(event) as Listener[];
    for (const other of others) emitter.off(event, other);
    this.undo.push(() => others.forEach((other) => emitter.on(event, other)));
    this.listen(emitter, event, listener);
  }
}
