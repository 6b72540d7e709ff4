// The list of what an image is made of, with versions and licences.
import { existsSync, readFileSync, readlinkSync, lstatSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../src/net/refusal.ts';
import type { DebianPackage } from '../setup/debian.ts';
import type { NpmPackage } from './npm.ts';
import type { Tree } from './tree.ts';

const DOCS = 'usr/share/doc';

/** A package may share another's folder of documents, by a link. */
function copyrightOf({ name, folder }: DebianPackage, all: readonly DebianPackage[]): string {
  const docs = join(folder, DOCS, name);
  const owner = lstatSync(docs).isSymbolicLink() ? all.find((it) => it.name === readlinkSync(docs)) : undefined;
  if (owner) return copyrightOf(owner, all);
  if (!existsSync(join(docs, 'copyright'))) throw new Refusal(`the package ${name} states no licence`);
  return readFileSync(join(docs, 'copyright'), 'utf8');
}

/** All that a copyright file names, for any file of the source package. An older file only points to licences' texts. */
export function licencesIn(copyright: string): string[] {
  const declared = [...copyright.matchAll(/^License: *(\S.*)/gm)].flatMap(([, text = '']) =>
    text.split(/,? (?:or|and) /i),
  );
  const cited = [...copyright.matchAll(/common-licenses\/([\w.+-]*\w)/g)].map(([, name = '']) => name);
  return [...new Set((copyright.startsWith('Format:') ? declared : cited).map((name) => name.trim()))];
}

/** Puts the licences' texts in the root, and returns the list as tab-separated values. */
export function listContents(
  root: Tree,
  used: ReadonlySet<DebianPackage>,
  all: readonly DebianPackage[],
  npm: readonly NpmPackage[],
): string {
  const debian = [...used].map((it) => {
    const [text, path] = [copyrightOf(it, all), join(DOCS, it.name, 'copyright')];
    root.write(path, text);
    return [it.name, it.version, `Debian source ${it.source}`, licencesIn(text).join(', ') || `see /${path}`];
  });
  const rows = [...debian, ...npm.map(({ name, version, licence }) => [name, version, 'npm', licence])];
  const lines = [...new Set(rows.map((row) => `${row.join('\t')}\n`))].sort();
  const list = ['package\tversion\torigin\tlicences\n', ...lines].join('');
  root.write(join(DOCS, 'packages.tsv'), list);
  return list;
}
