import { SystemError, systemCall } from './libc.ts';

const DONT_NEED = 4;
const advise = systemCall('int posix_fadvise(int fd, long offset, long length, int advice)');

/** Drops what is synced of a range from memory, so that the next read comes from the device. */
export function forgetCached(fd: number, offset: number, bytes: number): void {
  const errno = advise(fd, offset, bytes, DONT_NEED);
  if (errno !== 0) throw new SystemError('posix_fadvise', errno);
}
