// The requests that change the configuration or read its history.
import { diff, wordsAt } from '../config/changes.ts';
import { evaluate } from '../config/evaluate.ts';
import { LastFile } from '../config/last-file.ts';
import { load } from '../config/load.ts';
import { merge } from '../config/merge.ts';
import type { Gateway } from './gateway.ts';
import type { CommitResult, Handlers, RevisionReport } from './protocol.ts';
import type { Running } from './revisions.ts';

type Names = 'apply' | 'edit' | 'rollback' | 'confirm' | 'history' | 'revision' | 'compare';

function history({ revisions, running, confirmation }: Gateway): RevisionReport[] {
  return revisions.numbers().map((number) => {
    const info = revisions.info(number);
    const isRunning = number === running.revision;
    const state = isRunning ? (confirmation.waiting ? 'unconfirmed' : 'running') : info ? 'earlier' : 'damaged';
    return { ...(info ?? { time: null, author: null, source: null, comment: null }), number, state };
  });
}

export function commitHandlers(gateway: Gateway): Pick<Handlers, Names> {
  const lastFile = new LastFile();
  const refused = (): CommitResult & { accepted: false } => ({
    accepted: false,
    changed: false,
    revision: gateway.running.revision,
    warnings: [],
  });
  const open = (number: number | null | undefined): Running =>
    typeof number !== 'number' || number === gateway.running.revision
      ? gateway.running
      : gateway.revisions.open(number);

  return {
    apply: ({ file, base64, ...options }) =>
      gateway.transact(async (commit) => {
        const { accepted, diagnostics } = load(Buffer.from(base64, 'base64'), file, lastFile);
        return { accepted: true, diagnostics, ...(accepted ? await commit(accepted, options) : refused()) };
      }),
    edit: ({ changes, ...intent }) =>
      gateway.transact(async (commit) => {
        const { document, conflicts } = merge(gateway.running.config, changes);
        if (conflicts.length > 0) return { ...refused(), problems: [], conflicts };
        const { accepted, problems: found } = evaluate(document);
        const problems = found.map(({ severity, path, message, fix }) => {
          return { severity, path: wordsAt(document, path), message, fix };
        });
        return { accepted: true, problems, conflicts, ...(accepted ? await commit(accepted, intent) : refused()) };
      }),
    rollback: ({ revision, comment = `back to revision ${revision}`, ...options }) =>
      gateway.transact((commit) => {
        const renames = gateway.revisions.renamesBack(gateway.running.revision, revision);
        return commit(open(revision), { ...options, comment, renames, overrules: true });
      }),
    confirm: async ({ author }) => ({ revision: await gateway.confirm(author) }),
    history: () => gateway.inTurn(() => history(gateway)),
    revision: (number) =>
      gateway.inTurn(() => {
        const { revision, config } = open(number);
        return { revision, config };
      }),
    compare: ({ from, to }) => gateway.inTurn(() => diff(open(from).config, open(to).config)),
  };
}
