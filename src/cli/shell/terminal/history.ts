// The lines that were typed, kept between sessions. A history that cannot be read or written is no reason to stop.
import { appendFileSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isPrintable } from '../../../net/text.ts';

export const HISTORY = { file: 'shell-history', lines: 500, lineCharacters: 2000 } as const;
const OWNER_ONLY = { mode: 0o600 };

export class History {
  /** Oldest first. */
  lines: string[];
  private readonly path: string;
  /** Lines in the file, as far as this session knows. It is cut back when it holds twice what is kept. */
  private stored: number;

  constructor(stateDir: string) {
    this.path = join(stateDir, HISTORY.file);
    const all = this.read();
    [this.lines, this.stored] = [all.slice(-HISTORY.lines), all.length];
  }

  add(typed: string): void {
    const line = typed.trim();
    if (line === '' || line === this.lines.at(-1) || line.length > HISTORY.lineCharacters) return;
    this.lines = [...this.lines.slice(1 - HISTORY.lines), line];
    try {
      // Appending lets several sessions share the file.
      appendFileSync(this.path, `${line}\n`, OWNER_ONLY);
      if (++this.stored >= 2 * HISTORY.lines) this.cutBack();
    } catch {
      // The line is still there for this session.
    }
  }

  private read(): string[] {
    try {
      const lines = readFileSync(this.path, 'utf8').split('\n');
      return lines.filter((line) => line !== '' && isPrintable(line));
    } catch {
      return [];
    }
  }

  private cutBack(): void {
    const [kept, partial] = [this.read().slice(-HISTORY.lines), `${this.path}.${process.pid}`];
    try {
      writeFileSync(partial, `${kept.join('\n')}\n`, OWNER_ONLY);
      renameSync(partial, this.path);
      this.stored = kept.length;
    } finally {
      rmSync(partial, { force: true });
    }
  }
}
