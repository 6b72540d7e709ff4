import { evaluateOrRefuse, type Accepted } from '../../config/evaluate.ts';
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import type { Gateway } from '../gateway.ts';
import type { Client } from '../protocol.ts';
import { usersOf } from './accounts.ts';

/** The running configuration with one user's new hash. */
export function withPassword(
  { running, accounts }: Gateway,
  { user, hash, first }: { readonly user: string; readonly hash: string; readonly first: boolean },
  client: Client,
): Accepted {
  if (first && accounts.areOwned) throw new Refusal('the gateway has an admin already', 'log in');
  const users = usersOf(running);
  const known = users.find(({ name }) => name === user);
  // An admin whose account has outlived its entry gets the entry back.
  if (known === undefined && !first && user !== client.name) {
    throw new Refusal(`there is no user ${quote(user)}`, 'commit one under system.users first');
  }
  const entry = { ...known, name: user, role: known && !first ? known.role : 'admin', 'password-hash': hash };
  const changed = known ? users.map((it) => (it === known ? entry : it)) : [...users, entry];
  return evaluateOrRefuse({ ...running.config, system: { ...running.config.system, users: changed } });
}
