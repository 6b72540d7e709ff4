// Builds configuration files for tests, and reads back what Weir says of them.
import assert from 'node:assert/strict';
import type { Diagnostic } from '../../src/config/diagnostic.ts';
import { load } from '../../src/config/load.ts';

export type File = string | Buffer;

/** Property tests give the same cases on every run. */
export const SEEDED = { seed: 2718, numRuns: 200 };

export const ROOT = { name: 'all', parent: 'output', rate: '100mbit' };

/** A child of ROOT. */
export const child = (name: string, keys: object = {}) => ({ name, parent: 'all', rate: '1mbit', ...keys });

export const onWan = (classes: readonly object[], sections: object = {}) =>
  JSON.stringify({ version: 1, ...sections, cbq: { wan0: { classes } } });

export const read = (file: File) => load(Buffer.from(file), 'test.yaml');

export const said = ({ message, fix }: Diagnostic) => (fix === undefined ? message : `${message}; ${fix}`);

export const located = (it: Diagnostic) => `${it.line}:${it.column} ${said(it)}`;

/** What a file becomes. It must draw no error. */
export function accept(file: File) {
  const { accepted, diagnostics } = read(file);
  assert.ok(accepted, diagnostics.map(located).join('\n'));
  return { ...accepted, warnings: diagnostics.map(said) };
}

export const classesOf = (file: File) => accept(file).pipeline.policies.flatMap(({ classes }) => classes);

/** The errors of a file, which must be refused. */
export function errorsOf(file: File) {
  const { accepted, diagnostics } = read(file);
  assert.ok(accepted === undefined, 'the file was accepted');
  return diagnostics.filter(({ severity }) => severity === 'error');
}

/** The cause and cure of a file's only error. */
export function onlyError(file: File) {
  const errors = errorsOf(file);
  assert.equal(errors.length, 1, errors.slice(0, 10).map(located).join('\n'));
  return said(errors[0]);
}
