// What the service needs of accounts, whether it makes them or the machine has its own.
import type { Config } from '../../config/schema.ts';
import type { Role, User } from '../../config/users.ts';

export interface Member {
  readonly name: string;
  readonly role: Role;
}

export interface Accounts {
  /** Whether anyone but the service's owner may be a member. */
  readonly areShared: boolean;
  /** Whether the accounts in force have an admin who can log in. */
  readonly areOwned: boolean;
  memberWith(uid: number): Member | undefined;
  /** Refuses a change that must not be made. */
  vet(before: readonly User[], after: readonly User[]): void;
  /** What is not, or would not be, as these users ask. */
  warningsFor(users: readonly User[]): string[];
  /** Repeatable, and never throws. */
  apply(users: readonly User[]): void;
}

export const usersOf = ({ config }: { readonly config: Config }): readonly User[] => config.system?.users ?? [];

export const canLogIn = (user: User): boolean => user['password-hash'] !== undefined || user.keys !== undefined;
