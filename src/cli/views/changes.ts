import { isNamedList, schemaAt, type Change, type Words } from '../../config/changes.ts';
import type { Schema } from '../../config/shape.ts';
import { quoteWord, spellPath, statementsOf } from '../../config/statements.ts';

/** The fewest entries whose moving explains a new order: all but the longest run that kept its own. */
function movedIn({ before, after }: { before: Words; after: Words }): Set<string> {
  const places = new Map(before.map((name, at) => [name, at]));
  interface Link {
    readonly name: string;
    readonly place: number;
    readonly previous: Link | undefined;
  }
  const ends: Link[] = [];
  for (const name of after) {
    const place = places.get(name) ?? 0;
    let [low, high] = [0, ends.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if ((ends[middle] as Link).place < place) low = middle + 1;
      else high = middle;
    }
    ends[low] = { name, place, previous: ends[low - 1] };
  }
  const moved = new Set(after);
  for (let link = ends.at(-1); link !== undefined; link = link.previous) moved.delete(link.name);
  return moved;
}

function linesOf(change: Change): { holder: Words; lines: string[] } {
  if ('order' in change) {
    const { after } = change.order;
    const moved = movedIn(change.order);
    const where = (at: number): string => (at === 0 ? 'first' : `after ${quoteWord(after[at - 1] ?? '')}`);
    const lines = after.flatMap((name, at) => (moved.has(name) ? `~ ${quoteWord(name)} is now ${where(at)}` : []));
    return { holder: change.path, lines };
  }
  const [holder, last] = [change.path.slice(0, -1), quoteWord(change.path.at(-1) ?? '')];
  const isEntry = isNamedList(schemaAt(holder) as Schema);
  const side = (sign: string, value: unknown): string[] =>
    (value === undefined ? [] : statementsOf(schemaAt(change.path) as Schema, value, isEntry)).map((rest) =>
      `${sign} ${last} ${rest}`.trimEnd(),
    );
  return { holder, lines: [...side('-', change.before), ...side('+', change.after)] };
}

/** Changes under a heading for each place, as Junos shows them. */
export function drawChanges(changes: readonly Change[]): string[] {
  let last: string | undefined;
  return changes.flatMap((change) => {
    const { holder, lines } = linesOf(change);
    const heading = `[${`edit ${spellPath(holder)}`.trimEnd()}]`;
    return heading === last ? lines : [(last = heading), ...lines];
  });
}
