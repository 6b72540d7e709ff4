// Going through a list of a section, whose entries may have lost their faulty parts.
import { Refusal } from '../../net/refusal.ts';
import { didYouMean, quote } from '../../net/text.ts';
import { readEach } from '../item-list.ts';
import type { Path, Problems, Salvaged } from '../problems.ts';
import { checkInterfaceName, type Items } from '../values.ts';

export interface Listed<Entry> {
  readonly name: string;
  readonly entry: Entry;
  readonly path: Path;
}

/** The entries that have a name of their own. */
export function listed<Entry extends { readonly name?: string | undefined }>(
  entries: readonly (Entry | undefined)[] | undefined,
  list: Path,
  what: string,
  problems: Problems,
  isSecret = false,
): Listed<Entry>[] {
  const seen = new Set<string>();
  return (entries ?? []).flatMap((entry, index) => {
    const [name, path] = [entry?.name, [...list, index]];
    if (entry === undefined || name === undefined) return [];
    if (seen.size < seen.add(name).size) return [{ name, entry, path }];
    problems.error(
      [...path, 'name'],
      `the ${what} ${isSecret ? '' : `${quote(name)} `}is listed twice`,
      'merge them, or rename one',
    );
    return [];
  });
}

/** What `parse` makes of each item; nothing if the key is absent or an item is faulty. */
export function each<T>(
  written: Salvaged<Items> | undefined,
  path: Path,
  problems: Problems,
  parse: (text: string) => T,
): T[] | undefined {
  return written === undefined ? undefined : readEach(written as Items, path, problems, (text) => [parse(text)]);
}

/** A mistyped name here would leave a hole, so the interface must be one that the file lists. */
export function checkListed(text: string, names: readonly string[], others: readonly string[] = []): string {
  if (names.includes(checkInterfaceName(text))) return text;
  throw new Refusal(
    `the interface ${quote(text)} is not listed under interfaces`,
    didYouMean(text, [...names, ...others]) ?? 'add it there',
  );
}
