// Who gets a connection to the service. Each role has places of its own, so that nobody can crowd out the admins.
import { chmodSync, statSync } from 'node:fs';
import { Refusal } from '../net/refusal.ts';
import type { Accounts } from './accounts/accounts.ts';
import { socketPath, type Client } from './protocol.ts';

export const MAX_CLIENTS = { admins: 128, operators: 32, eachOperator: 8, refused: 16 } as const;
const FOLDER_MODE = { closed: 0o700, passable: 0o711 };
const SOCKET_MODE = { closed: 0o600, open: 0o666 };

export function identify(uid: number, accounts: Accounts): Client {
  if (uid === 0 || uid === process.geteuid?.()) return { name: null, role: 'admin' };
  const member = accounts.memberWith(uid);
  if (member !== undefined) return { name: member.name, role: member.role };
  throw new Refusal('your account has no role on this gateway', 'an admin can add it to system.users');
}

export class Seats {
  private readonly taken = new Map<string, number>();

  /** Returns how to give the seat back, or nothing if none is free. Without a client, it is for hearing a refusal. */
  take(client?: Client): (() => void) | undefined {
    const pools: Record<string, number> =
      client === undefined
        ? { refused: MAX_CLIENTS.refused }
        : client.role === 'admin'
          ? { admins: MAX_CLIENTS.admins }
          : { operators: MAX_CLIENTS.operators, [`user ${client.name ?? ''}`]: MAX_CLIENTS.eachOperator };
    if (Object.entries(pools).some(([pool, most]) => (this.taken.get(pool) ?? 0) >= most)) return undefined;
    const count = (step: number): void => {
      for (const pool of Object.keys(pools)) this.taken.set(pool, (this.taken.get(pool) ?? 0) + step);
    };
    count(1);
    return () => count(-1);
  }
}

/** Lets others reach the socket, or stops them. All else in the state directory is for its owner only. */
export function share(stateDir: string, isShared: boolean): void {
  const { closed, passable } = FOLDER_MODE;
  const mode = statSync(stateDir).mode & 0o7777;
  const wanted = isShared ? mode | passable : mode === passable ? closed : mode;
  if (wanted !== mode) chmodSync(stateDir, wanted);
  chmodSync(socketPath(stateDir), isShared ? SOCKET_MODE.open : SOCKET_MODE.closed);
}
