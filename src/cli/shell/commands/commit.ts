// The commands that send the candidate to the service, and keep it in step with what runs.
import { isNamedList, type Words } from '../../../config/changes.ts';
import { hasBareSecrets } from '../../../config/secrets.ts';
import { spellPath, statementsOf } from '../../../config/statements.ts';
import { parseDuration } from '../../../net/duration.ts';
import { Refusal } from '../../../net/refusal.ts';
import { count, printable } from '../../../net/text.ts';
import type { CommitOptions, CommitResult, EditResult } from '../../../service/protocol.ts';
import { author } from '../../author.ts';
import { drawCommit, drawWarnings } from '../../views/commits.ts';
import type { Revision } from '../candidate.ts';
import { quietly, type Command, type Lines } from '../command.ts';
import { Draft, isLeaf } from '../draft.ts';
import { schemaOf } from '../paths.ts';
import { hint, type Offer, type Reader } from '../reader.ts';
import type { Session } from '../session.ts';

const DEFAULT_CONFIRM_TIME = '10m';
const MAX_LISTED = 20;

const COMMIT_OPTIONS: readonly Offer[] = [
  { word: 'comment', help: 'Add a note to the history' },
  { word: 'confirmed', help: 'Undo it unless "confirm" follows in time' },
];

function readConfirmSeconds(reader: Reader): number {
  reader.offer(() => [hint('time', `Minutes, or a time such as 60s (default: ${DEFAULT_CONFIRM_TIME})`)]);
  const isGiven = /^[\d.-]/.test(reader.peek()?.text ?? '');
  const time = isGiven ? reader.text('a time', () => []) : DEFAULT_CONFIRM_TIME;
  return parseDuration(/^[\d.]+$/.test(time) ? `${time}m` : time);
}

/** Reads the options of a command that commits. `flags` are further ones that take no value. */
export function readCommitOptions(
  reader: Reader,
  source: string,
  flags: readonly Offer[] = [],
): { options: CommitOptions; given: ReadonlySet<string> } {
  let options: CommitOptions = { author: author(), source };
  const given = new Set<string>();
  for (const { word } of reader.options([...COMMIT_OPTIONS, ...flags])) {
    given.add(word);
    if (word === 'confirmed') options = { ...options, confirmSeconds: readConfirmSeconds(reader) };
    if (word !== 'comment') continue;
    options = { ...options, comment: reader.text('a comment', () => [hint('text', 'In quotes if it has spaces')]) };
  }
  return { options, given };
}

export function reportCommit(session: Session, result: CommitResult): Lines {
  session.console.tell(drawWarnings(result));
  session.watch(result.unconfirmed);
  return drawCommit(result);
}

function atMost<Item>(items: readonly Item[], draw: (item: Item) => Lines): Lines {
  const more = items.length > MAX_LISTED ? [`... and ${items.length - MAX_LISTED} more`] : [];
  return [...items.slice(0, MAX_LISTED).flatMap(draw), ...more].map(printable);
}

function drawProblems({ problems }: EditResult): Lines {
  const errorsFirst = problems.toSorted((a, b) => Number(b.severity === 'error') - Number(a.severity === 'error'));
  return atMost(errorsFirst, ({ severity, path, message, fix }) => [
    `[${`edit ${spellPath(path)}`.trimEnd()}]`,
    `  ${severity}: ${message}${fix === undefined ? '' : `; ${fix}`}`,
  ]);
}

function drawConflicts(session: Session, running: Revision, conflicts: readonly Words[]): Lines {
  const theirs = new Draft(running.config);
  const side = (draft: Draft, path: Words): string => {
    const [schema, value] = [schemaOf(path), draft.get(path)];
    if (value === undefined) return '(deleted)';
    if (isNamedList(schema))
      return `(${count(draft.wordsUnder(path).length, 'entry', 'entries')}, changed or reordered)`;
    return isLeaf(schema) || typeof value !== 'object' ? statementsOf(schema, value).join() : '(changed)';
  };
  return atMost(conflicts, (path) => [
    `conflict: ${spellPath(path)}`,
    `  mine:   ${side(session.editing.draft, path)}`,
    `  theirs: ${side(theirs, path)}`,
  ]);
}

