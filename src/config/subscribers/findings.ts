// What is wrong with a subscriber list, by line and column.
import { isRefusal } from '../../net/refusal.ts';
import { count, grouped } from '../../net/text.ts';
import { MAX_SHOWN } from '../../policy/problems.ts';
import type { Diagnostic } from '../diagnostic.ts';

export interface Place {
  readonly line: number;
  /** Counts cells, from 1. */
  readonly column: number;
  /** The column's title, as written. */
  readonly title?: string | undefined;
}

export const START: Place = { line: 1, column: 1 };

interface Finding extends Pick<Diagnostic, 'severity' | 'message' | 'fix'> {
  readonly place: Place;
  readonly lines: Set<number>;
}

export class Findings {
  failed = false;
  private readonly byCause = new Map<string, Finding>();

  /** Findings with the same `cause` are told once, at the first of them, with a count of the others. */
  add(severity: Diagnostic['severity'], place: Place, message: string, fix?: string, cause?: string): void {
    this.failed ||= severity === 'error';
    // A cell feeds two classes, and its fault is found in both.
    const key = cause ?? `${place.line} ${place.column} ${message}`;
    const finding = this.byCause.get(key) ?? { severity, place, message, fix, lines: new Set() };
    finding.lines.add(place.line);
    this.byCause.set(key, finding);
  }

  error(place: Place, message: string, fix?: string, cause?: string): void {
    this.add('error', place, message, fix, cause);
  }

  warn(place: Place, message: string, fix?: string, cause?: string): void {
    this.add('warning', place, message, fix, cause);
  }

  /** Runs a parser, and turns its refusal into an error. */
  attempt<T>(place: Place, parse: () => T): T | undefined {
    try {
      return parse();
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.error(place, error.message, error.fix);
      return undefined;
    }
  }

  /** In the order of the file. */
  diagnostics(file: string): Diagnostic[] {
    const seen = { error: 0, warning: 0 };
    const all = [...this.byCause.values()].sort(
      (a, b) => a.place.line - b.place.line || a.place.column - b.place.column,
    );
    const shown = all
      .filter(({ severity }) => ++seen[severity] <= MAX_SHOWN)
      .map(({ severity, place: { line, column, title }, message, fix, lines }): Diagnostic => {
        const others = lines.size > 1 ? ` (and on ${count(lines.size - 1, 'more line')})` : '';
        const text = `${title ? `${title}: ` : ''}${message}${others}`;
        return { severity, file, line, column, path: title ?? '', message: text, fix };
      });
    const last = shown.at(-1);
    if (last === undefined || shown.length === all.length) return shown;
    const message = `${grouped(all.length - shown.length)} more not shown`;
    return [...shown, { ...last, severity: 'warning', path: '', message, fix: undefined }];
  }
}
