import { Refusal } from '../../../net/refusal.ts';
import { count } from '../../../net/text.ts';
import { parseLevels } from '../../report-names.ts';
import type { Command } from '../command.ts';
import { hint } from '../reader.ts';
import { readCommitOptions, reportCommit } from './commit.ts';
import { readClassPlace } from './operate.ts';

/** `save` takes any word for a file's name, so this has a word of its own. */
export const keep: Command = {
  word: 'keep',
  help: "Commit a class's auto classes as ordinary ones",
  parse(reader, scope) {
    reader.keyword('thing to keep', [{ word: 'auto-classes', help: 'Those that traffic has made under one class' }]);
    const { interface: device, name } = readClassPlace(reader, scope);
    if (device === undefined || name === undefined)
      throw new Refusal('the command is incomplete', 'add an interface and a class');
    const levels = reader.exactly({ word: 'levels', help: 'Only so many levels of them' })
      ? parseLevels(reader.text('a number', () => [hint('number', 'From 1 to 6')]))
      : undefined;
    const { options } = readCommitOptions(reader, 'shell');
    return {
      async run() {
        const { session } = scope;
        const result = await session.call('saveAutoClasses', { interface: device, name, levels, ...options });
        session.console.tell([`Found ${count(result.classes, 'auto class', 'auto classes')}.`]);
        session.candidate?.update(await session.call('editable', null));
        return reportCommit(session, result);
      },
    };
  },
};
