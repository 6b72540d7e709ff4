// All the objects of some modules, in the order of a walk.
import { compareOids, countUpTo, isUnder, type Oid } from '../../net/oid.ts';
import { isTable, splitPlace, type Column, type Group, type Module, type Notification } from './declare.ts';
import type { Row } from './rows.ts';

/** A column or a scalar, in its place. */
export interface Leaf {
  readonly oid: Oid;
  readonly column: Column<Row>;
  readonly group: Group;
  readonly module: Module;
}

const ENTRY = 1;
const oidOf = ({ oid }: Leaf): Oid => oid;

export class MibTree {
  /** Those that can be read. */
  readonly leaves: readonly Leaf[];
  private readonly nodes = new Map<string, Oid>([
    ['iso', [1]],
    ['0', [0]],
  ]);
  private readonly byName = new Map<string, Leaf>();

  constructor(readonly modules: readonly Module[]) {
    const all: Leaf[] = [];
    for (const module of modules) {
      // Two modules may use one name. Alone it means the later one's.
      for (const [name, at] of Object.entries(module.nodes ?? {})) {
        for (const key of [name, `${module.name}::${name}`]) this.nodes.set(key, this.place(at));
      }
      for (const group of module.groups ?? []) {
        const above = [...this.place(group.at), ...(isTable(group) ? [ENTRY] : [])];
        for (const column of group.columns) {
          const leaf = { oid: [...above, column.id], column, group, module };
          all.push(leaf);
          this.byName.set(column.name, leaf);
        }
      }
    }
    this.leaves = all.filter(({ column }) => column.read).sort((a, b) => compareOids(a.oid, b.oid));
  }

  /** The OID of a place such as `mib-2.2.2`. */
  place(at: string): Oid {
    const [parent, below] = splitPlace(at);
    const above = this.nodes.get(parent);
    if (above === undefined) throw new Error(`no module defines ${parent}`);
    return [...above, ...below];
  }

  named(name: string): Leaf {
    const leaf = this.byName.get(name);
    if (leaf === undefined) throw new Error(`no module defines ${name}`);
    return leaf;
  }

  notification(name: string): Notification {
    const found = this.modules.flatMap((it) => it.notifications ?? []).find((it) => it.name === name);
    if (found === undefined) throw new Error(`no module defines ${name}`);
    return found;
  }

  /** The place of the leaf that `oid` is under, or else of the first after it. */
  placeOf(oid: Oid): number {
    const count = countUpTo(this.leaves, oid, oidOf);
    const last = this.leaves[count - 1];
    return last && isUnder(oid, last.oid) ? count - 1 : count;
  }

  holding(oid: Oid): Leaf | undefined {
    const leaf = this.leaves[this.placeOf(oid)];
    return leaf && isUnder(oid, leaf.oid) ? leaf : undefined;
  }
}
