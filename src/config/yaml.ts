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
import { configSchema, type Config } from './schema.ts';
import { isGroup, shapeOf, type Schema } from './shape.ts';

export class SyntaxFault extends Error {
  constructor(
    message: string,
    readonly offset: number,
    readonly fix?: string,
  ) {
    super(message);
  }
}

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

const SYNTAX_FIXES: readonly (readonly [RegExp, string])[] = [
  [/\btab/, 'indent with spaces'],
  [/duplicated mapping key/, 'remove one of the two'],
  [/indentation/, 'line it up with its neighbours, close any open { or [, and quote a value that holds ": "'],
  [/quoted/, 'close the quote'],
  [/flow collection/, 'separate entries with commas, and close every { and ['],
  [/alias|tag/, 'quote a value that starts with * & or !'],
];

/** Aliases can make a small file stand for a huge or endless document. */
function checkExpandedSize(document: unknown): void {
  let nodes = 0;
  const visit = (node: unknown, depth: number): void => {
    if (++nodes > LIMITS.nodes) throw new SyntaxFault(`the file holds more than ${grouped(LIMITS.nodes)} values`, 0);
    if (depth > LIMITS.nesting) throw new SyntaxFault(`the file is nested more than ${LIMITS.nesting} deep`, 0);
    if (typeof node === 'object' && node !== null) for (const inner of Object.values(node)) visit(inner, depth + 1);
  };
  visit(document, 0);
}

export function parseYaml(text: string): unknown {
  let documents: unknown[];
  try {
    documents = loadAll(text, { schema: READING, maxDepth: LIMITS.nesting, maxTotalMergeKeys: LIMITS.nodes });
  } catch (error) {
    if (!(error instanceof YAMLException)) throw error;
    const fix = SYNTAX_FIXES.find(([pattern]) => pattern.test(error.reason))?.[1];
    throw new SyntaxFault(`not valid YAML: ${error.reason}`, error.mark?.position ?? 0, fix);
  }
  const [document, second] = documents.filter((it) => it !== null);
  if (second !== undefined) {
    throw new SyntaxFault('the file holds several YAML documents', text.lastIndexOf('\n---') + 1, 'remove the ---');
  }
  checkExpandedSize(document);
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

export function writeYaml(config: Config): string {
  return dump(spelled(configSchema, config), { lineWidth: -1, noRefs: true, quoteStyle: 'double' });
}
