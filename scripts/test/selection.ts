// Which tests the user asked for, and which suite each belongs to.
import { Command, InvalidArgumentError } from 'commander';
import { existsSync, readdirSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { Refusal } from '../../src/net/refusal.ts';

/** The folders of test/, in the order they run. */
export const SUITES = ['unit', 'packets', 'full-kernel', 'firmware'] as const;
export type Suite = (typeof SUITES)[number];

export interface RunOptions {
  readonly testNamePattern?: readonly string[];
  /** In seconds. */
  readonly timeout?: number;
}

/** The arguments that `npm test` and `npm run test:vm` share. */
export function testCommand(name: string): Command {
  return new Command(name)
    .argument('[files...]', 'test files, or folders of them')
    .option('--test-name-pattern <regexp>', 'run only the tests whose names match', (pattern, earlier?: string[]) => [
      ...(earlier ?? []),
      pattern,
    ])
    .option('--timeout <seconds>', 'stop the virtual machine after this long', parseSeconds);
}

function parseSeconds(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError('Give a whole number of seconds.');
  return Number(text);
}

/** The test files that the paths name, relative to the checkout; with no paths, all those of `otherwise`. */
export function selectFiles(paths: readonly string[], otherwise: readonly Suite[]): string[] {
  const folders = otherwise.map((suite) => join('test', suite)).filter((folder) => existsSync(folder));
  const files = [...new Set((paths.length > 0 ? paths.map(locate) : folders).flatMap(testFilesAt))];
  const stray = files.find((file) => suiteOf(file) === undefined);
  if (stray === undefined) return files;
  throw new Refusal(`${stray} is in no suite`, `tests belong in ${SUITES.map((suite) => `test/${suite}`).join(', ')}`);
}

export function suiteOf(file: string): Suite | undefined {
  return SUITES.find((suite) => file.startsWith(`test/${suite}/`));
}

function locate(path: string): string {
  // npm moves to the package's folder, and notes where the user stood.
  const found = [resolve(process.env.INIT_CWD ?? '.', path), resolve(path)].find((place) => existsSync(place));
  if (found === undefined) throw new Refusal(`there is no test file or folder ${path}`);
  return relative('.', found) || 'test';
}

function testFilesAt(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.test.ts'));
  return names.sort().map((name) => join(path, name));
}
