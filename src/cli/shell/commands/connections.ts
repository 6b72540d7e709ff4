// The words that pick connections, for showing them and for ending them.
import { CONNECTION_KINDS } from '../../../net/applications.ts';
import { PORT, PROTOCOL } from '../../../net/header-fields.ts';
import { Refusal } from '../../../net/refusal.ts';
import {
  CONNECTION_FILTERS,
  CONNECTION_SORTS,
  CONNECTION_STATES,
  TALKER_SORTS,
} from '../../../service/watching/protocol.ts';
import type { ConnectionFilter, ConnectionQuery } from '../../../service/watching/protocol.ts';
import { hint, type Offer, type Reader } from '../reader.ts';

interface Key extends Offer {
  readonly value: string;
  readonly choices?: Iterable<string> | undefined;
}

const CHOICES: Readonly<Record<string, readonly string[]>> = {
  port: [...PORT.names.keys()],
  protocol: [...PROTOCOL.names.keys()],
  application: CONNECTION_KINDS,
  state: CONNECTION_STATES,
};

const FILTERS = Object.entries(CONNECTION_FILTERS).map(([word, [value, help]]): Key => ({
  word,
  value,
  help,
  choices: CHOICES[value],
}));

function readKeys(reader: Reader, keys: readonly Key[]): Record<string, string> {
  const given: Record<string, string> = {};
  for (const { word, value, help, choices = [] } of reader.options(keys))
    given[word] = reader.text(`the ${value}`, () => [
      hint(value, help),
      ...Array.from(choices, (it) => ({ word: it })),
    ]);
  return given;
}

export function readQuery(reader: Reader, report: 'connections' | 'talkers'): ConnectionQuery {
  return readKeys(reader, [
    ...FILTERS,
    {
      word: 'sort',
      value: 'order',
      help: 'What to rank them by',
      choices: report === 'talkers' ? TALKER_SORTS : CONNECTION_SORTS,
    },
    { word: 'limit', value: 'number', help: 'How many to show', choices: ['all'] },
  ]);
}

/** An id, `all`, or keys. */
export function readFilter(reader: Reader): ConnectionFilter {
  if (reader.exactly({ word: 'all', help: 'Every connection, perhaps this one too' })) return {};
  if (/^\d/.test(reader.peek()?.text ?? '')) return { id: reader.text('an id', () => []) };
  reader.offer(() => [hint('id', 'One connection, by its id in "show connections"')]);
  const filter = readKeys(reader, FILTERS);
  if (Object.keys(filter).length > 0) return filter;
  throw new Refusal('the command is incomplete', 'add an id, all, or a key such as host');
}
