// A real pseudo-terminal, in a tmux server of its own, whose screen can be read back.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from '../../src/lab/until.ts';

export interface TerminalOptions {
  readonly columns?: number;
  readonly rows?: number;
  /** Added to the environment, in which TERM is vt100 and the locale is C. */
  readonly env?: Readonly<Record<string, string>>;
  /** Tells the program that the size is 0 by 0, as a serial line does. */
  readonly sizeless?: boolean;
}

export class Terminal {
  private readonly folder = mkdtempSync(join(tmpdir(), 'weir-tty-'));

  /** Runs `command`. When it ends the screen says `status N`, and `restored` if the terminal's modes are as before. */
  constructor(t: { after(cleanUp: () => void): void }, command: readonly string[], options: TerminalOptions = {}) {
    const { columns = 80, rows = 24, sizeless } = options;
    const env = Object.entries({ TERM: 'vt100', LC_ALL: 'C', ...options.env }).map((pair) => pair.join('='));
    const script = `${sizeless ? 'stty rows 0 cols 0;' : ''} modes=$(stty -g); "$@"; status=$?
      [ "$modes" = "$(stty -g)" ] && echo restored; echo "status $status"; exec cat`;
    t.after(() => {
      spawnSync('tmux', [...this.server, 'kill-server']);
      rmSync(this.folder, { recursive: true });
    });
    const size = ['-x', String(columns), '-y', String(rows)];
    this.tmux(['new-session', '-d', ...size, 'env', ...env, 'sh', '-c', script, 'sh', ...command]);
  }

  private get server(): string[] {
    return ['-u', '-f', '/dev/null', '-S', join(this.folder, 'socket')];
  }

  private tmux(args: readonly string[], input = ''): string {
    return execFileSync('tmux', [...this.server, ...args], { input, encoding: 'utf8' });
  }

  /** Sends text in one burst, as a paste does. A new line arrives as Enter. */
  type(text: string): void {
    this.tmux(['load-buffer', '-', ';', 'paste-buffer', '-d'], text);
  }

  /** Presses keys by tmux's names for them: `Up`, `Tab`, `C-c`. */
  press(...keys: string[]): void {
    this.tmux(['send-keys', ...keys]);
  }

  resize(columns: number, rows: number): void {
    this.tmux(['resize-window', '-x', String(columns), '-y', String(rows)]);
  }

  /** What can be seen, without the spaces at the ends of rows and the empty rows at the bottom. */
  get screen(): string {
    return this.tmux(['capture-pane', '-p']).trimEnd();
  }

  /** Waits until the screen matches, and returns it. `$` is the end of its last row. */
  async sees(pattern: RegExp): Promise<string> {
    let screen = '';
    await until(() => pattern.test((screen = this.screen)), String(pattern), 30).catch((error: Error) => {
      throw new Error(`${error.message}; the screen is:\n${screen}`);
    });
    return screen;
  }
}
