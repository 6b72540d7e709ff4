import { author } from '../author.ts';
import { call, type CommonOptions } from '../client.ts';
import { commitOptions, reportCommit } from '../committing.ts';
import { print, printJson, tell } from '../terminal.ts';
import type { CommitFlags } from '../usage/program.ts';

export async function confirm(options: CommonOptions): Promise<void> {
  const result = await call(options, 'confirm', { author: author() });
  if (options.json) printJson(result);
  else print([`Confirmed revision ${result.revision}.`]);
}

export async function rollback(revision: number, options: CommitFlags): Promise<void> {
  const result = await call(options, 'rollback', { revision, ...commitOptions('rollback', options) });
  if (options.json) printJson(result);
  await reportCommit(result, options);
}

export async function compare(from: number, to: number | undefined, options: CommonOptions): Promise<void> {
  const changes = await call(options, 'compare', { from, to });
  if (options.json) printJson(changes);
  else if (changes.length === 0) tell(['The two are the same.']);
  else print((await import('../views/changes.ts')).drawChanges(changes));
}
