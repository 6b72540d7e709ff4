// From the bytes of a file to its header and the rows below it, whatever the encoding and the separator.
import { CsvError, parse } from 'csv-parse/sync';
import { Refusal } from '../../net/refusal.ts';
import { grouped, quote } from '../../net/text.ts';
import { decode } from '../decode.ts';
import { meaningOf } from './columns.ts';
import { START, type Findings } from './findings.ts';

export const SHEET_LIMITS = { lines: 120_000, cells: 4_000_000, linesAboveHeader: 50 } as const;

export interface CsvRecord {
  /** Where it starts; a quoted cell may span lines. */
  readonly line: number;
  readonly cells: readonly string[];
}

export interface Records {
  readonly separator: string;
  readonly header: CsvRecord;
  readonly rows: readonly CsvRecord[];
}

const SEPARATORS = [',', ';', '\t', '|'];
const SNIFFED_CHARACTERS = 2 ** 18;
/** The first bytes of .xlsx and .ods files, and of .xls files. */
const WORKBOOK = /^(504b0304|d0cf11e0)/;

/** Reads up to the first fault, and gives the line of the record that has it. */
function split(text: string, separator: string, most?: number): { records: CsvRecord[]; brokenLine?: number } {
  const records: CsvRecord[] = [];
  let line = 1;
  try {
    parse(text, {
      delimiter: separator,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
      ...(most === undefined ? {} : { to: most }),
      on_record(cells: string[], { lines }) {
        records.push({ line, cells });
        line = lines + 1;
        return null;
      },
    });
    return { records };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    return { records, brokenLine: line };
  }
}

/** The separator and the record that give the most known titles. */
function findHeader(text: string): { separator: string; header: CsvRecord } {
  const declared = /^"?sep=(.)/i.exec(text)?.[1];
  let best: { separator: string; header: CsvRecord; keys: Set<string> } | undefined;
  for (const separator of declared === undefined ? SEPARATORS : [declared]) {
    const { records } = split(text.slice(0, SNIFFED_CHARACTERS), separator, SHEET_LIMITS.linesAboveHeader + 1);
    for (const header of records) {
      const keys = new Set(header.cells.flatMap((cell) => meaningOf(cell)?.key ?? []));
      if (keys.size > (best?.keys.size ?? 1)) best = { separator, header, keys };
    }
  }
  if (best !== undefined) return best;
  throw new Refusal(
    text === ''
      ? 'the file is empty'
      : `there is no header; the file starts with ${quote(text.trimStart().split('\n', 1).join())}`,
    'title the columns name, parent, addresses, down, up, down-max and up-max, with commas, semicolons or tabs between',
  );
}

/** A spreadsheet may save a million empty rows. */
function withoutEmptyEnd(text: string): string {
  let end = text.length;
  while (end > 0 && ',;\t| \n'.includes(text.charAt(end - 1))) end--;
  const lineEnd = text.indexOf('\n', end);
  return end === 0 ? '' : text.slice(0, lineEnd < 0 ? undefined : lineEnd);
}

function refuseMoreThan(most: number, what: string, text: string, mark: string): void {
  let at = -1;
  for (let seen = 0; seen < most; seen++) if ((at = text.indexOf(mark, at + 1)) < 0) return;
  throw new Refusal(`the file has more than ${grouped(most)} ${what}`, 'split it, or remove what is not needed');
}

/** Throws if the file is no list at all. */
export function readRecords(bytes: Buffer, findings: Findings): Records {
  if (WORKBOOK.test(bytes.toString('hex', 0, 4))) throw new Refusal('this is a workbook', 'save its sheet as CSV');
  const decoded = decode(bytes);
  const text = withoutEmptyEnd(decoded.text);
  refuseMoreThan(SHEET_LIMITS.lines, 'lines', text, '\n');
  if (decoded.guessed) {
    const line = text.slice(0, text.search(/\P{ASCII}/u)).split('\n').length;
    const message = 'the file is not UTF-8, and was read as Windows-1252';
    findings.warn({ ...START, line }, message, 'save it as UTF-8 if names look wrong');
  }
  const { separator, header } = findHeader(text);
  refuseMoreThan(SHEET_LIMITS.cells, 'cells', text, separator);
  // The parser takes its measure from the first record, and is slow on each one that differs.
  const skipped = header.line - 1;
  const { records, brokenLine } = split(text.split('\n').slice(skipped).join('\n'), separator);
  if (brokenLine !== undefined) {
    const fix = 'close the quote, and write a quote inside a quoted cell twice';
    findings.error({ ...START, line: brokenLine + skipped }, 'a quoted cell does not end where it should', fix);
  }
  return { separator, header, rows: records.slice(1).map(({ line, cells }) => ({ line: line + skipped, cells })) };
}
