import { closeSync, openSync } from 'node:fs';
import { createServer } from 'node:net';
import { errorCode } from '../net/refusal.ts';
import { flock } from './libc.ts';

const EXCLUSIVE_WITHOUT_WAITING = 2 | 4;

/** Gives a lock up. The kernel does the same when the process ends, however it ends. */
export type Release = () => void;

/** False if another process holds the lock. */
export function lockDescriptor(fd: number): boolean {
  try {
    flock(fd, EXCLUSIVE_WITHOUT_WAITING);
    return true;
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return false;
    throw error;
  }
}

/** Nothing if another process holds the lock. */
export function lockFile(path: string): Release | undefined {
  const fd = openSync(path, 'a', 0o600);
  if (lockDescriptor(fd)) return () => closeSync(fd);
  closeSync(fd);
  return undefined;
}

/** One lock for each network namespace, which is the scope of an abstract socket's name. */
export function lockNetwork(): Promise<Release | undefined> {
  const server = createServer((connection) => connection.destroy()).unref();
  return new Promise((resolve, reject) => {
    server.once('error', (error) => (errorCode(error) === 'EADDRINUSE' ? resolve(undefined) : reject(error)));
    server.listen('\0weir', () => resolve(() => server.close()));
  });
}
