// What the commands that commit have in common.
import type { CommitOptions, CommitResult } from '../service/protocol.ts';
import { author } from './author.ts';
import { print, tell } from './terminal.ts';
import type { CommitFlags } from './usage/program.ts';
import { drawCommit, drawSteps, drawWarnings } from './views/commits.ts';

export function commitOptions(source: string, { comment, confirm, dryRun }: CommitFlags): CommitOptions {
  return { author: author(), source, comment, confirmSeconds: confirm, dryRun };
}

/** Prints the warnings of an accepted commit or dry run and, unless JSON has been printed, what it did. */
export async function reportCommit(result: CommitResult, { json, dryRun }: CommitFlags): Promise<void> {
  tell(drawWarnings(result));
  if (json) return;
  if (!dryRun) {
    print(drawCommit(result));
    return;
  }
  const { drawChanges } = await import('./views/changes.ts');
  const changes = result.changed ? drawChanges(result.changes ?? []) : ['The configuration would not change.'];
  print([...changes, '', ...drawSteps(result)]);
  tell(['This was a dry run: nothing has changed.']);
}
