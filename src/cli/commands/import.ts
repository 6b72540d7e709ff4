import { diff, type Change } from '../../config/changes.ts';
import { importSubscribers, type ImportOptions } from '../../config/subscribers/import.ts';
import { Refusal } from '../../net/refusal.ts';
import { grouped } from '../../net/text.ts';
import type { EditResult } from '../../service/protocol.ts';
import { call } from '../client.ts';
import { commitOptions, reportCommit } from '../committing.ts';
import { reportDiagnostics } from '../diagnostics.ts';
import { fileLabel, readInput } from '../read-file.ts';
import { print, printJson } from '../terminal.ts';
import type { CommitFlags } from '../usage/program.ts';

/** The words `cbq IF classes NAME`. */
const CLASS_DEPTH = 4;

function tally(changes: readonly Change[]): Record<'added' | 'updated' | 'removed', number> {
  const counts = { added: 0, removed: 0 };
  const updated = new Set<string>();
  for (const change of changes) {
    if ('order' in change || change.path.length < CLASS_DEPTH) continue;
    if (change.path.length > CLASS_DEPTH) updated.add(change.path.slice(0, CLASS_DEPTH).join(' '));
    else counts[change.after === undefined ? 'removed' : 'added']++;
  }
  return { added: counts.added, updated: updated.size, removed: counts.removed };
}

/** The list was sound against the configuration that was fetched, so another commit must have come between. */
function overtaken({ conflicts, problems }: EditResult): Refusal {
  const reason = conflicts[0]?.join(' ') ?? problems.find(({ severity }) => severity === 'error')?.message ?? '';
  return new Refusal(`the import clashes with a commit that was made meanwhile: ${reason}`, 'run it again');
}

export async function importClasses(path: string, options: CommitFlags & ImportOptions): Promise<void> {
  const file = fileLabel(path);
  const bytes = await readInput(path);
  const { revision, config: running } = await call(options, 'revision', null);
  const { config, diagnostics } = importSubscribers(bytes, file, running, options);
  if (options.json && config === undefined) printJson({ accepted: false, changed: false, revision, diagnostics });
  reportDiagnostics(file, diagnostics);

  const changes = diff(running, config ?? running);
  const result = await call(options, 'edit', { changes, ...commitOptions('import', options) });
  const classes = tally(changes);
  if (options.json) printJson({ ...result, classes, diagnostics });
  if (!result.accepted) throw overtaken(result);
  if (!options.json && result.changed) {
    const counts = Object.entries(classes).map(([what, number]) => `${grouped(number)} ${what}`);
    print([`Classes: ${counts.join(', ')}.`]);
  }
  await reportCommit(result, options);
}
