// A file that holds a part of a configuration, for `load merge`.
import { schemaUnder, type Words } from '../../config/changes.ts';
import { decode } from '../../config/decode.ts';
import type { Diagnostic } from '../../config/diagnostic.ts';
import { load, place } from '../../config/load.ts';
import { locator } from '../../config/locate.ts';
import { salvage } from '../../config/salvage.ts';
import { configSchema } from '../../config/schema.ts';
import type { Schema } from '../../config/shape.ts';
import { parseYaml, SyntaxFault } from '../../config/yaml.ts';
import { isRefusal } from '../../net/refusal.ts';
import { Problems, TooManyErrors, type Path } from '../../policy/problems.ts';
import { isLeaf, partsOf, type Draft } from './draft.ts';

/** The candidate may have the keys that a fragment lacks. Only an entry's name cannot be done without. */
class FragmentProblems extends Problems {
  override error(path: Path, message: string, fix?: string): void {
    if (!/^the key "(?!name")[^"]*" is missing/.test(message)) super.error(path, message, fix);
  }
}

/** Checks keys and values. How they fit together is checked at the commit. */
export function readFragment(bytes: Buffer, file: string): { fragment: unknown; diagnostics: readonly Diagnostic[] } {
  const problems = new FragmentProblems();
  let [text, fragment]: [string, unknown] = ['', undefined];
  try {
    text = decode(bytes).text;
    fragment = salvage(configSchema, parseYaml(text), [], problems);
  } catch (error) {
    // What is not even YAML is explained as for a whole file.
    if (error instanceof SyntaxFault || isRefusal(error))
      return { fragment, diagnostics: load(bytes, file).diagnostics };
    if (!(error instanceof TooManyErrors)) throw error;
  }
  if (problems.found.length === 0) return { fragment, diagnostics: [] };
  const offsetOf = locator(text);
  const findings = problems.found.map((it) => ({ ...it, offset: offsetOf(it.path, it.inKey === true) }));
  return { fragment, diagnostics: place(findings, text, file) };
}

/** Sets every value of `value`, as its `set` commands would. */
export function overlay(draft: Draft, value: unknown, schema: Schema = configSchema, path: Words = []): void {
  if (isLeaf(schema) || typeof value !== 'object') {
    draft.set(path, value);
    return;
  }
  draft.make(path);
  for (const [word, part] of partsOf(schema, value)) overlay(draft, part, schemaUnder(schema, word), [...path, word]);
}
