// The types `text` and `regex`, which search a side's data whatever its protocol.
import { DEFAULT_CODING, FOLDS, patternOf } from './codings.ts';
import type { Fold } from './codings.ts';
import { entryOf } from './field-index.ts';
import type { Places } from './field-index.ts';
import { CONTENT_LIMITS } from './model.ts';
import type { Bytes, ContentTest, Transport } from './model.ts';
import { compile, NO_BYTE, Regex } from './regex.ts';
import { START, Substrings } from './substrings.ts';

export interface PlacedTest {
  readonly test: ContentTest;
  readonly place: number;
}

/** The search of one side of one connection. */
export interface DataSearch {
  /** `position` is how many bytes the side has sent before. */
  feed(data: Buffer, position: number): void;
  readonly isOver: boolean;
}

export type OpenSearch = (transport: Transport, found: (places: Places) => void) => DataSearch;

/** Where a text's last byte may lie. */
interface Window {
  readonly leastEnd: number;
  readonly mostEnd: number;
  readonly places: number[];
}

interface Automaton {
  readonly fold: Fold;
  readonly substrings: Substrings<Window[]>;
  readonly end: number;
}

function automataOf(tests: readonly PlacedTest[]): Automaton[] {
  const byFold = new Map<Fold, Map<Bytes, Window[]>>();
  for (const { test, place } of tests) {
    const pattern = patternOf(test);
    const patterns = entryOf(byFold, FOLDS[test.coding ?? DEFAULT_CODING], () => new Map());
    const windows = entryOf(patterns, pattern, () => []);
    const [leastEnd, mostEnd] = [(test.offset ?? 0) + pattern.length, test.end ?? CONTENT_LIMITS.sideBytes];
    const same = windows.find((window) => window.leastEnd === leastEnd && window.mostEnd === mostEnd);
    if (same) same.places.push(place);
    else windows.push({ leastEnd, mostEnd, places: [place] });
  }
  return [...byFold].map(([fold, patterns]) => {
    const end = Math.max(...[...patterns.values()].flat().map(({ mostEnd }) => mostEnd));
    return { fold, substrings: new Substrings(patterns), end };
  });
}

export function textSearch(tests: readonly PlacedTest[]): OpenSearch {
  const automata = automataOf(tests);
  const lastEnd = Math.max(...automata.map(({ end }) => end));
  return (transport, found) => {
    const states = automata.map(() => START);
    const search = {
      isOver: false,
      feed(data: Buffer, position: number): void {
        const base = transport === 'tcp' ? position : 0;
        automata.forEach(({ fold, substrings, end }, at) => {
          if (base >= end) return;
          const bytes = fold(data.toString('latin1', 0, end - base));
          const state = substrings.search(states[at] ?? START, bytes, (windows, after) => {
            let soonest = Infinity;
            for (const { leastEnd, mostEnd, places } of windows) {
              if (base + after < leastEnd) soonest = Math.min(soonest, leastEnd - base);
              else if (base + after <= mostEnd) found(places);
            }
            return soonest;
          });
          if (transport === 'tcp') states[at] = state;
        });
        search.isOver = transport === 'tcp' && position + data.length >= lastEnd;
      },
    };
    return search;
  };
}

export function regexSearch(tests: readonly PlacedTest[]): OpenSearch {
  const { regexBytes } = CONTENT_LIMITS;
  let instructions = 0;
  const all = tests.map(({ test, place }) => {
    const regex = new Regex(compile(test));
    const first = instructions;
    instructions += regex.size;
    return { regex, first, offset: test.offset ?? 0, end: test.end ?? regexBytes, places: [place] };
  });
  return (transport, found) => {
    const waiting = new Uint8Array(instructions);
    let open = all;
    let lastByte = NO_BYTE;
    return {
      get isOver() {
        return open.length === 0;
      },
      feed(whole, position) {
        const data = whole.subarray(0, regexBytes - position);
        const isDatagram = transport === 'udp';
        const base = isDatagram ? 0 : position;
        if (isDatagram) waiting.fill(0);
        open = open.filter(({ regex, first, offset, end, places }) => {
          if (base + data.length <= offset) return true;
          const isMatch = regex.search(
            waiting.subarray(first, first + regex.size),
            base > offset ? lastByte : NO_BYTE,
            data.subarray(Math.max(0, offset - base), end - base),
            (isDatagram && data.length === whole.length) || base + data.length >= end,
          );
          if (isMatch) found(places);
          return isMatch === undefined || (isDatagram && !isMatch);
        });
        lastByte = data.at(-1) ?? lastByte;
        if (position + data.length >= regexBytes) open = [];
      },
    };
  };
}
