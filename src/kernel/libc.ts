// The system calls that Node lacks. Constants are the same on x86-64 and arm64.
import koffi from 'koffi';
import { getSystemErrorMap } from 'node:util';

const libc = koffi.load('libc.so.6');

export class SystemError extends Error {
  readonly code: string;

  constructor(call: string, errno: number, detail?: string) {
    const [code, description] = getSystemErrorMap().get(-errno) ?? [`errno ${errno}`, `error ${errno}`];
    super(`${call}: ${detail ?? description}`);
    this.code = code;
  }
}

type Argument = number | string | Buffer | null;

/** For a call whose failure is common, and needs no reason. */
export const quietCall = (prototype: string): ((...args: Argument[]) => number) =>
  libc.func(prototype) as (...args: Argument[]) => number;

/** Declares a function that returns a negative number on failure. The result throws a `SystemError` instead. */
export function systemCall(prototype: string): (...args: Argument[]) => number {
  const call = quietCall(prototype);
  const name = /(\w+)\(/.exec(prototype)?.[1] ?? prototype;
  return (...args) => {
    for (;;) {
      const result = call(...args);
      if (result >= 0) return result;
      const errno = koffi.errno();
      if (errno !== koffi.os.errno.EINTR) throw new SystemError(name, errno);
    }
  };
}

/** Memory that stays where it is, for structures that point to each other. */
export function pinned(size: number): { readonly bytes: Buffer; readonly address: bigint } {
  const bytes = Buffer.from(new ArrayBuffer(size));
  return { bytes, address: koffi.address(bytes) };
}

export const setPointer = (structure: Buffer, at: number, address: bigint): void =>
  void structure.writeBigUInt64LE(address, at);

export const SOCK_RAW = 3;
export const SOCK_NONBLOCK = 0x800;
export const SOCK_CLOEXEC = 0x80000;

export const socket = systemCall('int socket(int domain, int type, int protocol)');
export const bind = systemCall('int bind(int fd, const void *address, unsigned int length)');
export const send = systemCall('long send(int fd, const void *data, size_t length, int flags)');
export const recv = systemCall('long recv(int fd, void *data, size_t length, int flags)');
export const setsockopt = systemCall(
  'int setsockopt(int fd, int level, int name, const void *value, unsigned int length)',
);
export const MFD_CLOEXEC = 1;
export const memfdCreate = systemCall('int memfd_create(const char *name, unsigned int flags)');
export const flock = systemCall('int flock(int fd, int operation)');

const READ_AND_WRITE = 3;
const MAP_SHARED = 1;
const mmap = libc.func('void *mmap(void *at, size_t length, int protection, int flags, int fd, long offset)');
const munmap = libc.func('int munmap(void *at, size_t length)');

/** The bytes must not be touched after `release`. */
export function mapShared(fd: number, length: number): { readonly bytes: Buffer; readonly release: () => void } {
  const pointer: unknown = mmap(null, length, READ_AND_WRITE, MAP_SHARED, fd, 0);
  if (BigInt.asIntN(64, koffi.address(pointer)) === -1n) throw new SystemError('mmap', koffi.errno());
  return { bytes: Buffer.from(koffi.view(pointer, length)), release: () => void munmap(pointer, length) };
}

export const MSG_DONTWAIT = 0x40;
export const SOL_SOCKET = 1;
const SO_RCVBUF = { limited: 8, forced: 33 };

/** Sets a socket option whose value is an int. */
export function setOption(fd: number, level: number, name: number, value: number): void {
  const bytes = Buffer.from(Int32Array.of(value).buffer);
  setsockopt(fd, level, name, bytes, bytes.length);
}

export function enlargeReceiveBuffer(fd: number, bytes: number): void {
  try {
    setOption(fd, SOL_SOCKET, SO_RCVBUF.forced, bytes);
  } catch {
    // Only real root may pass the machine's limit.
    setOption(fd, SOL_SOCKET, SO_RCVBUF.limited, bytes);
  }
}

/** Calls back whenever `fd` can be read, until the returned function is called. */
export function whenReadable(fd: number, callback: () => void): () => void {
  let open = true;
  const ready = (): void => {
    callback();
    // libuv stops watching a socket that reports an error, as netlink does when its buffer overflows.
    if (open) handle.start({ readable: true }, ready);
  };
  const handle = koffi.node.poll(fd, { readable: true }, ready);
  return () => {
    open = false;
    handle.close();
  };
}
