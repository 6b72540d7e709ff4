import { printable } from '../../net/text.ts';
import { author } from '../author.ts';
import { call, type CommonOptions } from '../client.ts';
import { reportDiagnostics } from '../diagnostics.ts';
import { fileLabel, readInput } from '../read-file.ts';
import { print, printJson, tell } from '../terminal.ts';

export async function apply(path: string, options: CommonOptions): Promise<void> {
  const file = fileLabel(path);
  const base64 = (await readInput(path)).toString('base64');
  const result = await call(options, 'apply', { file, base64, author: author() });
  if (options.json) printJson(result);
  reportDiagnostics(file, result.diagnostics);
  tell(result.warnings.map((warning) => `warning: ${printable(warning)}`));
  if (options.json) return;
  print([result.changed ? `Committed revision ${result.revision}.` : `No change: revision ${result.revision} stays.`]);
}
