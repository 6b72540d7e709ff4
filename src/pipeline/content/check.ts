// Refuses the tests that could never match, that would cost too much, or that have a key without effect.
import { Refusal } from '../../net/refusal.ts';
import { grouped } from '../../net/text.ts';
import { bytesOf, patternOf } from './codings.ts';
import { KINDS, sidesOf } from './kinds.ts';
import { CONTENT_LIMITS } from './model.ts';
import type { ContentTest, ContentType, Transport } from './model.ts';
import { compile } from './regex.ts';

export interface ContentFault {
  readonly key: keyof ContentTest;
  readonly message: string;
  readonly fix?: string | undefined;
}

const REMOVE = 'remove it';

export const protocolsOf = (type: ContentType): readonly Transport[] => KINDS[type].transports;

function refusalOf(key: keyof ContentTest, read: () => unknown): ContentFault[] {
  try {
    read();
    return [];
  } catch (error) {
    if (error instanceof Refusal) return [{ key, message: error.message, fix: error.fix }];
    throw error;
  }
}

const REGEX_LIMIT = `${grouped(CONTENT_LIMITS.regexInstructions)} instructions, counted once for each side that is searched`;

function regexSize(test: ContentTest): number {
  const size = compile(test).inst.length * sidesOf(test).length;
  if (size <= CONTENT_LIMITS.regexInstructions) return size;
  throw new Refusal(`the regular expression has more than ${REGEX_LIMIT}`, 'repeat less: x{100} counts x 100 times');
}

function textFaults(test: ContentTest): ContentFault[] {
  const { type, text, coding } = test;
  const { codings } = KINDS[type];
  if (coding !== undefined && !codings.includes(coding)) {
    const fix = codings.length === 0 ? REMOVE : `use one of ${codings.join(', ')}`;
    return [{ key: 'coding', message: `type ${type} has no coding ${coding}`, fix }];
  }
  if (text === '') return [{ key: 'text', message: 'the text is empty' }];
  return refusalOf('text', () => (type === 'regex' ? regexSize(test) : patternOf(test)));
}

function valueFaults({ type, value, valueCoding }: ContentTest): ContentFault[] {
  if (value === undefined)
    return valueCoding === undefined ? [] : [{ key: 'valueCoding', message: 'there is no value', fix: REMOVE }];
  if (!KINDS[type].hasValue) return [{ key: 'value', message: `type ${type} has no value`, fix: REMOVE }];
  if (value === '') return [{ key: 'value', message: 'the value is empty', fix: `${REMOVE}, to take any value` }];
  return refusalOf('value', () => bytesOf(value, valueCoding));
}

function placeFaults(test: ContentTest, isTextGood: boolean): ContentFault[] {
  const { type, offset = 0, end } = test;
  const keys = (['offset', 'end'] as const).filter((key) => test[key] !== undefined);
  if (type !== 'text' && type !== 'regex')
    return keys.map((key) => ({ key, message: `only the types text and regex have an ${key}`, fix: REMOVE }));
  const most = type === 'text' ? CONTENT_LIMITS.sideBytes : CONTENT_LIMITS.regexBytes;
  const message = `type ${type} searches only the first ${grouped(most)} bytes`;
  if (offset >= most) return [{ key: 'offset', message }];
  if (end !== undefined && end > most) return [{ key: 'end', message }];
  if (end !== undefined && end <= offset) return [{ key: 'end', message: `${end} is not after the offset, ${offset}` }];
  const room = (end ?? most) - offset;
  if (type === 'regex' || !isTextGood || patternOf(test).length <= room) return [];
  return [
    { key: end === undefined ? 'offset' : 'end', message: 'the text is longer than the bytes that are searched' },
  ];
}

function sideFaults(test: ContentTest): ContentFault[] {
  if (sidesOf(test).length > 0) return [];
  return [{ key: 'side', message: `type ${test.type} occurs only in requests`, fix: REMOVE }];
}

/** Why a test could never work, or has a key that its type would ignore. */
export function faultsOf(test: ContentTest): ContentFault[] {
  const ofText = textFaults(test);
  return [...ofText, ...valueFaults(test), ...placeFaults(test, ofText.length === 0), ...sideFaults(test)];
}

/** Why tests are too much together. What is wrong with a single one is left to `faultsOf`. */
export function faultOfAll(tests: readonly ContentTest[]): string | undefined {
  const { regexInstructions, patternBytes, placedTexts } = CONTENT_LIMITS;
  const total = { instructions: 0, bytes: 0, placed: 0 };
  for (const test of tests) {
    if (test.type === 'regex') refusalOf('text', () => (total.instructions += regexSize(test)));
    if (total.instructions > regexInstructions) return `the regular expressions together have more than ${REGEX_LIMIT}`;
    total.bytes += Buffer.byteLength(test.text + (test.value ?? ''));
    if (test.type === 'text' && (test.offset !== undefined || test.end !== undefined)) total.placed++;
  }
  if (total.bytes > patternBytes)
    return `the texts and values of contents have ${grouped(total.bytes)} bytes together, and the most is ${grouped(patternBytes)}`;
  if (total.placed > placedTexts)
    return `${grouped(total.placed)} contents of type text have an offset or an end, and the most is ${placedTexts}`;
  return undefined;
}