function refuseConflicts(session: Session, running: Revision, conflicts: readonly Words[]): never {
  session.console.tell(drawConflicts(session, running, conflicts));
  throw new Refusal(
    `others have changed the same since revision ${session.editing.base.revision}, and the candidate is kept`,
    'choose with "update mine" or "update theirs", then commit',
  );
}

async function send(session: Session, options: CommitOptions): Promise<Lines> {
  const candidate = session.editing;
  const result = await session.call('edit', { ...options, changes: candidate.changes(), renames: candidate.renames() });
  if (result.conflicts.length > 0) refuseConflicts(session, await session.call('editable', null), result.conflicts);
  session.console.tell(drawProblems(result));
  const { revision } = candidate.base;
  const isMerged = result.revision !== revision + Number(result.accepted && result.changed && !options.dryRun);
  if (!result.accepted) {
    const errors = count(result.problems.filter(({ severity }) => severity === 'error').length, 'error');
    const fix = isMerged ? `others have committed since revision ${revision}; "update" brings that in` : undefined;
    throw new Refusal(`the candidate is refused: ${errors}`, fix);
  }
  if (options.dryRun) {
    session.console.tell(drawWarnings(result));
    return ['The check succeeds.'];
  }
  const config = candidate.draft.document;
  candidate.reset({ revision: isMerged ? revision : result.revision, config });
  if (isMerged) session.console.tell([`What others have committed since revision ${revision} is kept.`]);
  if (isMerged || hasBareSecrets(config)) {
    // What was typed gives way to its mask. The commit stands even if this fails.
    await session.call('editable', null).then(
      (running) => candidate.reset(running),
      () => undefined,
    );
  }
  return reportCommit(session, result);
}

export const commit: Command = {
  word: 'commit',
  help: 'Put the candidate in force',
  aliases: ['commit-confirm'],
  parse(reader, { session }) {
    // As on VyOS.
    const wait = reader.peek(-1)?.text.includes('-') ? { confirmSeconds: readConfirmSeconds(reader) } : {};
    const { options, given } = readCommitOptions(reader, 'shell', [
      { word: 'and-quit', help: 'Then leave configure mode' },
      { word: 'check', help: 'Only check it, and change nothing' },
    ]);
    const dryRun = given.has('check');
    if (dryRun && given.has('and-quit')) throw new Refusal('"and-quit" after a mere check would lose the candidate');
    return {
      async run() {
        const lines = await send(session, { ...wait, ...options, dryRun });
        if (given.has('and-quit')) session.leaveConfigureMode();
        return lines;
      },
    };
  },
};

export const confirm: Command = {
  word: 'confirm',
  help: 'Keep a commit that waits for confirmation',
  parse: (_, { session }) => ({
    async run() {
      const { revision } = await session.call('confirm', { author: author() });
      session.watch(undefined);
      return [`Confirmed revision ${revision}.`];
    },
  }),
};

export const discard: Command = {
  word: 'discard',
  help: 'Drop the uncommitted changes',
  parse: (_, { session }) =>
    quietly(async () => {
      const candidate = session.editing;
      candidate.reset(await session.call('editable', null).catch(() => candidate.base));
    }),
};

const SIDES = [
  { word: 'mine', help: "Where both have changed a thing, keep the candidate's value" },
  { word: 'theirs', help: 'Where both have changed a thing, take the running value' },
] as const;

export const update: Command = {
  word: 'update',
  help: 'Bring what others have committed into the candidate',
  parse(reader, { session }) {
    const keep = reader.optionalKeyword('side', SIDES)?.word;
    return {
      async run() {
        const running = await session.call('editable', null);
        const conflicts = session.editing.update(running, keep);
        if (conflicts.length > 0 && keep === undefined) refuseConflicts(session, running, conflicts);
        const settled =
          conflicts.length > 0 ? `, with ${keep ?? ''} kept in ${count(conflicts.length, 'conflict')}` : '';
        return [`The candidate now builds on revision ${running.revision}${settled}.`];
      },
    };
  },
};
