import type { Diagnostic } from '../config/diagnostic.ts';
import { Refusal } from '../net/refusal.ts';
import { count, printable } from '../net/text.ts';
import { tell } from './terminal.ts';

export function formatDiagnostic({ file, line, column, severity, message, fix }: Diagnostic): string {
  return printable(`${file}:${line}:${column}: ${severity}: ${message}${fix === undefined ? '' : `; ${fix}`}`);
}

/** Prints a file's problems, and throws if any is an error. */
export function reportDiagnostics(file: string, diagnostics: readonly Diagnostic[]): void {
  tell(diagnostics.map(formatDiagnostic));
  const errors = diagnostics.filter(({ severity }) => severity === 'error').length;
  if (errors > 0) throw new Refusal(`${file} is refused: ${count(errors, 'error')}`);
}
