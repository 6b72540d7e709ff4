import { count, printable } from '../../net/text.ts';
import type { CommitResult, RevisionReport, Unconfirmed } from '../../service/protocol.ts';
import { table } from '../table.ts';
import { duration } from './amounts.ts';

const MARKS = { running: '*', unconfirmed: '?', earlier: '', damaged: '!' } as const;

export function drawHistory(revisions: readonly RevisionReport[]): string[] {
  if (revisions.length === 0) return ['Nothing has been committed yet.'];
  const titles = ['Time (UTC)', 'Author', 'Source', 'Comment'].map((title) => ({ title }));
  const states = new Set(revisions.map(({ state }) => state));
  const key = Object.entries(MARKS).filter(([state, mark]) => mark && states.has(state as RevisionReport['state']));
  const rows = revisions.map(({ number, state, time, author, source, comment }) => [
    `${MARKS[state]} ${number}`,
    time?.slice(0, 19).replace('T', ' ') ?? '',
    author ?? '',
    source ?? '',
    comment ?? '',
  ]);
  return [
    ...table([{ title: 'Revision', align: 'right' }, ...titles], rows),
    key.map(([state, mark]) => `${mark} ${state}`).join('   '),
  ];
}

export function drawUnconfirmed({ revision, secondsLeft }: Unconfirmed): string {
  return `Revision ${revision} is undone in ${duration(secondsLeft)} unless it is confirmed.`;
}

/** What a commit did. Its warnings are messages, and not among these lines. */
export function drawCommit({ changed, revision, confirmed, unconfirmed }: CommitResult): string[] {
  return [
    ...(confirmed === undefined ? [] : [`Confirmed revision ${confirmed}.`]),
    changed ? `Committed revision ${revision}.` : `No change: revision ${revision} stays.`,
    ...(unconfirmed ? [drawUnconfirmed(unconfirmed)] : []),
  ];
}

export const drawWarnings = ({ warnings }: CommitResult): string[] =>
  warnings.map((warning) => `warning: ${printable(warning)}`);

/** The kernel's side of a dry run. */
export function drawSteps({ steps = [] }: CommitResult): string[] {
  if (steps.length === 0) return ['The kernel needs no step.'];
  const lines = steps.flatMap(({ program, commands }) =>
    commands.flatMap((command) => command.split('\n')).map((line) => `${program} ${line}`),
  );
  return [`The kernel would take ${count(lines.length, 'step')}:`, ...lines];
}
