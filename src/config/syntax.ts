// Turns the YAML parser's complaints into causes and cures.
import type { YAMLException } from 'js-yaml';
import { hasOddSpace } from '../net/text.ts';

export class SyntaxFault extends Error {
  constructor(
    message: string,
    readonly offset: number,
    readonly fix?: string,
  ) {
    super(message);
  }
}

const FIX_BY_REASON: readonly (readonly [RegExp, string])[] = [
  [/\btab/, 'indent with spaces'],
  [/indentation/, 'line it up with its neighbours, close any open { or [, and quote a value that holds ": "'],
  [/quoted/, 'close the quote'],
  [/flow collection|found ','/, 'separate entries with one comma, and close every { and ['],
  [/alias|tag/, 'quote a value that starts with * & or !'],
  [/escape/, "put text with a backslash in 'single quotes'"],
  [/non-printable/, 'remove the control character'],
  [/':'|mapping/, 'write each key as "key: value", with a space after the colon'],
  [/document/, 'line it up with its neighbours, and write each key as "key: value"'],
];

/** The parser often stops a line or two after the slip. */
const LINES_SEARCHED = 3;
const LONGEST_LINE_SEARCHED = 1000;

/** The slips that can be seen in one line: where, what, and the cure. */
function slipIn(line: string): readonly [number, string, string] | undefined {
  if (line.startsWith('```')) return [0, 'this is a Markdown code fence', 'remove the line'];
  const bare = line.replace(/(?<=^|[\s[{,:])("(\\.|[^"\\])*"|'[^']*')/g, (it) => '_'.repeat(it.length));
  const code = bare.replace(/(^|\s)#.*/, '');
  const odd = code.split('').findIndex(hasOddSpace);
  if (odd >= 0) return [odd, 'this is a no-break or invisible space', 'retype it as a plain space'];
  const quote = code.search(/(?<=[:,[-] )["']/);
  if (quote >= 0) return [quote, 'this quote is not closed', 'close it'];
  const colon = /^[\s-]*[a-z][\w-]*:(?=[^\s:]+$)/i.exec(code);
  if (colon !== null) return [colon[0].length - 1, 'this colon has no space after it', 'add one'];
  return undefined;
}

export function syntaxFault({ reason, mark }: YAMLException, text: string): SyntaxFault {
  const offset = mark?.position ?? 0;
  let end = text.indexOf('\n', offset);
  if (end < 0) end = text.length;
  for (let searched = 0; searched < LINES_SEARCHED && end > 0 && !/\btab/.test(reason); end--) {
    const start = text.lastIndexOf('\n', end - 1) + 1;
    const line = text.slice(start, Math.min(end, start + LONGEST_LINE_SEARCHED));
    const slip = line.length < LONGEST_LINE_SEARCHED ? slipIn(line) : undefined;
    if (slip !== undefined) return new SyntaxFault(`not valid YAML: ${slip[1]}`, start + slip[0], slip[2]);
    if (!/^\s*(#|$)/.test(line)) searched++;
    end = start;
  }
  return new SyntaxFault(`not valid YAML: ${reason}`, offset, FIX_BY_REASON.find(([it]) => it.test(reason))?.[1]);
}
