import { call } from '../client.ts';
import { commitOptions, reportCommit } from '../committing.ts';
import { reportDiagnostics } from '../diagnostics.ts';
import { fileLabel, readInput } from '../read-file.ts';
import { printJson } from '../terminal.ts';
import type { CommitFlags } from '../usage/program.ts';

export async function apply(path: string, options: CommitFlags): Promise<void> {
  const file = fileLabel(path);
  const base64 = (await readInput(path)).toString('base64');
  const result = await call(options, 'apply', { file, base64, ...commitOptions('file', options) });
  if (options.json) printJson(result);
  reportDiagnostics(file, result.diagnostics);
  await reportCommit(result, options);
}
