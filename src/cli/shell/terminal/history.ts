// The lines that were typed, kept between sessions. A history that cannot be read or written is no reason to stop.
import {
  appendFileSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { isFirmware } from '../../../firmware/places.ts';
import { isPrintable } from '../../../net/text.ts';
import { mayHoldSecret } from './secret-lines.ts';

export const HISTORY = { file: 'shell-history', lines: 500, lineCharacters: 2000 } as const;
const OWNER_ONLY = { mode: 0o600 };

/** The state directory for its owner. Others have a folder of their own, which on the firmware is in memory. */
export function historyFolder(stateDir: string): string | undefined {
  const uid = process.getuid?.() ?? 0;
  try {
    if (uid === 0 || statSync(stateDir, { throwIfNoEntry: false })?.uid === uid) return stateDir;
    const folder = isFirmware() ? join(tmpdir(), `weir-${uid}`) : join(homedir(), '.local/state/weir');
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    // Someone else may have taken the name first.
    return lstatSync(folder).uid === uid ? folder : undefined;
  } catch {
    return undefined;
  }
}

export class History {
  /** Oldest first. */
  lines: string[];
  private readonly path: string | undefined;
  /** Lines in the file, as far as this session knows. It is cut back when it holds twice what is kept. */
  private stored: number;

  /** Without a folder, lines last only for this session. */
  constructor(folder: string | undefined) {
    this.path = folder && join(folder, HISTORY.file);
    const all = this.read();
    [this.lines, this.stored] = [all.slice(-HISTORY.lines), all.length];
  }

  add(typed: string): void {
    const line = typed.trim();
    if (line === '' || line === this.lines.at(-1) || line.length > HISTORY.lineCharacters || mayHoldSecret(line))
      return;
    this.lines = [...this.lines.slice(1 - HISTORY.lines), line];
    if (this.path === undefined) return;
    try {
      // Appending lets several sessions share the file.
      appendFileSync(this.path, `${line}\n`, OWNER_ONLY);
      if (++this.stored >= 2 * HISTORY.lines) this.cutBack(this.path);
    } catch {
      // The line is still there for this session.
    }
  }

  private read(): string[] {
    try {
      const lines = this.path === undefined ? [] : readFileSync(this.path, 'utf8').split('\n');
      return lines.filter((line) => line !== '' && isPrintable(line));
    } catch {
      return [];
    }
  }

  private cutBack(path: string): void {
    const [kept, partial] = [this.read().slice(-HISTORY.lines), `${path}.${process.pid}`];
    try {
      writeFileSync(partial, `${kept.join('\n')}\n`, OWNER_ONLY);
      renameSync(partial, path);
      this.stored = kept.length;
    } finally {
      rmSync(partial, { force: true });
    }
  }
}
