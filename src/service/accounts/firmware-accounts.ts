// On the firmware the accounts are Weir's to make. They never go back to having no admin who can log in.
import { createHash } from 'node:crypto';
import { chmodSync, chownSync, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readKeys, type User } from '../../config/users.ts';
import type { Places } from '../../firmware/places.ts';
import { end } from '../../kernel/processes.ts';
import { processesOf } from '../../kernel/users.ts';
import { explain, Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import type { Log } from '../log.ts';
import {
  filesOf,
  makeOpenFolder,
  readAccounts,
  systemNames,
  USERS_GID,
  writeFiles,
  type Account,
} from './account-files.ts';
import type { Accounts, Member } from './accounts.ts';

const UIDS = { first: 100_000, count: 2_000_000_000 };
const HOME_MODE = 0o700;
/** Lets admins who remove themselves read the answer. */
const LAST_WORDS_MS = 1000;

/** Made from the name, so it needs no record that a full disk could lose. Homes depend on it: it is a stored format. */
const uidFor = (name: string): number =>
  UIDS.first + (createHash('sha256').update(name).digest().readUInt32BE() % UIDS.count);

function accountOf({ name, role, 'password-hash': hash, keys }: User): Account {
  return { name, uid: uidFor(name), role, hash, keys: readKeys(keys) };
}

const hasOwner = (accounts: readonly Account[]): boolean =>
  accounts.some(({ role, hash, keys }) => role === 'admin' && (hash !== undefined || keys.length > 0));

function hangUp(uid: number): void {
  const endAll = (): void => void Promise.allSettled(processesOf(uid).map((it) => end(it, 'SIGHUP')));
  setTimeout(endAll, LAST_WORDS_MS);
}

function makeHome(path: string, uid: number): void {
  if (statSync(path, { throwIfNoEntry: false })?.uid === uid) return;
  makeOpenFolder(dirname(path));
  mkdirSync(path, { recursive: true });
  chmodSync(path, HOME_MODE);
  chownSync(path, uid, USERS_GID);
}

export class FirmwareAccounts implements Accounts {
  readonly areShared = true;
  private inForce: readonly Account[];
  private troubles: readonly string[] = [];

  constructor(
    private readonly places: Places,
    private readonly log: Log,
    private readonly endSessions: (uid: number) => void = hangUp,
  ) {
    this.inForce = [places.etc, places.accounts].map(readAccounts).find(hasOwner) ?? [];
  }

  get areOwned(): boolean {
    return hasOwner(this.inForce);
  }

  memberWith(uid: number): Member | undefined {
    return this.inForce.find((account) => account.uid === uid);
  }

  vet(before: readonly User[], after: readonly User[]): void {
    const [taken, accounts] = [systemNames(this.places.etc), after.map(accountOf)];
    for (const { name, uid } of accounts) {
      if (!taken.includes(name) && accounts.find((it) => it.uid === uid)?.name === name) continue;
      throw new Refusal(`the user ${quote(name)} clashes with another account`, 'choose another name');
    }
    if (hasOwner(accounts) || !hasOwner(before.map(accountOf))) return;
    throw new Refusal(
      'this would leave no admin who can log in',
      'keep an admin with a password-hash or keys under system.users, as "show config" has it',
    );
  }

  warningsFor(users: readonly User[]): string[] {
    if (hasOwner(users.map(accountOf)) || users.length + this.inForce.length === 0) return [...this.troubles];
    const names = this.inForce.map(({ name }) => name).join(', ');
    const outcome = names === '' ? 'nobody can' : `the earlier accounts stay in force: ${names}`;
    return [...this.troubles, `system.users has no admin who can log in, so ${outcome}`];
  }

  apply(users: readonly User[]): void {
    const { etc, homes, owned, accounts: copy } = this.places;
    const taken = systemNames(etc);
    const wanted = users.filter(({ name }) => !taken.includes(name)).map(accountOf);
    const [earlier, accounts] = [this.inForce, hasOwner(wanted) ? wanted : this.inForce];
    if (accounts.length === 0) return;
    this.inForce = accounts;
    // Each step stands alone, so that a full or read-only data partition stops no login.
    const steps = {
      "make the users' homes": () => accounts.forEach(({ name, uid }) => makeHome(join(homes, name), uid)),
      'store the accounts for the next start': () => {
        const empty = { text: '', mode: 0o644 };
        writeFiles(copy, filesOf(accounts, homes).set('group', empty).set('owned', empty));
      },
      'set the accounts': () => {
        writeFiles(etc, filesOf(accounts, homes, etc));
        mkdirSync(dirname(owned), { recursive: true });
        writeFileSync(owned, '');
      },
    };
    this.troubles = Object.entries(steps).flatMap(([what, step]) => {
      try {
        step();
        return [];
      } catch (error) {
        return `cannot ${what}: ${explain(error)}`;
      }
    });
    for (const { name, uid, role } of earlier) {
      const now = this.memberWith(uid)?.role;
      if (now === role || now === 'admin') continue;
      this.log.info(`${name} is no longer an ${role}, and is logged out`);
      this.endSessions(uid);
    }
  }
}
