// The commands that move between the modes, and between the levels of the configuration.
import { spellPath } from '../../../config/statements.ts';
import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';
import { Candidate } from '../candidate.ts';
import { quietly, type Command } from '../command.ts';
import { isLeaf } from '../draft.ts';
import { readPath, schemaOf } from '../paths.ts';
import { hint } from '../reader.ts';

export const configure: Command = {
  word: 'configure',
  help: 'Edit the configuration',
  aliases: ['conf', 'edit'],
  parse(reader, { session }) {
    // Every candidate is private; these words come by habit.
    if (/^(private|t|term|terminal)$/.test(reader.peek()?.text ?? '')) reader.skip();
    return quietly(async () => {
      await session.mustBeAdmin('change the configuration');
      session.candidate = new Candidate(await session.call('editable', null));
    });
  },
};

export const exitShell: Command = {
  word: 'exit',
  help: 'Leave the shell',
  aliases: ['quit', 'logout'],
  parse: (_, { session }) => quietly(() => (session.hasEnded = true)),
};

const EXITS = [
  { word: 'configuration-mode', help: 'Leave configure mode, from any level' },
  { word: 'discard', help: 'Leave configure mode, and drop the uncommitted changes' },
];

export const exitConfigure: Command = {
  word: 'exit',
  help: 'Go back to the level before, or leave configure mode',
  aliases: ['quit'],
  parse(reader, { session }) {
    const how = reader.optionalKeyword('option', EXITS)?.word;
    return quietly(() => {
      if (how === undefined && session.levels.pop() !== undefined) return;
      if (how !== 'discard' && session.editing.changes().length > 0) {
        throw new Refusal('there are uncommitted changes', 'use "commit", or "exit discard"');
      }
      session.leaveConfigureMode();
    });
  },
};

export const edit: Command = {
  word: 'edit',
  help: 'Go to a level, where paths then start',
  parse(reader, scope) {
    const path = readPath(reader, scope, { mayBeNew: true, leaves: false });
    if (path === scope.level) throw new Refusal('the command is incomplete: a path must follow');
    if (isLeaf(schemaOf(path))) throw new Refusal(`${spellPath(path.slice(-1))} is a value, not a level`, 'use "set"');
    return quietly(() => scope.session.levels.push(path));
  },
};

export const up: Command = {
  word: 'up',
  help: 'Go up a level',
  parse(reader, { session, level }) {
    const steps = reader.optionalText('a number', () => [hint('number', 'How many levels')]) ?? '1';
    if (!/^[1-9]\d*$/.test(steps)) throw new Refusal(`${quote(steps)} is not a number of levels`);
    return quietly(() => {
      if (level.length === 0) session.console.tell(['This is the top level already.']);
      const above = level.slice(0, -Number(steps));
      session.levels = above.length === 0 ? [] : [...session.levels.filter((it) => it.length < above.length), above];
    });
  },
};
