// A configuration that is being edited. The original is never written to: the parts that an edit passes through are
// opened into maps, so an edit costs the same among 10,000 classes as among ten, and the rest stays shared.
import { isNamedList, schemaAt, schemaUnder, type Entry, type Words } from '../../config/changes.ts';
import { configSchema } from '../../config/schema.ts';
import { isGroup, isOptional, shapeOf, type Schema } from '../../config/shape.ts';

class Opened {
  constructor(
    readonly schema: Schema,
    /** Plain values, and others that are opened. */
    public parts: Map<string, unknown>,
  ) {}
}

/** Whether a schema is of one value, or of a list of them that is set as a whole. */
export function isLeaf(schema: Schema): boolean {
  const { is } = shapeOf(schema);
  return is === 'value' || (is === 'list' && !isNamedList(schema));
}

/** What each word under `value` leads to. */
export function partsOf(schema: Schema, value: unknown): [string, unknown][] {
  if (Array.isArray(value) && isNamedList(schema)) return (value as Entry[]).map((entry) => [entry.name, entry]);
  return isGroup(value) ? Object.entries(value) : [];
}

const open = (schema: Schema, value: unknown): Opened => new Opened(schema, new Map(partsOf(schema, value)));

function close(node: unknown): unknown {
  if (!(node instanceof Opened)) return node;
  if (isNamedList(node.schema)) return Array.from(node.parts.values(), close);
  return Object.fromEntries(Array.from(node.parts, ([word, part]) => [word, close(part)]));
}

export const startsWith = (path: Words, start: Words): boolean => start.every((word, at) => path[at] === word);

function lastOf(path: Words): [holder: Words, word: string] {
  return [path.slice(0, -1), path.at(-1) ?? ''];
}

export class Draft {
  private readonly root: Opened;

  constructor(original: object) {
    this.root = open(configSchema, original);
  }

  /** A snapshot, which later edits leave alone. */
  get document(): object {
    return close(this.root) as object;
  }

  get(path: Words): unknown {
    const [holder, word] = lastOf(path);
    return path.length === 0 ? this.document : close(this.reach(holder)?.parts.get(word));
  }

  has(path: Words): boolean {
    const [holder, word] = lastOf(path);
    return path.length === 0 || this.reach(holder)?.parts.has(word) === true;
  }

  /** The keys or the entries' names under a path. */
  wordsUnder(path: Words): string[] {
    return [...(this.reach(path)?.parts.keys() ?? [])];
  }

  /** Makes a group, a list or an entry, if it is not there. */
  make(path: Words): void {
    this.reach(path, true);
  }

  set(path: Words, value: unknown): void {
    const [holder, word] = lastOf(path);
    this.reach(holder, true)?.parts.set(word, value);
  }

  /** Also removes the groups and lists that this leaves empty. */
  delete(path: Words): void {
    const [holder, word] = lastOf(path);
    const node = this.reach(holder);
    if (!node?.parts.delete(word) || node.parts.size > 0 || holder.length === 0) return;
    if (isOptional(node.schema) || shapeOf(schemaAt(holder.slice(0, -1)) as Schema).is === 'map') this.delete(holder);
  }

  /** Puts the entries under `path` in the order of `names`, which must hold them all. */
  arrange(path: Words, names: Words): void {
    const node = this.reach(path);
    if (node) node.parts = new Map(names.map((name) => [name, node.parts.get(name)]));
  }

  /** Makes a twin of an entry, at the end of its list. */
  copy(path: Words, name: string): void {
    const [holder] = lastOf(path);
    const entry = this.get(path) as object;
    this.set([...holder, name], isNamedList(schemaAt(holder) as Schema) ? { ...entry, name } : entry);
  }

  private reach(path: Words, making = false): Opened | undefined {
    let node = this.root;
    for (const word of path) {
      const part = node.parts.get(word);
      if (part instanceof Opened) {
        node = part;
        continue;
      }
      const schema = schemaUnder(node.schema, word);
      if (schema === undefined || isLeaf(schema) || (typeof part !== 'object' && !making)) return undefined;
      const opened = open(schema, part ?? (isNamedList(node.schema) ? { name: word } : undefined));
      node.parts.set(word, opened);
      node = opened;
    }
    return node;
  }
}
