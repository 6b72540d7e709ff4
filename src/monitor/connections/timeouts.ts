// Which timeout a connection is under.
import { sessionKindOf, type SessionTimeouts } from '../../pipeline/acl.ts';
import type { Timeout, Tracking } from '../../pipeline/state.ts';
import { FLAG, type Connection } from './connection.ts';
import { NUMBER } from './table.ts';
import type { Cause } from './tally.ts';

export interface Deadline extends Timeout {
  /** Negative once it has passed. */
  readonly leftMs: number;
  readonly cause: Cause;
}

function sessionTimeoutOf(it: Connection, timeouts: SessionTimeouts): Timeout {
  const kind = sessionKindOf(it.protocol, it.isTcp ? undefined : it.portOrId(1));
  if (kind !== 'tcp') return { seconds: timeouts[kind], isExact: true };
  const open = it.has(FLAG.connected) || it.state === 'established' ? 'established' : 'handshake';
  return { seconds: timeouts[`tcp-${it.state === 'closed' ? 'reset' : it.isClosing ? 'fin' : open}`], isExact: true };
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
  const usually = (own: Timeout | undefined): Timeout | undefined =>
    tracking.sessions && !own?.isExact ? { ...own, ...sessionTimeoutOf(it, tracking.sessions) } : own;
  if (it.isClosing) return after(usually(tracking.closing), idleMs);
  if (it.has(FLAG.connected) || it.state === 'established')
    return after(usually(tracking.idle.get(it.kind ?? '')), idleMs);
  // A repeated SYN or SYN-ACK does not put this one off.
  if (it.isTcp && it.placement?.monitors)
    return after(tracking.halfOpen, Date.now() - it.number(NUMBER.startMs), 'synProtectTimeouts');
  return after(usually(it.kind === undefined ? undefined : tracking.initial), idleMs);
}
