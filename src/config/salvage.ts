// Explains why a document fails its schema, and keeps the parts that are sound for the later checks.
import * as z from 'zod';
import { closest, grouped, quote } from '../net/text.ts';
import type { Path, Problems } from '../policy/problems.ts';
import { describeShape } from '../policy/values.ts';
import { CONFIG_VERSION, UNSUPPORTED_KEYS } from './schema.ts';
import { isGroup, isOptional, shapeOf, type Schema } from './shape.ts';

/** What other shapers call Weir's keys. */
const SYNONYMS = new Map([
  ['ceil', 'max-rate'],
  ['ceiling', 'max-rate'],
  ['max', 'max-rate'],
  ['bandwidth', 'rate'],
  ['prio', 'priority'],
  ['proto', 'protocol'],
  ['source', 'src'],
  ['destination', 'dst'],
  ['port', 'dst-port'],
  ['dport', 'dst-port'],
  ['sport', 'src-port'],
  ['qdisc', 'queue'],
]);

function parseValue(schema: Schema, value: unknown, report: (message: string, fix?: string) => void): unknown {
  const result = z.safeParse(schema, value);
  for (const issue of result.error?.issues ?? []) {
    report(issue.message, issue.code === 'custom' ? (issue.params?.fix as string | undefined) : undefined);
  }
  return result.data;
}

/** Reports a key that does not belong, and returns the key that it was probably meant to be. */
function reportUnknown(key: string, keys: Record<string, Schema>, path: Path, problems: Problems): string | undefined {
  const holder = (path.findLast((step) => typeof step === 'string') ?? '').toLowerCase();
  const where = [...path, key];
  if (UNSUPPORTED_KEYS[holder]?.includes(key.toLowerCase())) {
    problems.errorInKey(where, `this release does not support ${quote(key)}`, 'remove it');
    return undefined;
  }
  const known = Object.keys(keys);
  const guess = known.find((word) => word === SYNONYMS.get(key.toLowerCase())) ?? closest(key, known);
  const inner = Object.entries(keys).find(([, schema]) => {
    const shape = shapeOf(schema);
    return shape.is === 'group' && Object.hasOwn(shape.keys, key);
  });
  let fix = `the keys here are ${known.join(', ')}`;
  if (inner !== undefined) fix = `it belongs under ${inner[0]}`;
  else if (/^[\w-]+:/.test(key)) fix = 'put a space after the colon';
  else if (/^\d/.test(key)) fix = 'inside { }, a value with commas needs quotes or [ ]';
  else if (guess !== undefined) fix = `did you mean ${quote(guess)}?`;
  problems.errorInKey(where, `unknown key ${quote(key)}`, fix);
  return inner === undefined ? guess : undefined;
}

function salvageGroup(keys: Record<string, Schema>, group: object, path: Path, problems: Problems): object {
  const kept: Record<string, unknown> = {};
  const present = new Set<string | undefined>();
  for (const [written, value] of Object.entries(group)) {
    const key = written.toLowerCase();
    const schema = Object.hasOwn(keys, key) ? keys[key] : undefined;
    if (schema === undefined) {
      present.add(reportUnknown(written, keys, path, problems));
      problems.markDamaged(kept);
    } else if (Object.hasOwn(kept, key)) {
      problems.errorInKey([...path, written], `the key ${quote(key)} is given twice`, 'remove one');
    } else {
      present.add(key);
      kept[key] = salvage(schema, value, [...path, written], problems);
      if (kept[key] === undefined) problems.markDamaged(kept);
    }
  }
  for (const [key, schema] of Object.entries(keys)) {
    if (isOptional(schema) || present.has(key)) continue;
    const shape = shapeOf(schema);
    const hint = shape.is === 'value' ? ` with ${shape.kind.hint}` : '';
    const fix = key === 'version' ? `start the file with "version: ${CONFIG_VERSION}"` : `add it${hint}`;
    problems.error(path, `the key ${quote(key)} is missing`, fix);
  }
  return kept;
}

/**
 * Returns `value` parsed, with nothing in place of each faulty part. Keys may be in any letter case, and a section
 * with nothing under it is empty.
 */
export function salvage(schema: Schema, value: unknown, path: Path, problems: Problems): unknown {
  const shape = shapeOf(schema);
  if (shape.is === 'either') return salvage(isGroup(value) ? shape.group : shape.value, value, path, problems);
  if (shape.is === 'value') return parseValue(shape.schema, value, (...found) => problems.error(path, ...found));

  if (shape.is === 'list') {
    const list = value ?? [];
    if (!Array.isArray(list)) {
      problems.error(path, `expected a list, found ${describeShape(value)}`, 'start each entry with "- "');
    } else if (list.length > shape.most) {
      const key = String(path.at(-1));
      problems.errorInKey(path, `${key} has ${grouped(list.length)} entries; the limit is ${grouped(shape.most)}`);
    } else {
      return list.map((entry, index) => salvage(shape.entry, entry, [...path, index], problems));
    }
    return undefined;
  }

  const group = value ?? {};
  if (!isGroup(group)) {
    const keys = shape.is === 'group' ? `the keys here are ${Object.keys(shape.keys).join(', ')}` : undefined;
    problems.error(path, `expected keys with values, found ${describeShape(value)}`, keys);
    return undefined;
  }
  if (shape.is === 'group') return salvageGroup(shape.keys, group, path, problems);
  return Object.fromEntries(
    Object.entries(group).map(([key, entry]) => {
      parseValue(shape.key, key, (...found) => problems.errorInKey([...path, key], ...found));
      return [key, salvage(shape.entry, entry, [...path, key], problems)];
    }),
  );
}
