import { printable } from '../net/text.ts';

export type Level = 'info' | 'warning' | 'error';
export type Log = Readonly<Record<Level, (message: string) => void>>;

export interface LogEntry {
  /** ISO 8601. */
  readonly time: string;
  readonly level: Level;
  /** One line of printable text. */
  readonly message: string;
}

/** A log that can be read as well as written. */
export interface Journal extends Log {
  /** The newest entries, oldest first. */
  readonly recent: () => readonly LogEntry[];
  /** Tells `reader` of each new entry, until the returned function is called. */
  readonly follow: (reader: (entry: LogEntry) => void) => () => void;
}

export const KEPT_ENTRIES = 1000;
const KEPT_CHARACTERS = 1000;

/** The copy lets go of the long text, which a slice would keep in memory. */
function shortened(message: string): string {
  return message.length > KEPT_CHARACTERS ? Buffer.from(`${message.slice(0, KEPT_CHARACTERS)}...`).toString() : message;
}

/** One line for each event on standard error, which is where a supervisor looks. Users' text cannot break a line. */
export function createLog(write = (line: string): unknown => process.stderr.write(line)): Journal {
  const kept: LogEntry[] = [];
  const readers = new Set<(entry: LogEntry) => void>();
  const at = (level: Level) => (text: string) => {
    const [time, message] = [new Date().toISOString(), printable(text)];
    write(`${time} ${level}: ${message}\n`);
    const entry = { time, level, message: shortened(message) };
    if (kept.push(entry) > KEPT_ENTRIES) kept.shift();
    for (const reader of readers) reader(entry);
  };
  return {
    info: at('info'),
    warning: at('warning'),
    error: at('error'),
    recent: () => [...kept],
    follow: (reader) => {
      readers.add(reader);
      return () => readers.delete(reader);
    },
  };
}
