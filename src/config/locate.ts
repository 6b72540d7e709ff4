// Finds where in a YAML text a path leads. It runs only when there is something to report.
import { EVENT_ID, getScalarValue, parseEvents, SCALAR_STYLE, type Event } from 'js-yaml';
import { closest } from '../net/text.ts';
import type { Path } from '../policy/problems.ts';

interface Place {
  readonly offset: number;
  keyOffset?: number;
  readonly inside?: Map<string | number, Place>;
}

export interface Repeat {
  readonly key: string;
  readonly offset: number;
}

function readPlaces(text: string, repeats: Repeat[] = []): Place | undefined {
  const events = parseEvents(text, {});
  let next = 0;
  const take = (): Event | undefined => {
    const event = events[next++];
    return event?.type === EVENT_ID.POP ? undefined : event;
  };
  const read = (event: Event, fallback: number): Place => {
    if (event.type === EVENT_ID.SCALAR) {
      const quoted = event.style === SCALAR_STYLE.SINGLE_QUOTED || event.style === SCALAR_STYLE.DOUBLE_QUOTED;
      return { offset: event.valueStart < 0 ? fallback : event.valueStart - Number(quoted) };
    }
    if (event.type === EVENT_ID.ALIAS) return { offset: event.anchorStart - 1 };
    const offset = 'start' in event ? event.start : fallback;
    const inside = new Map<string | number, Place>();
    for (let item = take(); item !== undefined; item = take()) {
      const first = read(item, offset);
      const value = event.type === EVENT_ID.MAPPING ? take() : undefined;
      if (value === undefined) inside.set(inside.size, first);
      else if (item.type !== EVENT_ID.SCALAR) read(value, offset);
      else {
        const key = getScalarValue(text, item);
        if (inside.has(key) && key !== '<<') repeats.push({ key, offset: first.offset });
        inside.set(key, { ...read(value, first.offset), keyOffset: first.offset });
      }
    }
    return { offset, inside };
  };
  // A stray `---` makes an empty document.
  for (let document = take(); document !== undefined; document = take()) {
    const top = read(document, 0).inside?.get(0);
    if (top?.inside !== undefined) return top;
  }
  return undefined;
}

/** The keys that repeat an earlier one of their group. */
export function repeatedKeys(text: string): Repeat[] {
  const repeats: Repeat[] = [];
  readPlaces(text, repeats);
  return repeats;
}

function step(place: Place, key: string | number): Place | undefined {
  const exact = place.inside?.get(key);
  if (exact !== undefined || typeof key === 'number') return exact;
  // The key may be in another letter case, or misspelled.
  const written = closest(key, [...(place.inside?.keys() ?? [])].map(String));
  return written === undefined ? undefined : place.inside?.get(written);
}

/** Gives the offset of a path's value or key, or of the nearest thing around it that the text has. */
export function locator(text: string): (path: Path, inKey: boolean) => number {
  const top = readPlaces(text) ?? { offset: 0 };
  return (path, inKey) => {
    let place = top;
    for (const key of path) {
      const inner = step(place, key);
      if (inner === undefined) return place.offset;
      place = inner;
    }
    return inKey ? (place.keyOffset ?? place.offset) : place.offset;
  };
}
