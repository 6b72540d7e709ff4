import { isUtf8 } from 'node:buffer';
import { Refusal } from '../net/refusal.ts';

export interface Decoded {
  /** With `\n` for every line ending, and no byte-order mark. */
  readonly text: string;
  /** The bytes did not say what they are, and were taken for Windows-1252. */
  readonly guessed: boolean;
}

const SNIFFED_BYTES = 512;

function decodeUtf32(bytes: Buffer, littleEndian: boolean): string {
  const characters: string[] = [];
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const point = littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
    characters.push(point <= 0x10ffff ? String.fromCodePoint(point) : '\0');
  }
  return characters.join('');
}

/** Text that is mostly ASCII shows UTF-16 and UTF-32 by its zero bytes, with or without a byte-order mark. */
function decodeWide(bytes: Buffer): string | undefined {
  const head = bytes.subarray(0, SNIFFED_BYTES);
  const zerosAt = (offset: number): boolean => {
    const column = head.filter((_, at) => at % 4 === offset);
    return column.filter((byte) => byte === 0).length > column.length / 2;
  };
  const mark = bytes.toString('hex', 0, 2);
  if (zerosAt(1) && zerosAt(2)) return decodeUtf32(bytes, zerosAt(3));
  if (mark === 'fffe' || zerosAt(1)) return new TextDecoder('utf-16le').decode(bytes);
  if (mark === 'feff' || zerosAt(0)) return new TextDecoder('utf-16be').decode(bytes);
  return undefined;
}

/** Reads text as editors and spreadsheets save it. */
export function decode(bytes: Buffer): Decoded {
  const wide = decodeWide(bytes);
  const guessed = wide === undefined && !isUtf8(bytes);
  // Without `stream`, some releases of Node read Windows-1252 as Latin-1.
  const text = wide ?? (guessed ? new TextDecoder('windows-1252').decode(bytes, { stream: true }) : bytes.toString());
  if (text.includes('\0')) throw new Refusal('this is not a text file', 'save it as UTF-8 text');
  // Old Windows tools end a file with Ctrl-Z.
  const body = text.endsWith('\x1a') ? text.slice(0, -1) : text;
  return { text: body.replace(/^\ufeff+/, '').replace(/\r{1,2}\n|\r/g, '\n'), guessed };
}
