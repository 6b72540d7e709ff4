import { fstatSync } from 'node:fs';
import type { Config } from '../../config/schema.ts';
import type { CommonOptions } from '../client.ts';
import { masksNote } from '../masks-note.ts';
import type { ReportName } from '../report-names.ts';
import { REPORTS, type ReportOptions } from '../reports.ts';
import { hasUnicode, print, printJson, tell } from '../terminal.ts';

export interface ShowOptions extends CommonOptions {
  readonly set?: boolean;
  readonly csv?: boolean;
  readonly dot?: boolean;
  readonly query?: ReportOptions['query'];
  readonly revision?: number;
  readonly secrets?: boolean;
}

export async function show(what: ReportName, options: ShowOptions): Promise<void> {
  if (options.csv) return (await import('./export.ts')).exportClasses(options);
  const { json, text } = await REPORTS[what]({ ...options, unicode: hasUnicode() });
  if (options.json) printJson(json);
  else if (options.set) print((await import('../views/config.ts')).drawSetCommands(json as Config));
  else print(await text());
  if (what === 'config' && fstatSync(1).isFile()) {
    const { hasMasks } = await import('../../config/secrets.ts');
    if (hasMasks(json as Config)) tell([masksNote('weir show config --secrets')]);
  }
}
