// From the bytes of a file to a configuration, with every problem placed by line and column.
import { isRefusal } from '../net/refusal.ts';
import { count, quote } from '../net/text.ts';
import { MAX_SHOWN, type Problem } from '../policy/problems.ts';
import { decode } from './decode.ts';
import type { Diagnostic } from './diagnostic.ts';
import { evaluate, type Accepted, type Reveal } from './evaluate.ts';
import type { LastFile } from './last-file.ts';
import { locator, repeatedKeys } from './locate.ts';
import { parseYaml, RepeatedKey, SyntaxFault } from './yaml.ts';

export interface Loaded {
  /** None if any diagnostic is an error. */
  readonly accepted: Accepted | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

export type Finding = Omit<Problem, 'inKey'> & { readonly offset: number };

const NEWLINE = 0x0a;
/** A character such as an emoji takes two units of a string, and one column. */
const isSecondHalf = (unit: number): boolean => unit >= 0xdc00 && unit <= 0xdfff;

/** Turns offsets into lines and columns, in the order of the text. */
export function place(findings: readonly Finding[], text: string, file: string): Diagnostic[] {
  let [line, column, at] = [1, 1, 0];
  return findings
    .toSorted((a, b) => a.offset - b.offset)
    .map(({ offset, severity, path, message, fix }) => {
      for (; at < offset; at++) {
        const unit = text.charCodeAt(at);
        if (unit === NEWLINE) [line, column] = [line + 1, 1];
        else if (!isSecondHalf(unit)) column++;
      }
      return { severity, file, line, column, path: path.join('.'), message, fix };
    });
}

function locate(problems: readonly Problem[], text: string): Finding[] {
  if (problems.length === 0) return [];
  const offsetOf = locator(text);
  let warnings = 0;
  const shown = problems.filter(({ severity }) => severity === 'error' || ++warnings <= MAX_SHOWN);
  // A problem of the whole check comes last.
  const findings = shown.map((it) => {
    const isLast = it.severity === 'warning' && it.path.length === 0;
    return { ...it, offset: isLast ? text.length : offsetOf(it.path, it.inKey === true) };
  });
  if (shown.length === problems.length) return findings;
  const message = `${count(problems.length - shown.length, 'more warning')} not shown`;
  return [...findings, { severity: 'warning', path: [], message, offset: text.length }];
}

/** Repeated keys are errors, but need not hide the others. */
function readDocument(text: string): { document: unknown; repeats: Finding[] } {
  try {
    return { document: parseYaml(text), repeats: [] };
  } catch (error) {
    if (!(error instanceof RepeatedKey)) throw error;
    const repeats = repeatedKeys(text)
      .slice(0, MAX_SHOWN)
      .map(({ key, offset }): Finding => {
        const fix = key === 'name' ? 'start each entry with "- "' : 'remove one, or merge the two';
        return { severity: 'error', path: [], message: `the key ${quote(key)} is given twice`, fix, offset };
      });
    if (repeats.length === 0) throw error;
    return { document: parseYaml(text, true), repeats };
  }
}

export function load(bytes: Buffer, file: string, last?: LastFile, reveal?: Reveal): Loaded {
  let text = '';
  const findings: Finding[] = [];
  let accepted: Accepted | undefined;
  try {
    const decoded = decode(bytes);
    text = decoded.text;
    if (decoded.guessed) {
      const message = 'the file is not UTF-8, and was read as Windows-1252';
      const offset = text.search(/\P{ASCII}/u);
      findings.push({ severity: 'warning', path: [], message, fix: 'save it as UTF-8 if names look wrong', offset });
    }
    const { document, repeats } = readDocument(text);
    const recalled = last?.recall(document);
    const evaluation = evaluate(recalled?.known ?? document, reveal);
    if (repeats.length === 0) accepted = evaluation.accepted;
    if (accepted) recalled?.remember(accepted.config);
    findings.push(...repeats, ...locate(evaluation.problems, text));
  } catch (error) {
    if (!(error instanceof SyntaxFault || isRefusal(error))) throw error;
    const offset = error instanceof SyntaxFault ? error.offset : 0;
    findings.push({ severity: 'error', path: [], message: error.message, fix: error.fix, offset });
  }
  return { accepted, diagnostics: place(findings, text, file) };
}
