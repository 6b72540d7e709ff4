import { readFileSync } from 'node:fs';
import type { Gateway } from './gateway.ts';

/** The processes of this name below `pid`. */
function descendants(pid: number, name: string): number[] {
  try {
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').split(' ').filter(Boolean).map(Number);
    const isNamed = readFileSync(`/proc/${pid}/comm`, 'utf8').trim() === name;
    return [...(isNamed ? [pid] : []), ...children.flatMap((child) => descendants(child, name))];
  } catch {
    return [];
  }
}

/** The service's processes of one program. */
export const toolsOf = (gw: Gateway, program: string): number[] => descendants(gw.service.pid ?? 0, program);

export function hasEnded(pid: number): boolean {
  try {
    return /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

/** Starts a shell with one line, and keeps what it has printed so far on either stream. */
export function startShell(gw: Gateway, line: string) {
  const shell = { ...gw.service.spawn(['shell', '-c', line]), printed: '' };
  for (const stream of [shell.child.stdout, shell.child.stderr]) stream?.on('data', (text) => (shell.printed += text));
  return shell;
}
