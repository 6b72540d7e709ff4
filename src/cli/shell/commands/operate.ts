// The commands of operational mode that ask or tell the gateway something.
import { DSCP, PORT, PROTOCOL } from '../../../net/header-fields.ts';
import { ICMP_TYPES } from '../../../net/icmp-types.ts';
import { Refusal } from '../../../net/refusal.ts';
import { STATES, type Question } from '../../../pipeline/question.ts';
import { author } from '../../author.ts';
import { CLEARED } from '../../views/cleared.ts';
import { drawTrace } from '../../views/trace.ts';
import { jsonLines, quietly, type Command, type Scope } from '../command.ts';
import { hint, type Offer, type Reader } from '../reader.ts';
import { readFilter } from './connections.ts';

const offers = (words: Iterable<string>): Offer[] => Array.from(words, (word) => ({ word }));

const CLEARABLE = [
  { word: 'counters', help: 'Of all classes, of one interface, or of one class' },
  { word: 'connection', aliases: ['connections'], generation: 1, help: 'End connections, and reset both ends of TCP' },
  { word: 'auto-classes', generation: 1, help: 'Remove them, until their next packets' },
] as const;

/** An interface and one of its classes, each if it is given. */
export function readClassPlace(
  reader: Reader,
  { draft }: Scope,
): { interface?: string | undefined; name?: string | undefined } {
  const device = reader.optionalText('an interface', () => [
    hint('interface', 'The interface of the classes'),
    ...offers([...new Set([['cbq'], ['diffserv'], ['bwm', 'ports']].flatMap((it) => draft.wordsUnder(it)))]),
  ]);
  const name =
    device &&
    reader.optionalText('a class', () => [
      hint('class', 'One class there'),
      ...offers(draft.wordsUnder(draft.has(['bwm', 'ports', device]) ? ['bwm', 'rules'] : ['cbq', device, 'classes'])),
    ]);
  return { interface: device, name: name?.normalize('NFC') };
}

export const clear: Command = {
  word: 'clear',
  help: 'Zero counters, end connections or remove auto classes',
  parse(reader, scope) {
    const [{ session }, { word }] = [scope, reader.keyword('thing to clear', CLEARABLE)];
    if (word === 'connection') {
      const filter = readFilter(reader);
      return {
        run: async () => [CLEARED.connections(await session.call('clearConnections', { filter, author: author() }))],
      };
    }
    const place = readClassPlace(reader, scope);
    return word === 'counters'
      ? { run: async () => [CLEARED.counters(await session.call('clearCounters', place))] }
      : { run: async () => [CLEARED.autoClasses(await session.call('clearAutoClasses', place))] };
  },
};

interface Field extends Offer {
  readonly key: keyof Question;
  readonly value: string;
  readonly names?: { keys(): Iterable<string> };
}

const FIELDS: readonly Field[] = [
  { word: 'in', key: 'in', value: 'interface', help: 'The interface that the packet arrives on' },
  { word: 'out', key: 'out', value: 'interface', help: 'The interface that it leaves by' },
  { word: 'src', key: 'src', value: 'address', help: 'Its source, as seen inside NAT' },
  { word: 'dst', key: 'dst', value: 'address', help: 'Its destination, as seen inside NAT' },
  { word: 'protocol', key: 'protocol', value: 'protocol', help: 'Its IP protocol', names: PROTOCOL.names },
  { word: 'src-port', key: 'srcPort', value: 'port', help: 'Its source port', names: PORT.names },
  { word: 'dst-port', key: 'dstPort', value: 'port', help: 'Its destination port', names: PORT.names },
  { word: 'dscp', key: 'dscp', value: 'dscp', help: 'Its DSCP (default: 0)', names: DSCP.names },
  { word: 'tos', key: 'tos', value: 'octet', help: 'The whole ToS octet, in place of dscp' },
  { word: 'vlan', key: 'vlan', value: 'number', help: 'Its VLAN' },
  { word: 'src-mac', key: 'srcMac', value: 'mac', help: 'Its source MAC address' },
  { word: 'dst-mac', key: 'dstMac', value: 'mac', help: 'Its destination MAC address' },
  {
    word: 'icmp-type',
    key: 'icmpType',
    value: 'type',
    help: 'Its kind of ICMP message',
    names: new Set(ICMP_TYPES.map(({ name }) => name)),
    generation: 1,
  },
  {
    word: 'state',
    key: 'state',
    value: 'state',
    help: 'Its place in its connection',
    names: new Set(STATES),
    generation: 1,
  },
  {
    word: 'has',
    key: 'has',
    value: 'filters',
    help: 'The filters whose content or OMPC pattern it has',
    generation: 2,
  },
  { word: 'nat-src', key: 'natSrc', value: 'address', help: 'Its source outside NAT', generation: 2 },
  { word: 'nat-dst', key: 'natDst', value: 'address', help: 'Its destination outside NAT', generation: 2 },
];
const REQUIRED = ['in', 'out', 'src', 'dst', 'protocol'] as const;

export const trace: Command = {
  word: 'trace',
  aliases: ['tr', 'tra', 'trac'],
  help: 'Say which class a packet takes, and why',
  parse(reader, { session, interfaces }) {
    const given: Partial<Record<keyof Question, string>> = {};
    for (const field of reader.options(FIELDS.map((it) => ({ ...it, aliases: [`--${it.word}`] })))) {
      const known = field.value === 'interface' ? interfaces : (field.names?.keys() ?? []);
      given[field.key] = reader.text(`the ${field.value}`, () => [hint(field.value, field.help), ...offers(known)]);
    }
    const missing = REQUIRED.filter((key) => given[key] === undefined);
    if (missing.length > 0) throw new Refusal('the command is incomplete', `add ${missing.join(', ')}`);
    if (given.dscp !== undefined && given.tos !== undefined) throw new Refusal('give dscp or tos, not both');
    const question = given as Question;
    return {
      forms: ['json'],
      async run(form) {
        const result = await session.call('trace', question);
        return form === 'json' ? jsonLines(result) : drawTrace(result, question);
      },
    };
  },
};

export const liveView: Command = {
  word: 'top',
  help: 'Watch the class trees live; q returns',
  parse: (_, { session }) =>
    quietly(async () => {
      const { top } = await import('../../commands/top.ts');
      await session.console.lend(() => top(session.options));
    }),
};
