// A program's folder in the state directory: its configuration, what it writes, and a note of its last start.
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { FILES, type Program } from '../../compiler/router/programs/program.ts';
import type { LinkState } from '../../kernel/links.ts';
import { namespaceOf, type ProcessIdentity } from '../../kernel/processes.ts';
import { bootId, replaceFile } from '../../kernel/files.ts';

const NOTE = 'started.json';
/** DUID-LL, of RFC 8415. */
const DUID_OF_ETHERNET = '00:03:00:01';

/** All that a later service needs to adopt the program, or to stop it and take back what it did. */
export interface Note extends Pick<Program, 'home' | 'release'> {
  readonly title: string;
  /** A digest of its settings and of the interfaces that it follows. */
  readonly settings: string;
  /** The boot and the network namespace. */
  readonly place: string;
  readonly process?: ProcessIdentity | undefined;
}

export const here = (): string => `${bootId()} ${namespaceOf('self', 'net') ?? ''}`;

/** Empty if it cannot be read. */
export function readText(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

export class Folder {
  readonly path: string;

  constructor(stateDir: string, id: string) {
    this.path = join(stateDir, 'programs', id);
  }

  /** The ids of the programs that have been started and not removed. */
  static noted(stateDir: string): string[] {
    const all = join(stateDir, 'programs');
    return existsSync(all) ? readdirSync(all).filter((id) => existsSync(join(all, id, NOTE))) : [];
  }

  file(name: string): string {
    return join(this.path, name);
  }

  /** Replaces a file at once, unless it has this text already. */
  write(name: string, text: string, mode = 0o600): void {
    const path = this.file(name);
    if (existsSync(path) && readText(path) === text) return;
    mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
    mkdirSync(this.path, { recursive: true });
    // A program that has given up root reaches this folder by its mount; nobody else gets past the one above.
    chmodSync(this.path, 0o711);
    replaceFile(path, text, mode);
  }

  /** Readies the folder for a start. */
  furnish({ files, duidOf }: Program, links: readonly LinkState[]): void {
    const mac = links.find(({ name }) => name === duidOf)?.mac;
    if (mac !== undefined) this.write(FILES.duid, `${DUID_OF_ETHERNET}:${mac}\n`);
    for (const [name, text] of Object.entries(files)) this.write(name, text, name === FILES.hook ? 0o700 : 0o600);
    for (const name of [...FILES.learnt, FILES.pid]) rmSync(this.file(name), { force: true });
  }

  readNote(): Note | undefined {
    try {
      const note = JSON.parse(readText(this.file(NOTE))) as Partial<Note>;
      return [note.home, note.settings, note.place].every((it) => typeof it === 'string') ? (note as Note) : undefined;
    } catch {
      return undefined;
    }
  }

  writeNote(note: Note): void {
    this.write(NOTE, JSON.stringify(note));
  }

  /** Leaves only the leases that were handed out, which their holders still rely on. */
  clear(): void {
    const doomed = existsSync(this.file(FILES.leases)) ? readdirSync(this.path) : ['.'];
    for (const name of doomed) if (name !== FILES.leases) rmSync(this.file(name), { recursive: true, force: true });
  }
}
