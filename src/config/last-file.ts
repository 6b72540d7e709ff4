// A file that is applied again is mostly the same. Entries that have not changed need no second reading or compiling.
import { isGroup } from './shape.ts';

/** Calls `visit` with each list that is under keys only, and with its counterpart in `other`. */
function mapLists(
  value: unknown,
  other: unknown,
  place: string,
  visit: (list: unknown[], otherList: unknown[], place: string) => unknown[],
): unknown {
  if (Array.isArray(value)) return visit(value, Array.isArray(other) ? other : [], place);
  if (!isGroup(value)) return value;
  const under = (key: string): unknown => (isGroup(other) && Object.hasOwn(other, key) ? other[key] : undefined);
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [key, mapLists(inner, under(key), `${place} ${key}`, visit)]),
  );
}

export class LastFile {
  /** By the place of their list, then by how they were written. */
  private entries = new Map<string, Map<string, unknown>>();

  /** Returns `document` with the parsed form of each entry that is known, and how to remember it once it is accepted. */
  recall(document: unknown): { known: unknown; remember: (config: object) => void } {
    const written = new Map<string, string[]>();
    const known = mapLists(document, undefined, '', (list, _, place) => {
      const texts = list.map((entry) => JSON.stringify(entry));
      const parsed = this.entries.get(place);
      written.set(place, texts);
      return parsed === undefined ? list : list.map((entry, at) => parsed.get(texts[at] ?? '') ?? entry);
    });
    const remember = (config: object): void => {
      this.entries = new Map();
      mapLists(document, config, '', (list, parsed, place) => {
        const texts = written.get(place) ?? [];
        this.entries.set(place, new Map(parsed.map((entry, at) => [texts[at] ?? '', entry])));
        return list;
      });
    };
    return { known, remember };
  }
}
