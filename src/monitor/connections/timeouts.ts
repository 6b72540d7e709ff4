// Which timeout a connection is under.
import type { Timeout, Tracking } from '../../pipeline/state.ts';
import { FLAG, type Connection } from './connection.ts';
import { NUMBER } from './table.ts';
import type { Cause } from './tally.ts';

export interface Deadline extends Timeout {
  /** Negative once it has passed. */
  readonly leftMs: number;
  readonly cause: Cause;
}

/** None for a protocol that is left to the kernel. */
export function deadlineOf(it: Connection, tracking: Tracking, nowMs: number): Deadline | undefined {
  const after = (
    timeout: Timeout | undefined,
    passedMs: number,
    cause: Cause = 'killedInactive',
  ): Deadline | undefined =>
    timeout && {
      seconds: timeout.seconds,
      isExact: timeout.isExact,
      resets: timeout.resets === true || cause === 'synProtectTimeouts',
      leftMs: timeout.seconds * 1000 - passedMs,
      cause,
    };
  const idleMs = nowMs - it.number(NUMBER.activeMs);
  if (it.isClosing) return after(tracking.closing, idleMs);
  if (it.has(FLAG.connected) || it.state === 'established') return after(tracking.idle.get(it.kind ?? ''), idleMs);
  // A repeated SYN or SYN-ACK does not put this one off.
  if (it.isTcp && it.placement?.monitors)
    return after(tracking.halfOpen, Date.now() - it.number(NUMBER.startMs), 'synProtectTimeouts');
  return it.kind === undefined ? undefined : after(tracking.initial, idleMs);
}
