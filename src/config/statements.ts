// A configuration as the lines of words that the shell takes.
import { isNamedList, schemaUnder, type Entry, type Words } from './changes.ts';
import { isGroup, type Schema } from './shape.ts';
import { spelled } from './yaml.ts';

/** A word as it must be typed. Within double quotes a backslash makes the next character plain. */
export function quoteWord(word: string): string {
  return /^[\p{L}\p{N}_.,:/@+=*%-]+$/u.test(word) ? word : `"${word.replace(/["\\]/g, '\\$&')}"`;
}

export const spellPath = (path: Words): string => path.map(quoteWord).join(' ');

/** What follows `set PATH` to make `value`, a line for each single value. An empty group is one empty line. */
export function statementsOf(schema: Schema, value: unknown, isEntry = false): string[] {
  const under = (word: string, inner: unknown, entry: boolean): string[] =>
    statementsOf(schemaUnder(schema, word) as Schema, inner, entry).map((rest) =>
      `${quoteWord(word)} ${rest}`.trimEnd(),
    );
  let lines: string[];
  if (Array.isArray(value) && isNamedList(schema)) {
    lines = (value as Entry[]).flatMap((entry) => under(entry.name, entry, true));
  } else if (isGroup(value)) {
    lines = Object.entries(value).flatMap(([key, inner]) =>
      isEntry && key === 'name' ? [] : under(key, inner, false),
    );
  } else if (Array.isArray(value)) {
    lines = [`[ ${spellPath(value.map(String))} ]`];
  } else {
    lines = [quoteWord(String(spelled(schema, value)))];
  }
  return lines.length > 0 ? lines : [''];
}
