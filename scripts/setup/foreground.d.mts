import type { ChildProcess, SpawnOptions } from 'node:child_process';

export function runInForeground(program: string, args: readonly string[], options?: SpawnOptions): Promise<number>;
export function whenEnded(child: ChildProcess): Promise<number>;
