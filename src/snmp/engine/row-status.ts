// The life of a row that a manager makes, as in RFC 2579.
import type { RowAction } from '../mibs/base/conventions.ts';
import { SetError } from './edit.ts';

export type RowState = 'active' | 'notInService' | 'notReady';

/** For a SET of one row, before its other columns are looked at. `at` is the binding to blame. */
export function checkAction(before: RowState | undefined, action: RowAction | undefined, at: number): void {
  const creates = action === 'createAndGo' || action === 'createAndWait';
  if (before !== undefined && creates) throw new SetError('inconsistentValue', 'the row exists already', at);
  if (before !== undefined || creates || action === 'destroy') return;
  const reason = 'there is no such row; make it with createAndGo or createAndWait';
  throw new SetError(action === undefined ? 'inconsistentName' : 'inconsistentValue', reason, at);
}

/** Whether the row is in use afterwards. `lack` says what it still needs, if anything. */
export function isActiveAfter(
  before: RowState | undefined,
  action: RowAction | undefined,
  lack: string | undefined,
  at: number,
): boolean {
  const isActive = action === undefined ? before === 'active' : action === 'active' || action === 'createAndGo';
  const mustBeWhole = isActive || (action === 'notInService' && before === 'notReady');
  if (lack !== undefined && mustBeWhole) throw new SetError('inconsistentValue', lack, at);
  return isActive;
}
