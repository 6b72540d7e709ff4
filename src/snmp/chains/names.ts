// Gives the elements and stages of one chain a name each. Those that are in the chain already keep theirs.
import { DROP } from '../../policy/diffserv/schema.ts';
import { rowKey, type ChainRow } from './rows.ts';

/** Not so the names of rows that only stand in for something, which are empty or hold a tab. */
export const isOwnName = (name: string | undefined): name is string => !!name && name !== DROP && !name.includes('\t');

export class Names {
  private readonly holders = new Map<string, Set<string>>();
  private readonly given = new Set<string>();

  /** `present` are the rows that are elements or stages of the chain in force. */
  constructor(present: readonly ChainRow[]) {
    for (const row of present) {
      for (const name of [row.name ?? [], row.cells.stage ?? []].flat().map(String))
        this.holders.set(name, (this.holders.get(name) ?? new Set<string>()).add(rowKey(row)));
    }
  }

  /** For what these rows make: the name that it had, or else the usual one, with a number if that is taken. */
  give(rows: readonly ChainRow[], had: string | undefined, usual: string): string {
    const isFree = (name: string): boolean =>
      !this.given.has(name) && rows.some((it) => this.holders.get(name)?.has(rowKey(it)) ?? true);
    let name = isOwnName(had) && isFree(had) ? had : usual;
    for (let number = 2; !isFree(name); number++) name = `${usual}-${number}`;
    this.given.add(name);
    return name;
  }
}
