// The commands that look back at stored revisions.
import { diff, type Change } from '../../../config/changes.ts';
import { Refusal } from '../../../net/refusal.ts';
import { parseRevision } from '../../report-names.ts';
import { drawChanges } from '../../views/changes.ts';
import { jsonLines, type Command } from '../command.ts';
import { hint, type Offers, type Reader } from '../reader.ts';
import type { Session } from '../session.ts';
import { discard, readCommitOptions, reportCommit } from './commit.ts';

const REVISION: Offers = () => [hint('revision', 'Its number in "show history"')];

export const readRevision = (reader: Reader): number => parseRevision(reader.text('a revision', REVISION));

function readOptionalRevision(reader: Reader): number | undefined {
  reader.offer(REVISION);
  return reader.hasMore() ? readRevision(reader) : undefined;
}

/** On Junos `rollback 0` is harmless. Here it would mean the empty configuration. */
function readTarget(reader: Reader): number {
  const revision = readRevision(reader);
  if (revision > 0) return revision;
  throw new Refusal('revisions count up from 1, as "show history" lists them', 'to drop your changes, use "discard"');
}

async function changesOf(session: Session, isCandidate: boolean, from?: number, to?: number): Promise<Change[]> {
  if (isCandidate && to === undefined) {
    if (from === undefined) return session.editing.changes();
    return diff((await session.call('editable', from)).config, session.editing.draft.document);
  }
  return session.call('compare', { from: from ?? Math.max((await session.call('system', null)).revision - 1, 0), to });
}

export const compare: Command = {
  word: 'compare',
  help: 'Show the latest changes, or those since or between revisions',
  parse(reader, { session, draft }) {
    const from = readOptionalRevision(reader);
    const to = from === undefined ? undefined : readOptionalRevision(reader);
    return {
      forms: ['json'],
      async run(form) {
        const changes = await changesOf(session, draft === session.candidate?.draft, from, to);
        if (form === 'json') return jsonLines(changes);
        if (changes.length === 0) session.console.tell(['There are no changes.']);
        return drawChanges(changes);
      },
    };
  },
};

export const rollback: Command = {
  word: 'rollback',
  help: 'Commit an earlier revision again',
  parse(reader, { session }) {
    const revision = readTarget(reader);
    const { options } = readCommitOptions(reader, 'rollback');
    return {
      async run() {
        const lines = reportCommit(session, await session.call('rollback', { ...options, revision }));
        // After "run rollback". A conflict is left for the next commit to explain.
        session.candidate?.update(await session.call('editable', null));
        return lines;
      },
    };
  },
};

export const loadRevision: Command = {
  word: 'rollback',
  help: 'Make an earlier revision the candidate',
  parse(reader, scope) {
    reader.offer(REVISION);
    if (!reader.hasMore()) return discard.parse(reader, scope);
    const { session } = scope;
    const revision = readTarget(reader);
    return {
      async run() {
        const { config } = await session.call('editable', revision);
        const running = await session.call('editable', null);
        session.editing.reset(running, config);
        return [`The candidate is now revision ${revision}. Revision ${running.revision} runs until you commit.`];
      },
    };
  },
};
