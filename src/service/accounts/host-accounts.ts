// Off the firmware, users only give roles to the accounts that the machine has.
import type { User } from '../../config/users.ts';
import { uidOfAccount } from '../../kernel/users.ts';
import { quote } from '../../net/text.ts';
import { canLogIn, type Accounts, type Member } from './accounts.ts';

export class HostAccounts implements Accounts {
  private users: readonly User[] = [];

  get areShared(): boolean {
    return this.users.length > 0;
  }

  get areOwned(): boolean {
    return this.users.some((user) => user.role === 'admin' && canLogIn(user));
  }

  /** Looks each time, since accounts come and go without a commit. */
  memberWith(uid: number): Member | undefined {
    return this.users.find(({ name }) => uidOfAccount(name) === uid);
  }

  vet(): void {
    // Root can always undo a change.
  }

  warningsFor(users: readonly User[]): string[] {
    const missing = users.filter(({ name }) => uidOfAccount(name) === undefined);
    return [
      ...(users.some(canLogIn) ? ["users' password-hash and keys take effect only on the firmware"] : []),
      ...missing.map(({ name }) => `this machine has no account ${quote(name)}, so its role waits for one`),
    ];
  }

  apply(users: readonly User[]): void {
    this.users = users;
  }
}
