// The tracker's copy of the kernel's table. A connection is a row in two typed arrays, and 260 bytes; an object would
// take twice that. It is found by the tuple of either direction.
import { randomInt } from 'node:crypto';
import { TUPLE } from '../../kernel/tuple.ts';

/** Where a row has each 32-bit value. A pair has the opener's first, and then the other end's. */
// prettier-ignore
export const WORD = {
  tuples: 0, next: 20, id: 22, serial: 23, flags: 24, tcpState: 25, kind: 26, round: 27,
  sequence: 28, acknowledged: 30, ifindex: 32, marking: 34, resentPackets: 36, verdict: 38, size: 39,
} as const;
// prettier-ignore
export const NUMBER = {
  startMs: 0, activeMs: 1, expiryMs: 2, packets: 3, bytes: 5, resentBytes: 7, rate: 9, bytesBefore: 11, size: 13,
} as const;

const FIRST_ROWS = 256;
const MOST_SERIAL = 2 ** 31 - 1;

export class Table<Extra> {
  words = new Int32Array(FIRST_ROWS * WORD.size);
  numbers = new Float64Array(FIRST_ROWS * NUMBER.size);
  /** By row, what is no number. */
  readonly extras: (Extra | undefined)[] = [];
  size = 0;
  /** Goes up whenever a row comes or goes. */
  version = 0;
  /** Each chain holds places plus one. A place is twice a row's number, plus the direction. */
  private buckets = new Int32Array(2 * FIRST_ROWS);
  private readonly free: number[] = [];
  private serial = 0;
  /** Strangers choose the tuples, and must not be able to fill one chain. */
  private readonly seed = randomInt(2 ** 31);

  /** The rows in use are among the numbers below this. */
  get reach(): number {
    return this.extras.length;
  }

  /** Tells the connections apart that have had one row. 0 for a free row. */
  serialOf(row: number): number {
    return (this.words[row * WORD.size + WORD.serial] as number) >>> 0;
  }

  /** The place of a tuple, or -1. */
  find(tuple: Int32Array): number {
    const { words } = this;
    for (
      let link = this.buckets[this.bucketOf(tuple, 0)] as number;
      link !== 0;
      link = words[linkAt(link - 1)] as number
    ) {
      const start = tupleAt(link - 1);
      let at = TUPLE.words - 1;
      while (at >= 0 && words[start + at] === tuple[at]) at--;
      if (at < 0) return link - 1;
    }
    return -1;
  }

  /** Returns the row, in which all else is zero. */
  add(original: Int32Array, reply: Int32Array): number {
    if (this.free.length === 0 && this.reach * WORD.size === this.words.length) this.grow();
    const row = this.free.pop() ?? this.extras.push(undefined) - 1;
    this.words.set(original, tupleAt(2 * row));
    this.words.set(reply, tupleAt(2 * row + 1));
    this.words[row * WORD.size + WORD.serial] = this.serial = (this.serial % MOST_SERIAL) + 1;
    this.link(row);
    this.size++;
    this.version++;
    return row;
  }

  remove(row: number): void {
    const { words, buckets } = this;
    for (const place of [2 * row, 2 * row + 1]) {
      let [holder, at]: [Int32Array, number] = [buckets, this.bucketOf(words, tupleAt(place))];
      while (holder[at] !== place + 1) [holder, at] = [words, linkAt((holder[at] as number) - 1)];
      holder[at] = words[linkAt(place)] as number;
    }
    words.fill(0, row * WORD.size, (row + 1) * WORD.size);
    this.numbers.fill(0, row * NUMBER.size, (row + 1) * NUMBER.size);
    this.extras[row] = undefined;
    this.free.push(row);
    this.size--;
    this.version++;
  }

  private bucketOf(words: Int32Array, start: number): number {
    let hash = this.seed;
    for (let at = start; at < start + TUPLE.words; at++) {
      hash = Math.imul(hash ^ (words[at] as number), 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash & (this.buckets.length - 1);
  }

  private link(row: number): void {
    for (let place = 2 * row; place <= 2 * row + 1; place++) {
      const bucket = this.bucketOf(this.words, tupleAt(place));
      this.words[linkAt(place)] = this.buckets[bucket] as number;
      this.buckets[bucket] = place + 1;
    }
  }

  private grow(): void {
    const { words, numbers } = this;
    (this.words = new Int32Array(2 * words.length)).set(words);
    (this.numbers = new Float64Array(2 * numbers.length)).set(numbers);
    this.buckets = new Int32Array(2 * this.buckets.length);
    for (let row = 0; row < this.reach; row++) this.link(row);
  }
}

/** Where in `words` a place has its tuple, and the next of its chain. */
export const tupleAt = (place: number): number => (place >> 1) * WORD.size + (place & 1) * TUPLE.words;
const linkAt = (place: number): number => (place >> 1) * WORD.size + WORD.next + (place & 1);
