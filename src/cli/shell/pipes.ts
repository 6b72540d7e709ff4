// What may follow a command after `|`.
import { Refusal } from '../../net/refusal.ts';
import { quote } from '../../net/text.ts';
import type { Form, Lines } from './command.ts';
import { hint, type Offer, type Reader } from './reader.ts';

export interface Piping {
  form: Form | undefined;
  paged: boolean;
  /** A filter needs all the lines at once. */
  sums: boolean;
  readonly filters: ((lines: Lines) => Lines)[];
}

interface Pipe extends Offer {
  readonly read: (reader: Reader, piping: Piping) => void;
}

const FORMS: readonly (Offer & { readonly word: Form })[] = [
  { word: 'compare', help: 'Show what the candidate changes here' },
  { word: 'json', help: 'Write JSON' },
  { word: 'set', help: 'Write set commands, which paste back', aliases: ['commands'] },
];

function readPattern(reader: Reader): RegExp {
  const text = reader.text('a pattern', () => [hint('pattern', 'A regular expression, in any letter case')]);
  try {
    return new RegExp(text, 'i');
  } catch {
    throw new Refusal(`${quote(text)} is not a regular expression`, 'write \\ before a sign that stands for itself');
  }
}

const keeping =
  (wanted: boolean): Pipe['read'] =>
  (reader, { filters }) => {
    const pattern = readPattern(reader);
    filters.push((lines) => lines.filter((line) => pattern.test(line) === wanted));
  };

const FILTERS: readonly Pipe[] = [
  {
    word: 'count',
    help: 'Count the lines',
    read(_, piping) {
      piping.sums = true;
      piping.filters.push((lines) => [`Count: ${lines.length} lines`]);
    },
  },
  { word: 'except', help: 'Leave out the lines that match a pattern', read: keeping(false) },
  { word: 'match', help: 'Keep the lines that match a pattern', aliases: ['grep'], read: keeping(true) },
  { word: 'no-more', help: 'Do not stop after each screen', read: (_, piping) => (piping.paged = false) },
];

function choose(piping: Piping, form: Form): void {
  if (piping.form !== undefined && piping.form !== form) throw new Refusal(`choose one of ${piping.form} and ${form}`);
  piping.form = form;
}

/** Reads the rest of a command whose action has these `forms`. */
export function readPipes(reader: Reader, forms: readonly Form[] | undefined): Piping {
  const piping: Piping = { form: undefined, paged: true, sums: false, filters: [] };
  for (;;) {
    reader.end();
    if (forms) reader.offer(() => [{ word: '|', help: 'Pipe through a filter', is: 'hint' }]);
    if (!reader.sign('|')) return piping;
    if (!forms) throw new Refusal('this command takes no pipe', 'a name with "|" in it needs quotes');
    const possible = FORMS.filter(({ word }) => forms.includes(word));
    const display: Pipe = {
      word: 'display',
      help: 'Write another form',
      read: () => choose(piping, reader.keyword('form', possible).word),
    };
    const pipes = possible.map((form): Pipe => ({ ...form, read: () => choose(piping, form.word) }));
    reader.keyword('pipe', [...FILTERS, ...pipes, ...(pipes.length > 0 ? [display] : [])]).read(reader, piping);
  }
}
