// What has been learnt from traffic, kept for a restarted service. A missing or damaged file is as good as none.
import { readFileSync, rmSync } from 'node:fs';
import * as z from 'zod';
import { replaceFile } from '../../kernel/files.ts';
import { explain } from '../../net/refusal.ts';
import type { Log } from '../log.ts';

const FORMAT = 1;

export class Stored<Row> {
  private hasFailed = false;

  constructor(
    private readonly path: string,
    private readonly row: () => z.ZodType<Row>,
    private readonly log: Log,
  ) {}

  read<Item>(convert: (row: Row) => Item): Item[] {
    try {
      const text = readFileSync(this.path, 'utf8');
      return z
        .object({ format: z.literal(FORMAT), rows: z.array(this.row()) })
        .parse(JSON.parse(text))
        .rows.map(convert);
    } catch {
      return [];
    }
  }

  write(rows: readonly Row[]): void {
    try {
      if (rows.length === 0) rmSync(this.path, { force: true });
      else replaceFile(this.path, JSON.stringify({ format: FORMAT, rows }));
      this.hasFailed = false;
    } catch (error) {
      if (!this.hasFailed) this.log.warning(`a restart will forget what ${this.path} should hold: ${explain(error)}`);
      this.hasFailed = true;
    }
  }
}
