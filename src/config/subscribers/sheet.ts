// Gives each cell its meaning, and drops the rows that say nothing.
import { count, didYouMean, quote } from '../../net/text.ts';
import { readCell } from './cell-text.ts';
import { meaningOf, RATE_KEYS, type Key, type Meaning } from './columns.ts';
import type { Findings, Place } from './findings.ts';
import { readRecords, type CsvRecord, type Records } from './records.ts';

export interface Cell extends Place {
  readonly text: string;
  /** The one in its column's title. */
  readonly unit?: string | undefined;
}

/** A key is absent if the file has no such column. Addresses may fill several. */
export type SheetRow = { readonly [K in Exclude<Key, 'addresses'>]?: Cell } & {
  readonly name: Cell;
  readonly addresses: readonly Cell[];
};

export interface Sheet {
  readonly separator: string;
  readonly header: Place;
  readonly rows: readonly SheetRow[];
}

interface Column extends Meaning {
  readonly column: number;
  readonly title: string;
}

const MAX_NAMED_COLUMNS = 10;
const USUAL_TITLES = ['name', 'parent', 'addresses', ...RATE_KEYS, 'interface', 'priority', 'description'];

function readHeader({ line, cells }: CsvRecord, findings: Findings): Column[] {
  const titles = cells.map((cell, at) => ({ title: cell.trim().replace(/\s+/g, ' '), column: at + 1 }));
  const known = titles.flatMap((it) => {
    const meaning = meaningOf(it.title);
    return meaning === undefined ? [] : { ...it, ...meaning };
  });
  const best = new Map<Key, Column>();
  const used = known
    .toSorted((a, b) => a.rank - b.rank)
    .filter((it) => {
      const first = best.get(it.key) ?? it;
      best.set(it.key, first);
      if (first === it || it.rank > first.rank || it.key === 'addresses') return it.rank === first.rank;
      const message = `the columns ${quote(first.title)} and ${quote(it.title)} both mean ${it.key}`;
      findings.error({ line, column: it.column }, message, 'remove or retitle one');
      return true;
    });

  const taken = new Set(used.map(({ column }) => column));
  const ignored = titles.filter(({ title, column }) => title !== '' && !taken.has(column));
  const missing = USUAL_TITLES.filter((title) => !best.has(title as Key));
  const named = ignored.slice(0, MAX_NAMED_COLUMNS).map(({ title }) => title);
  if (ignored[0] !== undefined) {
    const list = [...named.map(quote), ...(named.length < ignored.length ? ['...'] : [])].join(', ');
    const guess = named.map((title) => didYouMean(title, missing)).find(Boolean);
    findings.warn({ line, column: ignored[0].column }, `ignoring ${count(ignored.length, 'column')}: ${list}`, guess);
  }
  return used;
}

/** Reports a row whose cells may have slipped into the wrong columns. */
function isAligned({ line, cells }: CsvRecord, width: number, separator: string, findings: Findings): boolean {
  const extra = cells.findIndex((cell, at) => at >= width && cell.trim() !== '');
  if (extra >= 0) {
    const fix = `put quotes around a cell that holds ${quote(separator)}, or give the column a title`;
    findings.error({ line, column: extra + 1 }, `${quote(cells[extra] ?? '')} stands past the last column`, fix);
    return false;
  }
  const holdsRow = (cell: string): boolean =>
    cell.includes('\n') &&
    cell.split('\n').some((part, at) => at > 0 && part.split(separator).length >= Math.max(4, width));
  const runaway = cells.findIndex(holdsRow);
  if (runaway >= 0) {
    findings.error({ line, column: runaway + 1 }, 'a quoted cell takes in the rows below it', 'close its quote');
  }
  return runaway < 0;
}

function saysNothing({ cells }: CsvRecord, { header }: Records): boolean {
  const filled = cells.filter((cell) => cell.trim() !== '');
  if (filled.length === 0) return true;
  const isComment = cells[0]?.startsWith('#') === true && !filled.slice(1).some((cell) => /^\d/.test(cell));
  return isComment || header.cells.every((title, at) => title === (cells[at] ?? ''));
}

/** The sums under a table would otherwise become a class that takes every unlisted address. */
function withoutTotal(rows: SheetRow[], findings: Findings): SheetRow[] {
  const last = rows.at(-1);
  if (last === undefined || !/^((grand )?totals?|sum):?$/i.test(last.name.text)) return rows;
  const isClass = [last.parent, ...last.addresses].some((cell) => cell?.text);
  if (isClass || rows.some(({ parent }) => parent?.text === last.name.text)) return rows;
  findings.warn(last.name, `ignoring the row ${quote(last.name.text)}`, 'give it a parent if it is a class');
  return rows.slice(0, -1);
}

export function readSheet(bytes: Buffer, findings: Findings): Sheet {
  const records = readRecords(bytes, findings);
  const { separator } = records;
  const header = { line: records.header.line, column: 1 };
  const columns = readHeader(records.header, findings);
  if (!columns.some(({ key }) => key === 'name' || key === 'circuit')) {
    findings.error(header, 'no column holds the names', 'title one "name"');
    return { separator, header, rows: [] };
  }
  const width = records.header.cells.findLastIndex((title) => title.trim() !== '') + 1;
  const lastRate = columns.reduce((last, it) => (/^(up|down)/.test(it.key) ? Math.max(last, it.column) : last), 0);

  const rows = records.rows.flatMap((record): SheetRow | [] => {
    const { line, cells } = record;
    if (saysNothing(record, records) || !isAligned(record, width, separator, findings)) return [];
    const row: { [K in Key]?: Cell } = {};
    const addresses: Cell[] = [];
    for (const { key, column, title, unit } of columns) {
      const cell = { line, column, title, unit, text: readCell(cells[column - 1] ?? '') };
      if (key === 'addresses') addresses.push(cell);
      else row[key] = cell;
    }
    const name = (row.name?.text === '' && row.circuit?.text ? row.circuit : (row.name ?? row.circuit)) as Cell;
    if (cells.length < lastRate) {
      const message = `the row has ${cells.length} of ${width} cells, and the rest count as empty`;
      findings.warn({ line, column: cells.length + 1 }, message, 'check that it is whole', 'short row');
    }
    if (cells[0]?.startsWith('#')) {
      const fix = "delete the row if it is a comment, or write '# if it is not";
      findings.warn({ line, column: 1 }, 'the row starts with #, and is imported all the same', fix, 'commented row');
    }
    return { ...row, name, addresses };
  });
  return { separator, header, rows: withoutTotal(rows, findings) };
}
