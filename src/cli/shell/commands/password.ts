import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';
import { author } from '../../author.ts';
import { askPassword } from '../../login/new-password.ts';
import type { Command } from '../command.ts';
import { Draft } from '../draft.ts';
import { hint } from '../reader.ts';
import { Terminal } from '../terminal/terminal.ts';
import { reportCommit } from './commit.ts';

const USERS = ['system', 'users'];

export const password: Command = {
  word: 'password',
  help: "Set a user's password, and commit it",
  parse(reader, { session, draft }) {
    const named = reader.optionalText('a user', () => [
      hint('user', 'Whose (default: your own)'),
      ...draft.wordsUnder(USERS).map((word) => ({ word })),
    ]);
    if (reader.hasMore()) throw new Refusal('only a user may follow', 'the password is asked for');
    return {
      async run() {
        const { console } = session;
        const { name } = await session.mustBeAdmin('set passwords');
        const user = named ?? name ?? author();
        if (user !== name && !new Draft((await session.call('revision', null)).config).has([...USERS, user])) {
          throw new Refusal(`there is no user ${quote(user)}`, 'commit one under system.users first');
        }
        if (!(console instanceof Terminal)) {
          throw new Refusal(
            'a script cannot be asked for a password',
            'set password-hash to what "hash-password" prints',
          );
        }
        const { hashPassword } = await import('../../firmware/hash-password.ts');
        const hash = hashPassword(await askPassword(console.keyboard, user));
        const result = await session.call('password', { user, hash, author: author(), source: 'shell' });
        // After "run password". A conflict is left for the next commit to explain.
        session.candidate?.update(await session.call('editable', null));
        return reportCommit(session, result);
      },
    };
  },
};
