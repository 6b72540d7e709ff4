// Finds any of many strings in one pass over the data, by Aho and Corasick's automaton.
import type { Bytes } from './model.ts';

export const START = 0;
const BYTE_VALUES = 256;

/** Gets a pattern's entry and the place after its last byte. Gives the least such place that is of interest again. */
type Found<Entry> = (entry: Entry, end: number) => number;

export class Substrings<Entry> {
  /** A state is a prefix of some pattern. The key is `state * BYTE_VALUES + byte`. */
  private readonly edges = new Map<number, number>();
  private readonly firstEdges = new Int32Array(BYTE_VALUES);
  private readonly entries = new Map<number, Entry>();
  /** By state: its longest proper suffix that is a state. */
  private readonly fallbacks: Int32Array;
  /** By state: its longest suffix that is a whole pattern. */
  private readonly endings: Int32Array;

  constructor(patterns: ReadonlyMap<Bytes, Entry>) {
    const most = [...patterns.keys()].reduce((sum, pattern) => sum + pattern.length, 1);
    this.fallbacks = new Int32Array(most);
    this.endings = new Int32Array(most);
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

  /** Goes on from `from`, and gives the state to go on from later. */
  search(from: number, data: Bytes, found: Found<Entry>): number {
    // Without this, patterns that end one another would each cost a call for every byte.
    let quietUntil: Map<number, number> | undefined;
    const report = (ending: number, end: number): number => {
      const entry = this.entries.get(ending);
      if (entry === undefined) return Infinity;
      const quiet = quietUntil?.get(ending) ?? 0;
      if (end < quiet) return quiet;
      const shorter = this.endings[this.fallbacks[ending] ?? START] ?? START;
      const until = Math.min(found(entry, end), report(shorter, end));
      (quietUntil ??= new Map()).set(ending, until);
      return until;
    };
    let state = from;
    for (let at = 0; at < data.length; at++) {
      state = this.next(state, data.charCodeAt(at));
      const ending = this.endings[state] ?? START;
      if (ending !== START) report(ending, at + 1);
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
