// The requests that change the configuration or read its history.
import { diff, wordsAt } from '../config/changes.ts';
import { evaluate } from '../config/evaluate.ts';
import { LastFile } from '../config/last-file.ts';
import { load } from '../config/load.ts';
import { merge } from '../config/merge.ts';
import { hideInChanges, replaceInChanges, replaceSecrets, type Replace } from '../config/secrets.ts';
import { COMMUNITY } from '../config/snmp/schema.ts';
import { isMask } from '../policy/secret.ts';
import { withPassword } from './accounts/password.ts';
import type { Gateway } from './gateway.ts';
import type { CommitResult, Handlers, RevisionReport } from './protocol.ts';
import type { Running } from './revisions.ts';

type Names =
  'apply' | 'edit' | 'rollback' | 'confirm' | 'password' | 'history' | 'revision' | 'editable' | 'secrets' | 'compare';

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
  const { hide, reveal } = gateway.masks;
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
  const shown =
    (replace: Replace): Handlers['revision'] =>
    (number) =>
      gateway.inTurn(() => {
        const { revision, config } = open(number);
        return { revision, config: replaceSecrets(config, replace) };
      });

  return {
    apply: ({ file, base64, ...options }) =>
      gateway.transact(async (commit) => {
        const { accepted, diagnostics } = load(Buffer.from(base64, 'base64'), file, lastFile, reveal);
        return { accepted: true, diagnostics, ...(accepted ? await commit(accepted, options) : refused()) };
      }),
    edit: ({ changes, ...intent }) =>
      gateway.transact(async (commit) => {
        // A mask that stays is reported by the check.
        const bare = replaceInChanges(changes, (text, sort) => (isMask(text) ? reveal(text, sort) : text) ?? text);
        const { document, conflicts } = merge(gateway.running.config, bare);
        if (conflicts.length > 0) return { ...refused(), problems: [], conflicts };
        const { accepted, problems: found } = evaluate(document, reveal);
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
    password: ({ user, hash, first = false, comment = `the password of ${user}`, ...options }, { client }) =>
      gateway.transact((commit) =>
        commit(withPassword(gateway, { user, hash, first }, client), { ...options, comment }),
      ),
    history: () => gateway.inTurn(() => history(gateway)),
    revision: shown(hide),
    editable: shown((text, sort, path) => (sort === COMMUNITY ? text : hide(text, sort, path))),
    secrets: shown((text) => text),
    compare: ({ from, to }) => gateway.inTurn(() => hideInChanges(diff(open(from).config, open(to).config), hide)),
  };
}
