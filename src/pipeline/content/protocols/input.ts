// The data of one side as a parser sees it. A parser is a generator that pauses when the data runs out, so it cannot
// tell where the stream was cut.
import { CONTENT_LIMITS, type Bytes } from '../model.ts';

export type Parse<Result = void> = Generator<undefined, Result, undefined>;

export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
const TAB = 0x09;
const NOTHING = Buffer.alloc(0);

const isBlank = (byte: number): boolean => byte === SPACE || byte === TAB || byte === CR || byte === LF;

/** `String.trim` would also take 0xa0, which is part of many characters in UTF-8. */
export function trimmed(bytes: Bytes): Bytes {
  let [start, end] = [0, bytes.length];
  while (start < end && isBlank(bytes.charCodeAt(start))) start++;
  while (start < end && isBlank(bytes.charCodeAt(end - 1))) end--;
  return bytes.slice(start, end);
}

/** What stands before and after the first `separator`, trimmed. */
export function halves(bytes: Bytes, separator: string): [Bytes, Bytes] {
  const at = bytes.indexOf(separator);
  return at < 0 ? [trimmed(bytes), ''] : [trimmed(bytes.slice(0, at)), trimmed(bytes.slice(at + 1))];
}

export class Input {
  /** How many bytes have been read. */
  position = 0;
  private data: Buffer = NOTHING;
  private at = 0;
  /** The start of a field whose end has not come. */
  private kept: Buffer = NOTHING;
  private keptLength = 0;

  /** Lets a parser read all of `data`, and gives whether it wants more. */
  run(parse: Parse, data: Buffer): boolean {
    [this.data, this.at] = [data, 0];
    const { done } = parse.next();
    [this.data, this.at] = [NOTHING, 0];
    return done !== true;
  }

  *peek(): Parse<number> {
    while (this.at === this.data.length) yield;
    return this.data.readUInt8(this.at);
  }

  /** An unsigned number of up to 6 bytes. */
  *number(length: number, isLittleEndian = false): Parse<number> {
    let number = 0;
    for (let read = 0; read < length; read++) {
      while (this.at === this.data.length) yield;
      const byte = this.data.readUInt8(this.at);
      this.advance(1);
      number = isLittleEndian ? number + byte * 256 ** read : number * 256 + byte;
    }
    return number;
  }

  /** Passes over bytes, and shows them to `see` until it gives false. Gives whether it never did. */
  *skip(length: number, see?: (data: Buffer) => boolean): Parse<boolean> {
    for (let left = length; left > 0;) {
      while (this.at === this.data.length) yield;
      const [start, count] = [this.at, Math.min(left, this.data.length - this.at)];
      this.advance(count);
      left -= count;
      if (see?.(this.data.subarray(start, this.at)) === false) return false;
    }
    return true;
  }

  *skipLineEnds(): Parse {
    for (let byte = yield* this.peek(); byte === CR || byte === LF; byte = yield* this.peek()) this.advance(1);
  }

  /** This and the following methods read a field of any length, but give only its first `fieldBytes`. */
  *bytes(length: number): Parse<Bytes> {
    yield* this.skip(length, (data) => {
      this.keep(data, 0, data.length);
      return true;
    });
    return this.release();
  }

  /** The bytes before the first that `isPart` refuses, which stays unread. */
  *span(isPart: (byte: number) => boolean, most = Infinity): Parse<Bytes> {
    const limit = this.position + most;
    for (;;) {
      const start = this.at;
      while (this.at < this.data.length && this.position < limit && isPart(this.data[this.at] ?? 0)) this.advance(1);
      this.keep(this.data, start, this.at);
      if (this.at < this.data.length || this.position === limit) return this.release();
      yield;
    }
  }

  /** Without its end. */
  *line(): Parse<Bytes> {
    while (!this.keepLine()) yield;
    return this.release().replace(/\r?\n$/, '');
  }

  /** A line with the indented lines that continue it. It is empty at the end of the headers. */
  *header(): Parse<Bytes> {
    for (;;) {
      while (!this.keepLine()) yield;
      const isEmpty = this.keptLength <= '\r\n'.length && (this.kept[0] === CR || this.kept[0] === LF);
      const next = isEmpty ? LF : yield* this.peek();
      if (next !== SPACE && next !== TAB) return this.release().replace(/\r?\n/g, '');
    }
  }

  private advance(count: number): void {
    this.at += count;
    this.position += count;
  }

  private keepLine(): boolean {
    const end = this.data.indexOf(LF, this.at);
    const after = end < 0 ? this.data.length : end + 1;
    this.keep(this.data, this.at, after);
    this.advance(after - this.at);
    return end >= 0;
  }

  private keep(data: Buffer, start: number, end: number): void {
    const { fieldBytes } = CONTENT_LIMITS;
    const length = Math.min(fieldBytes, this.keptLength + end - start);
    if (length === this.keptLength) return;
    if (length > this.kept.length) {
      const larger = Buffer.alloc(Math.min(fieldBytes, 2 * length));
      this.kept.copy(larger);
      this.kept = larger;
    }
    this.keptLength += data.copy(this.kept, this.keptLength, start, end);
  }

  private release(): Bytes {
    const bytes = this.kept.toString('latin1', 0, this.keptLength);
    this.keptLength = 0;
    return bytes;
  }
}

/** A test for `span` that takes the bytes of a class of characters. */
export function bytesLike(pattern: RegExp): (byte: number) => boolean {
  const table = Array.from({ length: 256 }, (_, byte) => pattern.test(String.fromCharCode(byte)));
  return (byte) => table[byte] === true;
}
