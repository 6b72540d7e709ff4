import {
  boolCoreTag,
  CORE_SCHEMA,
  dump,
  floatCoreTag,
  intCoreTag,
  loadAll,
  mergeTag,
  NOT_RESOLVED,
  YAMLException,
  type ScalarTagDefinition,
} from 'js-yaml';
import { grouped } from '../net/text.ts';
import { LIMITS } from '../policy/limits.ts';
import { configSchema } from './schema.ts';
import { isGroup, shapeOf, type Schema } from './shape.ts';
import { SyntaxFault, syntaxFault } from './syntax.ts';

export { SyntaxFault };

/** Leaves as text whatever a conversion would change, so that a class named 007 or 1.10 keeps its name. */
function lossless(tag: ScalarTagDefinition<number> | ScalarTagDefinition<boolean>): ScalarTagDefinition {
  return {
    ...(tag as ScalarTagDefinition),
    resolve: (source, explicit, name) => {
      const value = tag.resolve(source, explicit, name);
      return explicit || (value !== NOT_RESOLVED && String(value) === source) ? value : NOT_RESOLVED;
    },
  };
}

const READING = CORE_SCHEMA.withTags(mergeTag, [intCoreTag, floatCoreTag, boolCoreTag].map(lossless));

const tooManyValues = (): SyntaxFault =>
  new SyntaxFault(`the file holds more than ${grouped(LIMITS.nodes)} keys and values`, 0, 'make it smaller');

/** The parser needs far more memory than the text, so the signs that start a value are counted first. */
function checkWrittenSize(text: string): void {
  if (text.length <= LIMITS.nodes) return;
  const sign = /[,[{]|[-:?]\s/g;
  for (let signs = 0; sign.test(text);) if (++signs > LIMITS.nodes) throw tooManyValues();
}

/** Aliases can make a small file stand for a huge or endless document. */
function checkExpandedSize(document: unknown): void {
  let [nodes, characters] = [0, 0];
  const visit = (node: unknown, depth: number): void => {
    if (++nodes > LIMITS.nodes) throw tooManyValues();
    if (depth > LIMITS.nesting) {
      const fix = 'look for an alias inside its own anchor';
      throw new SyntaxFault(`the file is nested more than ${LIMITS.nesting} deep`, 0, fix);
    }
    if (typeof node === 'string' && (characters += node.length) > LIMITS.fileBytes) {
      throw new SyntaxFault(`its aliases make the file larger than ${LIMITS.fileBytes / 2 ** 20} MiB`, 0, 'use fewer');
    }
    if (Array.isArray(node)) for (const inner of node) visit(inner, depth + 1);
    if (!isGroup(node)) return;
    for (const key of Object.keys(node)) {
      visit(key, depth);
      visit(node[key], depth + 1);
    }
  };
  visit(document, 0);
}

/** A key that is given twice. Reading again with `lastKeyWins` gets past it. */
export class RepeatedKey extends SyntaxFault {}

export function parseYaml(text: string, lastKeyWins = false): unknown {
  checkWrittenSize(text);
  let documents: unknown[];
  try {
    const limits = { maxDepth: LIMITS.nesting, maxTotalMergeKeys: LIMITS.nodes };
    documents = loadAll(text, { schema: READING, json: lastKeyWins, ...limits });
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const offset = error.mark?.position ?? 0;
    if (error.reason.includes('duplicated mapping key')) throw new RepeatedKey('a key is given twice', offset);
    if (error.reason.includes('maxTotalMergeKeys')) throw tooManyValues();
    if (!error.reason.includes('maxDepth')) throw syntaxFault(error, text);
    throw new SyntaxFault(`the file is nested more than ${LIMITS.nesting} deep`, offset);
  }
  const [document, second] = documents.filter((it) => it !== null);
  if (second !== undefined) {
    throw new SyntaxFault('the file holds several YAML documents', text.lastIndexOf('\n---') + 1, 'remove the ---');
  }
  // Without an alias, a short text cannot stand for much.
  if (text.includes('*') || text.length > LIMITS.nodes) checkExpandedSize(document);
  return document;
}

/** `value` with each part as people write it: `20mbit` for 20000000. */
export function spelled(schema: Schema, value: unknown): unknown {
  const shape = shapeOf(schema);
  if (shape.is === 'value') return typeof value === 'number' && shape.kind.spell ? shape.kind.spell(value) : value;
  if (shape.is === 'either') return spelled(isGroup(value) ? shape.group : shape.value, value);
  if (shape.is === 'list') return (value as unknown[]).map((entry) => spelled(shape.entry, entry));
  return Object.fromEntries(
    Object.entries(value as object).map(([key, entry]) => [
      key,
      spelled(shape.is === 'map' ? shape.entry : (shape.keys[key] as Schema), entry),
    ]),
  );
}

/** A configuration, or with its schema a part of one. */
export function writeYaml(value: unknown, schema: Schema = configSchema): string {
  return dump(spelled(schema, value), { lineWidth: -1, noRefs: true, quoteStyle: 'double' });
}
