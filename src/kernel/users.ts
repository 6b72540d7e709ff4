// What the machine knows of its users.
import koffi from 'koffi';
import { readdirSync, readFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { systemCall } from './libc.ts';
import { identify, type ProcessIdentity } from './processes.ts';

const SOL_SOCKET = 1;
const SO_PEERCRED = 17;
const UCRED = { bytes: 12, uidAt: 4 } as const;

const getsockopt = systemCall('int getsockopt(int fd, int level, int name, void *value, void *length)');
const getpwnam = koffi.load('libc.so.6').func('void *getpwnam(const char *name)') as (name: string) => unknown;
/** The start of `struct passwd`. */
const PASSWD = koffi.struct({ name: 'void *', password: 'void *', uid: 'uint32_t' });

/** Whose process opened the other end of a Unix socket. */
export function peerUid(client: Socket): number {
  // Node has no public way to a socket's descriptor.
  const { fd } = (client as Socket & { _handle: { fd: number } })._handle;
  const [credentials, length] = [Buffer.alloc(UCRED.bytes), Buffer.alloc(4)];
  length.writeUInt32LE(UCRED.bytes);
  getsockopt(fd, SOL_SOCKET, SO_PEERCRED, credentials, length);
  return credentials.readUInt32LE(UCRED.uidAt);
}

/** Asks the C library, so that accounts from a directory count too. */
export function uidOfAccount(name: string): number | undefined {
  const entry = getpwnam(name);
  return entry ? (koffi.decode(entry, PASSWD) as { uid: number }).uid : undefined;
}

function realUidOf(pid: number): number | undefined {
  try {
    return Number(/^Uid:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
  } catch {
    return undefined;
  }
}

export function processesOf(uid: number): ProcessIdentity[] {
  const pids = readdirSync('/proc').map(Number).filter(Number.isInteger);
  return pids.flatMap((pid) => (realUidOf(pid) === uid ? (identify(pid) ?? []) : []));
}
