// What a DiffServ module must say for its rows to be kept in step with the configuration.
import type { Assembly } from './assembly.ts';
import type { Numbering, Projection } from './projection.ts';
import type { RowMap } from './rows.ts';
import type { Sources } from '../state/sources.ts';

export interface Dialect extends Numbering {
  readonly module: string;
  /** The names of its tables, by their places. */
  readonly titles: Readonly<Record<string, string>>;
  /** Whether a pointer must lead to a row that exists, and keeps that row from being destroyed. */
  readonly isStrict: boolean;
  /** The policy keys of the data paths that the rows begin. */
  readonly paths: (rows: RowMap, sources: Sources) => string[];
  /** Defines the path's elements, and returns its `start`. Throws `Incomplete`, or a `Refusal`. */
  readonly assemble: (assembly: Assembly) => string | undefined;
  readonly project: (projection: Projection) => void;
}
