// Short ways to import a list and to look at the result.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { evaluate } from '../../src/config/evaluate.ts';
import { load } from '../../src/config/load.ts';
import { EMPTY_CONFIG, type Config } from '../../src/config/schema.ts';
import { importSubscribers, type ImportOptions } from '../../src/config/subscribers/import.ts';
import { onWan, type ClassEntry } from '../support/classes.ts';

export const EXAMPLE = readFileSync('examples/subscribers.csv', 'utf8');
export const OFFICE = load(readFileSync('examples/cbq.yaml'), 'cbq.yaml').accepted!.config;
export const HEADER = 'name,parent,addresses,down,up,down-max,up-max\n';

export const line = (...more: ClassEntry[]): Config =>
  evaluate(
    onWan([
      { name: 'upload', parent: 'output', rate: '1gbit' },
      { name: 'download', parent: 'input', rate: '1gbit' },
      ...more,
    ]),
  ).accepted!.config;

export function attempt(text: string | Buffer, running = line(), options: ImportOptions = {}) {
  const { config, diagnostics } = importSubscribers(Buffer.from(text), 'list.csv', running, options);
  const said = diagnostics.map((it) => `${it.line}:${it.column}: ${it.severity}: ${it.message}; ${it.fix ?? ''}`);
  return { config, said };
}

export function imported(text: string | Buffer, running = line(), options: ImportOptions = {}): Config {
  const { config, said } = attempt(text, running, options);
  assert.ok(config, said.join('\n'));
  return config;
}

export const afresh = (text: string | Buffer) => imported(text, EMPTY_CONFIG, { interface: 'wan0' });
export const classesOf = (config: Config) => config.cbq!.wan0.classes!;
export const namesOf = (config: Config) => classesOf(config).map(({ name }) => name);
export const classOf = (config: Config, name: string) => classesOf(config).find((it) => it.name === name)!;

/** The import says just these things, in this order. */
export function assertSays({ said }: { said: string[] }, ...patterns: RegExp[]): void {
  assert.equal(said.length, patterns.length, said.join('\n'));
  patterns.forEach((pattern, at) => assert.match(said[at], pattern));
}
