// From the bytes of a file to a configuration, with every problem placed by line and column.
import { isRefusal } from '../net/refusal.ts';
import { grouped } from '../net/text.ts';
import { MAX_SHOWN, type Problem } from '../policy/problems.ts';
import { decode } from './decode.ts';
import type { Diagnostic } from './diagnostic.ts';
import { evaluate, type Accepted } from './evaluate.ts';
import { locator } from './locate.ts';
import { parseYaml, SyntaxFault } from './yaml.ts';

export interface Loaded {
  /** None if any diagnostic is an error. */
  readonly accepted: Accepted | undefined;
  readonly diagnostics: readonly Diagnostic[];
}

export type Finding = Omit<Problem, 'inKey'> & { readonly offset: number };

/** Turns offsets into lines and columns, in the order of the text. */
export function place(findings: readonly Finding[], text: string, file: string): Diagnostic[] {
  let [line, lineStart] = [1, 0];
  return findings
    .toSorted((a, b) => a.offset - b.offset)
    .map(({ offset, severity, path, message, fix }) => {
      for (let end = text.indexOf('\n', lineStart); end >= 0 && end < offset; end = text.indexOf('\n', lineStart)) {
        [line, lineStart] = [line + 1, end + 1];
      }
      return { severity, file, line, column: offset - lineStart + 1, path: path.join('.'), message, fix };
    });
}

function locate(problems: readonly Problem[], text: string): Finding[] {
  if (problems.length === 0) return [];
  const offsetOf = locator(text);
  const errorsFirst = problems.toSorted((a, b) => Number(b.severity === 'error') - Number(a.severity === 'error'));
  const findings = errorsFirst.slice(0, MAX_SHOWN).map((it) => ({ ...it, offset: offsetOf(it.path, !!it.inKey) }));
  const next = errorsFirst[MAX_SHOWN];
  if (next === undefined) return findings;
  const message = `${grouped(problems.length - MAX_SHOWN)} more problems are not shown`;
  return [...findings, { severity: next.severity, path: [], message, offset: text.length }];
}

export function load(bytes: Buffer, file: string): Loaded {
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
    const evaluation = evaluate(parseYaml(text));
    accepted = evaluation.accepted;
    findings.push(...locate(evaluation.problems, text));
  } catch (error) {
    if (!(error instanceof SyntaxFault || isRefusal(error))) throw error;
    const offset = error instanceof SyntaxFault ? error.offset : 0;
    findings.push({ severity: 'error', path: [], message: error.message, fix: error.fix, offset });
  }
  return { accepted, diagnostics: place(findings, text, file) };
}
