// The commands that change the candidate.
import { isNamedList, type Words } from '../../../config/changes.ts';
import { spellPath } from '../../../config/statements.ts';
import { Refusal } from '../../../net/refusal.ts';
import { count, printable, quote } from '../../../net/text.ts';
import { assign, itemsAt, readAssignments, readItems, takesList } from '../assignments.ts';
import type { Candidate } from '../candidate.ts';
import { quietly, type Command, type Scope } from '../command.ts';
import { startsWith } from '../draft.ts';
import { keysAt, mustExist, readEntry, readName, readPath, schemaOf } from '../paths.ts';
import type { Offer, Reader } from '../reader.ts';
import { isBuiltIn, rivalOf } from '../references.ts';

export const set: Command = {
  word: 'set',
  help: 'Set values, and make the entries on the way to them',
  parse(reader, scope) {
    const assignments = readAssignments(reader, scope);
    return quietly(() => {
      const warnings = assignments.flatMap((it) => assign(scope.draft, it) ?? []);
      scope.session.console.tell(warnings.map((warning) => printable(`warning: ${warning}`)));
    });
  },
};

function removeItems(candidate: Candidate, path: Words, items: Words): void {
  const had = itemsAt(candidate.draft, path);
  const [known, unwanted] = [new Set(had.map(String)), new Set(items)];
  const absent = items.find((item) => !known.has(item));
  if (absent !== undefined) throw new Refusal(`${spellPath(path)} does not hold ${quote(absent)}`);
  const kept = had.filter((item) => !unwanted.has(String(item)));
  if (kept.length > 0) candidate.draft.set(path, kept);
  else candidate.delete(path);
}

export const remove: Command = {
  word: 'delete',
  help: 'Delete a value, an item of a list, an entry or a section',
  parse(reader, scope) {
    const { session, draft, level } = scope;
    const path = readPath(reader, scope);
    if (path === level) {
      return quietly(() => {
        const kept = new Set(draft.wordsUnder(path));
        const keys = keysAt(path).map(({ word }) => word);
        const words = keys.length > 0 ? keys.filter((key) => kept.has(key)) : kept;
        for (const word of words) if (path.length > 0 || word !== 'version') session.editing.delete([...path, word]);
        session.console.tell(['Everything under this level is deleted from the candidate.']);
      });
    }
    const offers = (): Offer[] => itemsAt(draft, path).map((item) => ({ word: String(item) }));
    const isList = takesList(schemaOf(path));
    if (isList) reader.offer(offers);
    const items = isList && reader.hasMore() ? [readItems(reader, 'an item', offers)].flat().map(String) : undefined;
    if (reader.hasMore() && !isList) throw new Refusal(`${spellPath(path.slice(-1))} is deleted without its value`);
    return quietly(() => {
      mustExist(draft, path);
      if (items) removeItems(session.editing, path, items);
      else session.editing.delete(path);
    });
  },
};

interface Pair {
  readonly list: Words;
  readonly name: string;
  readonly link: string;
  readonly other: string;
}

/** Reads `PATH LINK NAME`. Junos repeats the list's key before the second name, and that is taken too. */
function readPair(reader: Reader, scope: Scope, links: readonly Offer[], isNew: boolean): Pair {
  const { path, end } = readEntry(reader, scope, links);
  const list = path.slice(0, -1);
  if (reader.peek(1) !== undefined && list.at(-1)?.startsWith(reader.peek()?.text ?? '')) reader.skip();
  return { list, name: path.at(-1) ?? '', link: end, other: readName(reader, list, scope, isNew) };
}

function mustBeFree({ draft }: Scope, { list, name, other }: Pair): void {
  mustExist(draft, [...list, name]);
  if (draft.has([...list, other])) throw new Refusal(`there is already a ${quote(other)} under ${spellPath(list)}`);
  if (isBuiltIn(list, other)) throw new Refusal(`the name ${quote(other)} is reserved`, 'choose another');
}

const TO = [{ word: 'to', help: 'The new name follows' }];

export const rename: Command = {
  word: 'rename',
  help: 'Rename an entry, and whatever refers to it',
  parse(reader, scope) {
    const pair = readPair(reader, scope, TO, true);
    const { session } = scope;
    return quietly(() => {
      mustBeFree(scope, pair);
      const { list, name, other } = pair;
      const rival = rivalOf(scope.draft, list, name, other);
      if (rival) throw new Refusal(`there is already a ${quote(other)} under ${spellPath(rival)}`);
      const places = session.editing.rename(list, name, other);

      session.levels = session.levels.map((level) =>
        startsWith(level, [...list, name]) ? level.with(list.length, other) : level,
      );
      if (places > 0) session.console.tell([`Renamed it in ${count(places, 'other place')} too.`]);
    });
  },
};

export const copy: Command = {
  word: 'copy',
  help: 'Copy an entry',
  parse(reader, scope) {
    const pair = readPair(reader, scope, TO, true);
    return quietly(() => {
      mustBeFree(scope, pair);
      scope.draft.copy([...pair.list, pair.name], pair.other);
    });
  },
};

const PLACES = [
  { word: 'after', help: 'Put it just after another entry' },
  { word: 'before', help: 'Put it just before another entry' },
];

export const insert: Command = {
  word: 'insert',
  help: 'Move an entry before or after another',
  parse(reader, scope) {
    const { list, name, link, other } = readPair(reader, scope, PLACES, false);
    const { draft } = scope;
    return quietly(() => {
      if (!isNamedList(schemaOf(list))) throw new Refusal(`the entries under ${spellPath(list)} have no order`);
      for (const it of [name, other]) mustExist(draft, [...list, it]);
      if (name === other) throw new Refusal(`${quote(name)} cannot stand ${link} itself`);
      const rest = draft.wordsUnder(list).filter((it) => it !== name);
      draft.arrange(list, rest.toSpliced(rest.indexOf(other) + (link === 'after' ? 1 : 0), 0, name));
    });
  },
};
