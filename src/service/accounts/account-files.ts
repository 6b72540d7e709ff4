// Accounts as the files below /etc hold them. The copy on the data partition has the same layout.
import { chmodSync, mkdirSync, readdirSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Role } from '../../config/users.ts';
import { PENDING_SUFFIX, stage, syncFolderOf, type Staged } from '../../kernel/files.ts';
import { readText } from '../programs/folder.ts';
import { adminRule, DOAS_RULES } from '../protocol.ts';

export interface Account {
  readonly name: string;
  readonly uid: number;
  readonly role: Role;
  readonly hash: string | undefined;
  readonly keys: readonly string[];
}

export const USERS_GID = 100;
const LOGIN_SHELL = '/usr/bin/weir-login';
const KEYS = 'ssh/keys';
const NO_PASSWORD = '*';
const [FIRST_USER_UID, NOBODY_UID] = [1000, 65534];
const MODE = { public: 0o644, private: 0o600, folder: 0o755 } as const;

/** By their paths below a folder, in the order in which they are to appear. */
export type Files = Map<string, { readonly text: string; readonly mode: number }>;

const linesIn = (folder: string, file: string): string[] => readText(join(folder, file)).split('\n').filter(Boolean);
const nameIn = (line: string): string => line.split(':')[0] ?? '';
const uidIn = (line: string): number => Number(line.split(':')[2]);
const isUsers = (line: string): boolean => uidIn(line) >= FIRST_USER_UID && uidIn(line) !== NOBODY_UID;
const systemLines = (folder: string): string[] => linesIn(folder, 'passwd').filter((line) => !isUsers(line));

export const systemNames = (folder: string): string[] => systemLines(folder).map(nameIn);

export function readAccounts(folder: string): Account[] {
  const hashes = new Map(linesIn(folder, 'shadow').map((line) => [nameIn(line), line.split(':')[1]]));
  const rules = linesIn(folder, DOAS_RULES);
  return linesIn(folder, 'passwd')
    .filter(isUsers)
    .map((line) => {
      const name = nameIn(line);
      const hash = hashes.get(name)?.startsWith('$') ? hashes.get(name) : undefined;
      const role = rules.includes(adminRule(name)) ? 'admin' : 'operator';
      return { name, uid: uidIn(line), role, hash, keys: linesIn(folder, join(KEYS, name)) };
    });
}

/** With the system's accounts that the folder `base` has, if one is given. */
export function filesOf(accounts: readonly Account[], homes: string, base?: string): Files {
  const files: Files = new Map();
  const add = (path: string, lines: readonly string[], mode: number = MODE.public): unknown =>
    files.set(path, { text: lines.map((line) => `${line}\n`).join(''), mode });
  const passwd = base === undefined ? [] : systemLines(base);
  const names = passwd.map(nameIn);
  const shadow = base === undefined ? [] : linesIn(base, 'shadow').filter((line) => names.includes(nameIn(line)));
  for (const { name, uid, hash = NO_PASSWORD, keys } of accounts) {
    if (keys.length > 0) add(join(KEYS, name), keys);
    passwd.push([name, 'x', uid, USERS_GID, '', join(homes, name), LOGIN_SHELL].join(':'));
    // With no date of the last change, a wrong clock cannot expire a password.
    shadow.push(`${name}:${hash}:::::::`);
  }
  add('shadow', shadow, MODE.private);
  add(
    DOAS_RULES,
    accounts.flatMap(({ name, role }) => (role === 'admin' ? adminRule(name) : [])),
  );
  add('passwd', passwd);
  return files;
}

const modeOf = (path: string): number | undefined => {
  const stat = statSync(path, { throwIfNoEntry: false });
  return stat && stat.mode & 0o777;
};

/** Whatever the umask is, since sshd reads the keys as their user. */
export function makeOpenFolder(path: string): void {
  if (modeOf(path) === MODE.folder) return;
  mkdirSync(path, { recursive: true });
  chmodSync(path, MODE.folder);
}

/** Writes the files that differ, and deletes others' keys. Nothing is replaced unless there is room for all. */
export function writeFiles(folder: string, files: Files): void {
  const keys = join(folder, KEYS);
  for (const path of [dirname(keys), keys]) makeOpenFolder(path);
  for (const name of readdirSync(keys).filter((it) => it.endsWith(PENDING_SUFFIX))) rmSync(join(keys, name));
  const stale = readdirSync(keys).filter((name) => !files.has(join(KEYS, name)));
  const staged: Staged[] = [];
  try {
    for (const [name, { text, mode }] of files) {
      const path = join(folder, name);
      if (modeOf(path) === mode && readText(path) === text) continue;
      staged.push(stage(path, text));
      chmodSync(path + PENDING_SUFFIX, mode);
    }
  } catch (error) {
    for (const file of staged) file.discard();
    throw error;
  }
  for (const file of staged) file.publish();
  for (const name of stale) {
    rmSync(join(keys, name));
    syncFolderOf(join(keys, name));
  }
}
