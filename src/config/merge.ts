// Makes changes on a configuration that others may have changed since.
import { isDeepStrictEqual } from 'node:util';
import { isNamedList, schemaUnder, type Change, type Entry, type Words } from './changes.ts';
import { configSchema } from './schema.ts';
import { isGroup, type Schema } from './shape.ts';

export interface Merged {
  /** Shares with the original all that did not change. It has yet to be checked. */
  readonly document: unknown;
  /** Where someone else has made a different change. The document is of no use unless there are none. */
  readonly conflicts: readonly Words[];
}

function byWord(changes: readonly Change[], depth: number): Map<string | undefined, Change[]> {
  const groups = new Map<string | undefined, Change[]>();
  for (const change of changes) {
    const group = groups.get(change.path[depth]) ?? [];
    groups.set(change.path[depth], group);
    group.push(change);
  }
  return groups;
}

/** Puts the named entries in a new order, in the places that they have. None if someone else has moved them. */
function reorder(list: readonly Entry[], { before, after }: { before: Words; after: Words }): Entry[] | undefined {
  const named = new Set(before);
  const moving = new Map(list.filter(({ name }) => named.has(name)).map((entry) => [entry.name, entry]));
  const [was, wanted] = [before.filter((name) => moving.has(name)), after.filter((name) => moving.has(name))];
  if (![was, wanted].some((order) => isDeepStrictEqual(order, [...moving.keys()]))) return undefined;
  let next = 0;
  return list.map((entry) => (moving.has(entry.name) ? (moving.get(wanted[next++] ?? '') ?? entry) : entry));
}

class Merger {
  readonly conflicts: Words[] = [];

  /** All of `changes` lead through `value`, which is `depth` words deep. */
  at(schema: Schema | undefined, value: unknown, changes: readonly Change[], depth: number): unknown {
    const groups = byWord(changes, depth);
    const [here] = groups.get(undefined) ?? [];
    if (here !== undefined && !('order' in here)) {
      if (isDeepStrictEqual(value, here.after)) return value;
      if (!isDeepStrictEqual(value, here.before)) this.conflicts.push(here.path);
      return here.after;
    }
    if (value === undefined) {
      const setting = changes.flatMap((change) => ('order' in change || change.after === undefined ? [] : change));
      // Someone else has deleted what these changes are inside. A section goes with its last entry, so that is no clash.
      const revived = depth > 1 && setting.find(({ makes = Infinity }) => makes > depth);
      if (revived) this.conflicts.push(revived.path.slice(0, depth));
      if (revived || setting.length === 0) return undefined;
    }
    if (schema !== undefined && isNamedList(schema))
      return this.inList(schema, (value ?? []) as Entry[], groups, depth);
    if (schema === undefined || (value !== undefined && !isGroup(value))) {
      this.conflicts.push(changes[0]?.path.slice(0, depth) ?? []);
      return value;
    }
    const group = new Map(Object.entries(value ?? {}));
    for (const [key = '', below] of groups) {
      const result = this.at(schemaUnder(schema, key), group.get(key), below, depth + 1);
      if (result === undefined) group.delete(key);
      else group.set(key, result);
    }
    return value === undefined && group.size === 0 ? undefined : Object.fromEntries(group);
  }

  private inList(schema: Schema, list: readonly Entry[], groups: ReturnType<typeof byWord>, depth: number): Entry[] {
    const [moved] = groups.get(undefined) ?? [];
    const ordered = moved && 'order' in moved ? reorder(list, moved.order) : list;
    if (ordered === undefined) this.conflicts.push(moved?.path ?? []);
    const names = new Set(list.map(({ name }) => name));
    const added = new Map<string | undefined, Entry[]>();
    for (const [name, [change]] of groups) {
      if (name === undefined || names.has(name) || change === undefined || 'order' in change) continue;
      if (change.path.length > depth + 1) {
        // Someone else has deleted the entry that this change is inside.
        this.conflicts.push(change.path.slice(0, depth + 1));
      } else if (change.after !== undefined) {
        const place = change.precedes !== undefined && names.has(change.precedes) ? change.precedes : undefined;
        const there = added.get(place) ?? [];
        added.set(place, there);
        there.push(change.after as Entry);
      }
    }
    const entrySchema = schemaUnder(schema, '');
    const merged = (ordered ?? list).flatMap((entry) => {
      const below = groups.get(entry.name);
      const result = below === undefined ? entry : (this.at(entrySchema, entry, below, depth + 1) as Entry | undefined);
      return (added.get(entry.name) ?? []).concat(result ?? []);
    });
    return merged.concat(added.get(undefined) ?? []);
  }
}

export function merge(config: object, changes: readonly Change[]): Merged {
  const merger = new Merger();
  const document = changes.length === 0 ? config : merger.at(configSchema, config, changes, 0);
  return { document, conflicts: merger.conflicts };
}
