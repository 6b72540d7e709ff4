import { systemCall } from './libc.ts';

const sethostname = systemCall('int sethostname(const char *name, size_t length)');

export function setHostName(name: string): void {
  sethostname(name, Buffer.byteLength(name));
}
