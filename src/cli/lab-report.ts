// Draws the lab's report for a terminal of 80 columns.
import type { BitsPerSecond } from '../net/rate.ts';
import { grouped } from '../net/text.ts';
import { policyKey } from '../pipeline/model.ts';
import type { ClassResult, LabReport, Traffic } from './commands/lab.ts';
import { bar, formatDelay, PAGE_WIDTH, paragraph, shorten } from './lab-text.ts';
import { table, widthOf, type Column } from './table.ts';

const NAME_WIDTH = 24;
const BAR_WIDTH = { least: 6, most: 30 };
const COLUMN_GAP = 2;
const LEAST_SCALE_MS = 100;
const ROUNDS = { plain: 'plain', weir: 'Weir' } as const;

interface Row {
  readonly cells: readonly string[];
  /** How much of the bar to fill. */
  readonly share: number;
}

const right = (title: string): Column => ({ title, align: 'right' });

/** A table with a column of bars put in at `at`, as wide as the page allows. */
function tableWithBars(
  columns: readonly Column[],
  rows: readonly Row[],
  at: number,
  title: string,
  unicode: boolean,
): string[] {
  const used = Math.max(
    ...table(
      columns,
      rows.map(({ cells }) => cells),
    ).map(widthOf),
  );
  const width = Math.max(BAR_WIDTH.least, Math.min(BAR_WIDTH.most, PAGE_WIDTH - used - COLUMN_GAP));
  return table(
    columns.toSpliced(at, 0, { title }),
    rows.map(({ cells, share }) => cells.toSpliced(at, 0, bar(share, width, unicode))),
  );
}

/** A configured rate, exactly. */
function megabits(rate: BitsPerSecond): string {
  return String(rate / 1e6);
}

/** A measured rate, to about three digits. */
function measuredMegabits(rate: BitsPerSecond): string {
  return rate === 0 ? '0' : (rate / 1e6).toFixed(rate >= 99.95e6 ? 0 : rate >= 1e6 ? 1 : rate >= 1e5 ? 2 : 3);
}

function voiceTable(report: LabReport, unicode: boolean): string[] {
  const results = (['up', 'down'] as const).flatMap((way) =>
    (['plain', 'weir'] as const).flatMap((round) => {
      const { voice, throughput } = report[way];
      return voice ? [{ way, round, throughput: throughput?.[round], ...voice[round] }] : [];
    }),
  );
  if (results.length === 0) return [];
  // A line that is never busy should not stretch a fraction of a millisecond across the page.
  const longest = Math.max(LEAST_SCALE_MS, ...results.map(({ medianMs }) => medianMs).filter(Number.isFinite));
  const rows = results.map(({ way, round, medianMs, p99Ms, loss, throughput }) => ({
    share: medianMs / longest,
    cells: [
      round === 'plain' ? way : '',
      ROUNDS[round],
      formatDelay(medianMs),
      formatDelay(p99Ms),
      `${(100 * loss).toFixed(1)}%`,
      throughput === undefined ? '-' : `${measuredMegabits(throughput)} Mbit/s`,
    ],
  }));
  const columns = [
    { title: 'Voice' },
    { title: '' },
    right('median'),
    right('p99'),
    right('loss'),
    right('all traffic'),
  ];
  return [...tableWithBars(columns, rows, 2, 'delay, one way', unicode), ''];
}

function describeTraffic({ traffic, skipped, droppedPackets, ceiling }: ClassResult): string {
  if (skipped !== null) return 'not tried';
  if (ceiling === 0 && traffic.length > 0) return `dropped ${grouped(droppedPackets)}`;
  const word = ({ kind, protocol }: Traffic): string => {
    if (kind === 'voice') return 'voice';
    const name = /^\d/.test(protocol) ? `IP ${protocol}` : protocol.toUpperCase();
    return kind === 'tcp' ? name : `${name} flood`;
  };
  const words = [...new Set(traffic.map(word))];
  return words.length > 1
    ? [...new Set(traffic.map((it) => (it.kind === 'flood' ? 'flood' : word(it))))].join('+')
    : words.join('');
}

/** The classes that had traffic, their ancestors, and the first of those that could not be reached. */
function worthShowing(classes: readonly ClassResult[]): ClassResult[] {
  const unreachable = new Set(classes.filter(({ skipped }) => skipped === 'unreachable').slice(0, 4));
  const parents = new Set<string | null>();
  const shown = classes.toReversed().filter((it) => {
    const wanted = it.traffic.length > 0 || unreachable.has(it) || parents.has(it.name);
    if (wanted) parents.add(it.parent);
    return wanted;
  });
  return shown.reverse();
}

function classRows(key: string, classes: readonly ClassResult[], nameWidth: number): Row[] {
  const full = Math.max(
    ...classes.filter(({ parent }) => parent === null).map((it) => Math.max(it.ceiling, it.measuredRate)),
  );
  const depths = new Map<string | null, number>();
  const rows = worthShowing(classes).map((it) => {
    const depth = (depths.get(it.parent) ?? 0) + 1;
    depths.set(it.name, depth);
    // A deep tree gives up its indentation before its names.
    const indent = ' '.repeat(Math.min(2 * depth, Math.floor(nameWidth / 2)));
    const name = indent + shorten(it.name, nameWidth - indent.length);
    const figures = [megabits(it.rate), megabits(it.ceiling), measuredMegabits(it.measuredRate)];
    return { cells: [name, ...figures, describeTraffic(it)], share: it.measuredRate / full };
  });
  return rows.length === 0 ? [] : [{ cells: [shorten(key, nameWidth), '', '', '', ''], share: 0 }, ...rows];
}

function classTable({ classes }: LabReport, unicode: boolean): string[] {
  const columns = [{ title: 'Class (Mbit/s)' }, right('rate'), right('limit'), right('measured'), { title: 'traffic' }];
  // What goes out comes first, as it does for the call.
  const ordered = [...new Set(classes.map((it) => it.interface))].flatMap((name) =>
    (['output', 'input'] as const).map((direction) => policyKey({ interface: name, direction })),
  );
  const draw = (nameWidth: number): string[] => {
    const rows = ordered.flatMap((key) =>
      classRows(
        key,
        classes.filter((it) => policyKey(it) === key),
        nameWidth,
      ),
    );
    return tableWithBars(columns, rows, 4, '', unicode);
  };
  const lines = draw(NAME_WIDTH);
  const excess = Math.max(...lines.map(widthOf)) - PAGE_WIDTH;
  return excess > 0 ? draw(NAME_WIDTH - excess) : lines;
}

export function drawReport(report: LabReport, unicode: boolean): string[] {
  const notes = report.notes.flatMap((note) => paragraph(`- ${note}`, '  '));
  return [...voiceTable(report, unicode), ...classTable(report, unicode), ...(notes.length > 0 ? ['', ...notes] : [])];
}
