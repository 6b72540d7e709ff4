// The commands of operational mode that ask or tell the gateway something.
import { DSCP, PORT, PROTOCOL } from '../../../net/header-fields.ts';
import { Refusal } from '../../../net/refusal.ts';
import { count } from '../../../net/text.ts';
import type { Question } from '../../../pipeline/question.ts';
import { drawTrace } from '../../views/trace.ts';
import { jsonLines, quietly, type Command } from '../command.ts';
import { hint, type Offer } from '../reader.ts';

const offers = (words: Iterable<string>): Offer[] => Array.from(words, (word) => ({ word }));

export const clear: Command = {
  word: 'clear',
  help: 'Zero the counters',
  parse(reader, { session, draft }) {
    reader.keyword('thing to clear', [{ word: 'counters', help: 'Of all classes, of one interface, or of one class' }]);
    const device = reader.optionalText('an interface', () => [
      hint('interface', "Only this interface's"),
      ...offers([...new Set(['cbq', 'diffserv'].flatMap((it) => draft.wordsUnder([it])))]),
    ]);
    const name =
      device &&
      reader.optionalText('a class', () => [
        hint('class', "Only this class's"),
        ...offers(draft.wordsUnder(['cbq', device, 'classes'])),
      ]);
    return {
      async run() {
        const { classes } = await session.call('clearCounters', { interface: device, name: name?.normalize('NFC') });
        return [`Cleared the counters of ${count(classes, 'class', 'classes')}.`];
      },
    };
  },
};

interface Field extends Offer {
  readonly key: keyof Question;
  readonly value: string;
  readonly names?: ReadonlyMap<string, unknown>;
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
