/** A problem with its place in a file. Lines and columns count from 1. */
export interface Diagnostic {
  readonly severity: 'error' | 'warning';
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** The keys that lead to the value, joined by dots. */
  readonly path: string;
  readonly message: string;
  readonly fix?: string | undefined;
}
