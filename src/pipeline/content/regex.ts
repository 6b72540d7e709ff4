// Regular expressions over data that comes in pieces. re2js parses and compiles them, but it searches only whole texts,
// and searching anew after each segment would take quadratic time. So its program is run here, all threads in step.
import { RE2JS, RE2JSException } from 're2js';
import { Refusal } from '../../net/refusal.ts';
import { printable, quote } from '../../net/text.ts';
import type { ContentTest } from './model.ts';
import { CR, LF } from './protocols/input.ts';

/** The form of a program in re2js, which is why package.json names one exact version. */
export interface Program {
  readonly start: number;
  readonly inst: readonly { op: number; out: number; arg: number; matchRune(rune: number): boolean }[];
}
const OP = { either: 1, eitherOrMatch: 2, capture: 3, assert: 4, fail: 5, match: 6, nothing: 7, firstOfBytes: 8 };
const AT = { lineStart: 1, lineEnd: 2, start: 4, end: 8, wordEdge: 16, noWordEdge: 32, any: 63 };

const BYTE_VALUES = 256;
/** In place of the byte before the first, or after the last. */
export const NO_BYTE = -1;
const IS_WORD = Uint8Array.from({ length: BYTE_VALUES }, (_, byte) => Number(/\w/.test(String.fromCharCode(byte))));

/** Throws a `Refusal` for a bad expression. */
export function compile({ text, coding }: ContentTest): Program {
  const [foreign] = /[^\0-\x7f]/u.exec(text) ?? [];
  if (foreign !== undefined) {
    const bytes = Buffer.from(foreign).toString('hex').replace(/../g, '\\x$&');
    throw new Refusal(`a regular expression matches bytes, and ${quote(foreign)} is several`, `write ${bytes}`);
  }
  const flags = RE2JS.DISABLE_UNICODE_GROUPS | (coding === 'exact-case' ? 0 : RE2JS.CASE_INSENSITIVE);
  try {
    return RE2JS.compile(text, flags).re2().prog as Program;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const reason = printable(error.message.replace('error parsing regexp: ', '').replace('`(?i)', '`'));
    const fix = "use RE2's syntax, which has no backreferences and no lookaround";
    throw new Refusal(`${quote(text)} is not a regular expression: ${reason}`, fix);
  }
}

const after = (previous: number): number =>
  previous === NO_BYTE ? AT.start | AT.lineStart : previous === LF ? AT.lineStart : 0;

function between(previous: number, next: number): number {
  const isEdge = (previous !== NO_BYTE && IS_WORD[previous] === 1) !== (next !== NO_BYTE && IS_WORD[next] === 1);
  const ends = next === NO_BYTE ? AT.end | AT.lineEnd : next === LF || next === CR ? AT.lineEnd : 0;
  return after(previous) | ends | (isEdge ? AT.wordEdge : AT.noWordEdge);
}

const MATCHED = -1;

export class Regex {
  readonly size: number;
  private readonly start: number;
  private readonly ops: Uint8Array;
  private readonly outs: Int32Array;
  private readonly args: Int32Array;
  /** By byte and then by instruction: 1 if the one takes the other. */
  private readonly takes: Uint8Array;
  /** By byte: 1 if a match can begin with it, elsewhere than at the start. */
  private readonly begins: Uint8Array;
  private readonly isAnchored: boolean;
  /** The instructions that wait for the next byte. */
  private readonly threads: Int32Array;
  private readonly stack: Int32Array;
  private readonly visited: Float64Array;
  private visit = 0;

  constructor({ start, inst }: Program) {
    this.size = inst.length;
    this.start = start;
    this.ops = Uint8Array.from(inst, ({ op }) => op);
    this.outs = Int32Array.from(inst, ({ out }) => out);
    this.args = Int32Array.from(inst, ({ arg }) => arg);
    this.takes = new Uint8Array(BYTE_VALUES * this.size);
    inst.forEach((instruction, at) => {
      if (instruction.op < OP.firstOfBytes) return;
      for (let byte = 0; byte < BYTE_VALUES; byte++)
        this.takes[byte * this.size + at] = Number(instruction.matchRune(byte));
    });
    this.threads = new Int32Array(this.size);
    this.stack = new Int32Array(2 * this.size + 1);
    this.visited = new Float64Array(this.size);
    this.begins = Uint8Array.from(IS_WORD, (_, byte) => Number(this.step(0, AT.any & ~AT.start, byte) !== 0));
    this.isAnchored = !this.begins.includes(1);
  }

  /**
   * Goes on with a search. `waiting` has a 1 for each instruction that has a thread, and is brought up to date.
   * Gives whether there is a match, or undefined while more data could make one.
   */
  search(waiting: Uint8Array, before: number, data: Uint8Array, isLast: boolean): boolean | undefined {
    const { threads, begins } = this;
    let count = 0;
    for (let at = 0; at < this.size; at++) if (waiting[at] === 1) threads[count++] = at;
    let previous = before;
    for (let at = 0; at < data.length; at++) {
      const byte = data[at] ?? 0;
      if (count > 0 || begins[byte] === 1 || previous === NO_BYTE) {
        count = this.step(count, between(previous, byte), byte);
        if (count === MATCHED) return true;
        if (count === 0 && this.isAnchored) return false;
      }
      previous = byte;
    }
    waiting.fill(0);
    for (let at = 0; at < count; at++) waiting[threads[at] ?? 0] = 1;
    // What depends on the next byte is left open, so that the place of a cut makes no difference.
    if (this.step(count, isLast ? between(previous, NO_BYTE) : after(previous), 0) === MATCHED) return true;
    return isLast ? false : undefined;
  }

  /** Moves `count` threads and a new one over a byte, at a place where `holds` is true. Gives their new count. */
  private step(count: number, holds: number, byte: number): number {
    const { threads, stack, visited, ops, outs, args, takes } = this;
    const { either, eitherOrMatch, assert, fail, match, firstOfBytes } = OP;
    const visit = ++this.visit;
    const row = byte * this.size;
    let depth = 0;
    let moved = 0;
    for (; depth < count; depth++) stack[depth] = threads[depth] ?? 0;
    stack[depth++] = this.start;
    while (depth > 0) {
      for (let at = stack[--depth] ?? 0; visited[at] !== visit; at = outs[at] ?? 0) {
        visited[at] = visit;
        const op = ops[at] ?? fail;
        if (op >= firstOfBytes) {
          if (takes[row + at] === 1) threads[moved++] = outs[at] ?? 0;
          break;
        }
        if (op === either || op === eitherOrMatch) stack[depth++] = args[at] ?? 0;
        else if (op === match) return MATCHED;
        else if (op === fail || (op === assert && ((args[at] ?? 0) & ~holds) !== 0)) break;
      }
    }
    return moved;
  }
}
