import { printable } from '../net/text.ts';

export type Log = Readonly<Record<'info' | 'warning' | 'error', (message: string) => void>>;

/** One line for each event on standard error, which is where a supervisor looks. Users' text cannot break a line. */
export function createLog(): Log {
  const level = (name: keyof Log) => (message: string) => {
    process.stderr.write(`${new Date().toISOString()} ${name}: ${printable(message)}\n`);
  };
  return { info: level('info'), warning: level('warning'), error: level('error') };
}
