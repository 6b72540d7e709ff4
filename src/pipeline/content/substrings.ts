// Finds any of many strings in one pass over the data, by Aho and Corasick's automaton.
import type { Bytes } from './model.ts';

export const START = 0;
const BYTE_VALUES = 256;

export class Substrings<Entry> {
  /** A state is a prefix of some pattern. The key is `state * BYTE_VALUES + byte`. */
  private readonly edges = new Map<number, number>();
  private readonly firstEdges = new Int32Array(BYTE_VALUES);
  private readonly entries = new Map<number, Entry>();
  /** By state: its longest proper suffix that is a state. */
  private readonly fallbacks: Int32Array;
  /** By state: its longest suffix that is a whole pattern. */
  private readonly endings: Int32Array;
  private readonly lastSearches: Float64Array;
  private searches = 0;

  constructor(patterns: ReadonlyMap<Bytes, Entry>) {
    const most = [...patterns.keys()].reduce((sum, pattern) => sum + pattern.length, 1);
    this.fallbacks = new Int32Array(most);
    this.endings = new Int32Array(most);
    this.lastSearches = new Float64Array(most);
    // All patterns grow a byte at a time, because a state's fallback is found through the shorter states.
    let growing = [...patterns].map(([pattern, entry]) => ({ pattern, entry, state: START }));
    for (let at = 0; growing.length > 0; at++) {
      for (const path of growing) {
        path.state = this.grow(path.state, path.pattern.charCodeAt(at));
        if (path.pattern.length > at + 1) continue;
        this.entries.set(path.state, path.entry);
        this.endings[path.state] = path.state;
      }
      growing = growing.filter(({ pattern }) => pattern.length > at + 1);
    }
  }

  /**
   * Goes on from `from`, and gives the state to go on from later. `found` gets a pattern's entry and the place after
   * its last byte: for its first occurrence in `data`, or for each.
   */
  search(from: number, data: Bytes, report: 'first' | 'each', found: (entry: Entry, end: number) => void): number {
    const { endings, fallbacks, lastSearches } = this;
    const search = ++this.searches;
    let state = from;
    for (let at = 0; at < data.length; at++) {
      state = this.next(state, data.charCodeAt(at));
      let ending = endings[state] ?? START;
      while (ending !== START && (report === 'each' || lastSearches[ending] !== search)) {
        lastSearches[ending] = search;
        const entry = this.entries.get(ending);
        if (entry !== undefined) found(entry, at + 1);
        ending = endings[fallbacks[ending] ?? START] ?? START;
      }
    }
    return state;
  }

  private next(from: number, byte: number): number {
    for (let state = from; state !== START; state = this.fallbacks[state] ?? START) {
      const next = this.edges.get(state * BYTE_VALUES + byte);
      if (next !== undefined) return next;
    }
    return this.firstEdges[byte] ?? START;
  }

  private grow(parent: number, byte: number): number {
    const known = this.edges.get(parent * BYTE_VALUES + byte);
    if (known !== undefined) return known;
    const state = this.edges.size + 1;
    const fallback = parent === START ? START : this.next(this.fallbacks[parent] ?? START, byte);
    this.edges.set(parent * BYTE_VALUES + byte, state);
    if (parent === START) this.firstEdges[byte] = state;
    this.fallbacks[state] = fallback;
    this.endings[state] = this.endings[fallback] ?? START;
    return state;
  }
}
