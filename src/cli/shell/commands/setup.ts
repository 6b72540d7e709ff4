import { LINE_KINDS, parseLineKind, parseLineRate } from '../../../config/starter-lines.ts';
import { Refusal } from '../../../net/refusal.ts';
import { quote } from '../../../net/text.ts';
import { keyboardAsker } from '../../setup/askers.ts';
import { checkAccepted, runSetup } from '../../setup/dialogue.ts';
import type { Asker, Given } from '../../setup/questions.ts';
import type { Command } from '../command.ts';
import { hint, matching, type Offer, type Reader } from '../reader.ts';
import type { Console } from '../session.ts';
import { Terminal } from '../terminal/terminal.ts';
import { readCommitOptions, reportCommit } from './commit.ts';

const YES: Offer = { word: 'yes', help: 'Commit without asking, even if that replaces classes' };
const ANSWERS: readonly Offer[] = [
  { word: 'download', help: "The line's rate towards the gateway" },
  { word: 'upload', help: 'Its rate away from the gateway' },
  { word: 'interface', help: 'The one that faces the line' },
  { word: 'line', help: 'The kind of line' },
  YES,
];

const offers = (words: readonly string[]): Offer[] => words.map((word) => ({ word }));

function readAnswer(word: string, reader: Reader, interfaces: readonly string[]): Given {
  if (word === YES.word) return { yes: true };
  if (word === 'interface') return { interface: reader.text('an interface', () => offers(interfaces)) };
  if (word === 'line') return { line: parseLineKind(reader.text('a kind of line', () => offers(LINE_KINDS))) };
  return { [word]: parseLineRate(reader.text('a rate', () => [hint('rate', 'Such as 20mbit')])) };
}

/** They come before `comment` and `confirmed`. */
function readAnswers(reader: Reader, interfaces: readonly string[]): Given {
  let [given, left]: [Given, readonly Offer[]] = [{}, ANSWERS];
  while (matching(reader.peek()?.text ?? '', left).length > 0) {
    const { word } = reader.keyword('option', left);
    given = { ...given, ...readAnswer(word, reader, interfaces) };
    left = left.filter((it) => it.word !== word);
  }
  reader.offer(() => left.filter((it) => it !== YES));
  return given;
}

/** A script's lines are commands, so none of them can be an answer. */
function askerOn(console: Console): Asker {
  if (console instanceof Terminal) return keyboardAsker(console.keyboard, console.screen);
  const fix = 'add the answers, as in "setup download 100mbit upload 20mbit interface wan0 yes"';
  return {
    tell: (lines) => console.tell(lines),
    ask: (prompt) => Promise.reject(new Refusal(`a script cannot be asked ${quote(prompt.trim())}`, fix)),
  };
}

export const setup: Command = {
  word: 'setup',
  help: "Ask for the line's rates, and commit a starting policy",
  parse(reader, { session, interfaces }) {
    const answers = readAnswers(reader, interfaces);
    const { options, given: flags } = readCommitOptions(reader, 'setup', answers.yes ? [] : [YES]);
    const given = flags.has(YES.word) ? { ...answers, yes: true } : answers;
    return {
      async run() {
        const result = await runSetup(session.call.bind(session), askerOn(session.console), given, options);
        checkAccepted(result);
        // After "run setup". A conflict is left for the next commit to explain.
        session.candidate?.update(await session.call('editable', null));
        return reportCommit(session, result);
      },
    };
  },
};

/** `set` outside configure mode is a mistake to be explained, and not short for `setup`. */
export const unlessSet = (reader: Reader, commands: readonly Command[]): readonly Command[] =>
  /^set?$/i.test(reader.peek()?.text ?? '') ? commands.filter((it) => it !== setup) : commands;
