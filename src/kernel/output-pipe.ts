// A named pipe for the output of a program that may outlive its reader. The program's own descriptor reads as well as
// writes, so the pipe never breaks, and does not block, so what exceeds the pipe's 64 KB is lost and stalls nothing.
import { closeSync, constants, existsSync, openSync, readSync } from 'node:fs';
import { errorCode } from '../net/refusal.ts';
import { systemCall, whenReadable } from './libc.ts';

const mkfifo = systemCall('int mkfifo(const char *path, unsigned int mode)');
const fcntl = systemCall('int fcntl(int fd, int command, long argument)');
const F_SETFL = 4;
const MAX_LINE = 2000;
const chunk = Buffer.allocUnsafeSlow(64 * 1024);

export class OutputPipe {
  private readonly fd: number;
  private readonly unwatch: () => void;
  private partial = '';

  constructor(
    private readonly path: string,
    private readonly heard: (line: string) => void,
  ) {
    if (!existsSync(path)) mkfifo(path, 0o600);
    this.fd = this.open();
    this.unwatch = whenReadable(this.fd, () => this.drain());
  }

  private open(): number {
    return openSync(this.path, constants.O_RDWR | constants.O_NONBLOCK);
  }

  /** Lends `spawn` a descriptor to give to a program. */
  lend<T>(spawn: (fd: number) => T): T {
    const fd = this.open();
    try {
      return spawn(fd);
    } finally {
      // Node makes a child's standard streams block.
      fcntl(fd, F_SETFL, constants.O_NONBLOCK);
      closeSync(fd);
    }
  }

  /** Delivers the lines that wait. */
  drain(): void {
    try {
      const lines = (this.partial + chunk.toString('utf8', 0, readSync(this.fd, chunk))).split('\n');
      this.partial = (lines.pop() ?? '').slice(0, MAX_LINE);
      for (const line of lines) if (line.trim() !== '') this.heard(line.slice(0, MAX_LINE));
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
    }
  }

  close(): void {
    this.drain();
    this.unwatch();
    closeSync(this.fd);
  }
}
