// Finds and ends processes that need not be this one's children.
import { readdirSync, readFileSync, readlinkSync, statSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode } from '../net/refusal.ts';

/** Until the next boot, no two processes share both of these. */
export interface ProcessIdentity {
  readonly pid: number;
  readonly startTicks: number;
}

/** Fields of /proc/PID/stat, counted from the one after the name. */
const STAT = { state: 0, startTicks: 19 } as const;
const PATIENCE = { mostMs: 5000, pollMs: 10 };

/** A process can end, or be another user's, at any look. */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

/** Nothing if it has ended. */
export function identify(pid: number): ProcessIdentity | undefined {
  const stat = ifVisible(() => readFileSync(`/proc/${pid}/stat`, 'utf8'));
  const fields = stat?.slice(stat.lastIndexOf(')') + 2).split(' ');
  return fields && fields[STAT.state] !== 'Z' ? { pid, startTicks: Number(fields[STAT.startTicks]) } : undefined;
}

export const isAlive = ({ pid, startTicks }: ProcessIdentity): boolean => identify(pid)?.startTicks === startTicks;

export const namespaceOf = (pid: number | 'self', kind: 'mnt' | 'net'): string | undefined =>
  ifVisible(() => readlinkSync(`/proc/${pid}/ns/${kind}`));

/** Signals a process and waits for it to end. One that takes too long is killed. */
export async function end(it: ProcessIdentity, first: NodeJS.Signals): Promise<void> {
  for (const signal of [first, 'SIGKILL']) {
    try {
      if (isAlive(it)) process.kill(it.pid, signal);
    } catch (error) {
      if (errorCode(error) !== 'ESRCH') throw error;
    }
    const deadline = performance.now() + PATIENCE.mostMs;
    while (isAlive(it) && performance.now() < deadline) await sleep(PATIENCE.pollMs);
  }
}

function fileIdentity(path: string): string | undefined {
  const stat = ifVisible(() => statSync(path, { bigint: true }));
  return stat && `${stat.dev}:${stat.ino}`;
}

/** All processes of the mount namespaces that were made to show `folder` at `home`: a program and its helpers. */
export function residents(folder: string, home: string): ProcessIdentity[] {
  const wanted = fileIdentity(folder);
  // If this process sees it there too, the mount is the machine's and marks nobody.
  if (wanted === undefined || fileIdentity(home) === wanted) return [];
  const own = namespaceOf('self', 'mnt');
  const others = readdirSync('/proc')
    .map(Number)
    .filter(Number.isInteger)
    .map((pid) => ({ pid, mounts: namespaceOf(pid, 'mnt') }))
    .filter(({ mounts }) => mounts !== undefined && mounts !== own);
  const marked = new Set(
    others.filter(({ pid }) => fileIdentity(`/proc/${pid}/root${home}`) === wanted).map(({ mounts }) => mounts),
  );
  return others.flatMap(({ pid, mounts }) => (marked.has(mounts) ? (identify(pid) ?? []) : []));
}
