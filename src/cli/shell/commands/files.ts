import { readdirSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import type { Config } from '../../../config/schema.ts';
import { load as loadWhole } from '../../../config/load.ts';
import { hasMasks } from '../../../config/secrets.ts';
import { writeYaml } from '../../../config/yaml.ts';
import { errorCode, explain, Refusal } from '../../../net/refusal.ts';
import { printable, quote } from '../../../net/text.ts';
import { reportDiagnostics } from '../../diagnostics.ts';
import { checkMayUseFiles, isConfined } from '../../login/confinement.ts';
import { masksNote } from '../../masks-note.ts';
import { readInput } from '../../read-file.ts';
import type { Command } from '../command.ts';
import { overlay, readFragment } from '../fragment.ts';
import { hint, matching, type Offer, type Reader } from '../reader.ts';

function filesLike(typed: string): Offer[] {
  if (isConfined()) return [];
  const folder = typed.slice(0, typed.lastIndexOf('/') + 1);
  try {
    return readdirSync(folder || '.', { withFileTypes: true })
      .filter(({ name }) => typed !== '' && (typed !== folder || !name.startsWith('.')))
      .map((it) => (it.isDirectory() ? { word: `${folder}${it.name}/`, is: 'stem' } : { word: folder + it.name }));
  } catch {
    return [];
  }
}

export function readFileName(reader: Reader, help = 'A configuration file'): string {
  checkMayUseFiles();
  const path = reader.text('a file', (typed) => [hint('file', help), ...filesLike(typed)]);
  if (path === '-') throw new Refusal('the shell has the standard streams for itself', 'name a file');
  return path;
}

const WAYS = [
  { word: 'merge', help: 'Lay the file, which may be a part, over the candidate' },
  { word: 'override', help: 'Replace the candidate, as without this word' },
];

export const load: Command = {
  word: 'load',
  help: 'Make a file the candidate, or merge it in',
  parse(reader, { session, draft }) {
    reader.offer(() => WAYS);
    const typed = reader.peek()?.text ?? '';
    const isWay = reader.peek(1) !== undefined || matching(typed, WAYS)[0]?.word === typed;
    const way = isWay ? reader.keyword('way to load', WAYS).word : undefined;
    const path = readFileName(reader);
    return {
      async run() {
        const bytes = await session.console.wait(readInput(path));
        if (way === 'merge') {
          const { fragment, diagnostics } = readFragment(bytes, path);
          reportDiagnostics(path, diagnostics);
          overlay(draft, fragment);
        } else {
          const { accepted, diagnostics } = loadWhole(bytes, path);
          reportDiagnostics(path, diagnostics);
          session.editing.reset(session.editing.base, accepted?.config);
        }
        return [`Loaded ${printable(path)} into the candidate.`];
      },
    };
  },
};

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'its folder does not exist',
  EACCES: 'permission is denied',
  EISDIR: 'it is a directory',
  ENOSPC: 'the disk is full',
  EROFS: 'the file system is read-only',
};

export function cannotWrite(path: string, error: unknown): Refusal {
  return new Refusal(`cannot write ${quote(path)}: ${REASONS[errorCode(error) ?? ''] ?? explain(error)}`);
}

export const SECRETS: Offer = {
  word: 'secrets',
  help: 'With the secrets in place of their masks',
  aliases: ['--secrets'],
};

export const save: Command = {
  word: 'save',
  help: 'Write the configuration to a file',
  parse(reader, { session, draft }) {
    const path = readFileName(reader);
    const isCandidate = draft === session.candidate?.draft;
    const source = !isCandidate && reader.exactly(SECRETS) ? 'secrets' : 'revision';
    return {
      async run() {
        const config = isCandidate ? (draft.document as Config) : (await session.call(source, null)).config;
        const written = writeFile(path, writeYaml(config), { mode: 0o600 }).catch((error: unknown) => {
          throw cannotWrite(path, error);
        });
        await session.console.wait(written);
        if (hasMasks(config)) {
          session.console.tell([masksNote(`${session.candidate ? 'run ' : ''}save FILE secrets`)]);
        }
        return [`Saved the ${isCandidate ? 'candidate' : 'running configuration'} to ${path}.`];
      },
    };
  },
};
