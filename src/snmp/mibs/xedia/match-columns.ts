// The columns that show a class's match: the ranges, and the obsolete starts and ends.
import { networksOf } from '../../../config/evaluate.ts';
import type { Config } from '../../../config/schema.ts';
import { addressBytes, addressFromBytes } from '../../../kernel/address-bytes.ts';
import { ALL_ADDRESSES, formatAddressRange } from '../../../net/address.ts';
import { DSCP, DSCP_MASK, ECN_BITS, PORT, TOS } from '../../../net/header-fields.ts';
import { looksLikeMac } from '../../../net/mac.ts';
import { parseNumberRange, type NumberKind } from '../../../net/numbers.ts';
import { intersect, range, union, type Range } from '../../../net/ranges.ts';
import { parseProtocol } from '../../../policy/match.ts';
import { looksLikeAddress, parseWithAdvice, refuseName } from '../../../policy/networks.ts';
import { Problems } from '../../../policy/problems.ts';
import type { Items } from '../../../policy/values.ts';
import { SetError, unlessEmpty, withKeys } from '../../engine/edit.ts';
import { noted, type Column } from '../../smi/declare.ts';
import { oneOf, type Syntax } from '../../smi/syntax.ts';
import { derived } from '../../../net/derived.ts';
import type { ClassRow, DraftEntry } from '../../state/classes.ts';
import { column, type OpenClass } from './class-column.ts';
import { tosOctet, xtmAddress, xtmPort, xtmProtocol, xtmRange } from './conventions.ts';
import { changeRange, spellRange, type Vocabulary } from './range.ts';

type Match = NonNullable<DraftEntry['match']>;
type Key = 'src' | 'dst' | 'protocol' | 'src-port' | 'dst-port' | 'tos';
type ClassColumn = Column<ClassRow, OpenClass>;

const spellNumbers = ({ from, to }: Range): string => (from === to ? String(from) : `${from}-${to}`);
const numbers = (kind: NumberKind, any?: RegExp): Vocabulary => ({
  parse: (it) => [parseNumberRange(kind, it)],
  spell: spellNumbers,
  isSymbol: () => false,
  any,
});
const [PORTS, OCTETS] = [numbers(PORT, /^0$/), numbers(TOS)];
const PROTOCOLS: Vocabulary = { ...PORTS, parse: parseProtocol, isSymbol: (it) => parseProtocol(it).length > 1 };

const addressesIn = derived((config: Config): Vocabulary => {
  const networks = networksOf(config);
  return {
    parse: (it) =>
      looksLikeAddress(it)
        ? parseWithAdvice(it)
        : (networks.get(it.normalize('NFC')) ?? refuseName(it, networks, new Problems())),
    spell: formatAddressRange,
    isSymbol: (it) => looksLikeMac(it) || !looksLikeAddress(it),
    any: /^0\.0\.0\.0(-0\.0\.0\.0)?$/,
  };
});

function vocabularyOf(key: Key, config: Config): Vocabulary {
  if (key === 'src' || key === 'dst') return addressesIn(config);
  return key === 'protocol' ? PROTOCOLS : key === 'tos' ? OCTETS : PORTS;
}

function split(written: Items | undefined, config: Config): string[] {
  const parts = (text: string): string[] =>
    text.includes(',') && !networksOf(config).has(text) ? text.split(',') : [text];
  return [written ?? []].flat().flatMap((it) => parts(String(it)).flatMap((part) => part.trim() || []));
}

/** SNMP has no column for codepoints, so they show as the octets that they are under their mask. */
function withOctets(match: Match = {}, config: Config): Match {
  if (match.dscp === undefined || match.tos !== undefined) return match;
  const codepoints = union(split(match.dscp, config).map((it) => parseNumberRange(DSCP, it)));
  const tos = codepoints.map(({ from, to }) => spellNumbers(range(Number(from) << ECN_BITS, Number(to) << ECN_BITS)));
  return withKeys(match, { dscp: undefined, tos, 'tos-mask': DSCP_MASK });
}

const shown = (key: Key, { match = {} }: DraftEntry, config: Config): Match =>
  key === 'tos' ? withOctets(match, config) : match;
const itemsOf = (key: Key, entry: DraftEntry, config: Config): string[] =>
  split(shown(key, entry, config)[key], config);

function setItems(open: OpenClass, key: Key, items: readonly string[]): void {
  if (items.join() === itemsOf(key, open.entry, open.config).join()) return;
  const values = items.map((it) => (/^(0|[1-9]\d*)$/.test(it) ? Number(it) : it));
  const changes = {
    [key]: values.length > 1 ? values : values[0],
    ...(key === 'tos' && items.length === 0 && { 'tos-mask': undefined }),
  };
  open.set('match', unlessEmpty(withKeys(shown(key, open.entry, open.config), changes)), key);
}

const wholeRange = (id: number, name: string, key: Key, what: string): ClassColumn =>
  column(
    id,
    name,
    xtmRange,
    `The ${what} that the class takes: the key match.${key}. Empty for any.`,
    ({ entry }, { host }) => spellRange(itemsOf(key, entry, host.running.config), xtmRange.bounds[1]),
    (open, text) =>
      setItems(open, key, changeRange(itemsOf(key, open.entry, open.config), text, vocabularyOf(key, open.config))),
  );

interface Codec<Written> {
  readonly syntax: Syntax<Written>;
  readonly read: (value: bigint) => Buffer | number;
  readonly write: (value: Written) => bigint;
}

const ADDRESS: Codec<Buffer> = { syntax: xtmAddress, read: addressBytes, write: addressFromBytes };
const OCTET: Codec<Buffer> = { syntax: tosOctet, read: (it) => Buffer.of(Number(it)), write: ([it = 0]) => BigInt(it) };
const whole = (syntax: Syntax<number>): Codec<number> => ({ syntax, read: Number, write: BigInt });
const NONE = range(0);

/** Numbers lie where IPv4 does, so this leaves out only IPv6 and MAC addresses. */
function firstRange(key: Key, entry: DraftEntry, config: Config): Range {
  const items = itemsOf(key, entry, config);
  return items.length === 0
    ? NONE
    : (intersect(union(items.flatMap(vocabularyOf(key, config).parse)), [ALL_ADDRESSES[4]])[0] ?? NONE);
}

function ends<Written>(id: number, name: string, key: Key, { syntax, read, write }: Codec<Written>): ClassColumn[] {
  const end = (at: number, word: string, side: keyof Range): ClassColumn =>
    column(
      at,
      name + word,
      syntax,
      `The ${word.toLowerCase()} of the first range of match.${key}. A SET that changes it makes that the only range, and two zeros clear it.`,
      ({ entry }, { host }) => read(firstRange(key, entry, host.running.config)[side]),
      (open, written) => {
        const [value, was] = [write(written), firstRange(key, open.entry, open.config)];
        if (value === was[side]) return;
        if (side === 'to' && value < was.from)
          throw new SetError('inconsistentValue', 'the end of the range would be before its start');
        const next = side === 'to' ? range(was.from, value) : range(value, value > was.to ? value : was.to);
        setItems(open, key, next.to === 0n ? [] : [vocabularyOf(key, open.config).spell(next)]);
      },
    );
  return noted({ status: 'obsolete' }, end(id, 'Start', 'from'), end(id + 1, 'End', 'to'));
}

const maskOf = ({ match }: DraftEntry, config: Config): number => withOctets(match, config)['tos-mask'] ?? TOS.max;

export const MATCH_COLUMNS: readonly ClassColumn[] = [
  ...ends(3, 'SrcIpAddr', 'src', ADDRESS),
  ...ends(5, 'DestIpAddr', 'dst', ADDRESS),
  ...ends(7, 'Protocol', 'protocol', whole(xtmProtocol)),
  ...ends(9, 'SrcPort', 'src-port', whole(xtmPort)),
  ...ends(11, 'DestPort', 'dst-port', whole(xtmPort)),
  ...ends(41, 'ClassificationTos', 'tos', OCTET),
  column(
    43,
    'ClassificationTosMask',
    tosOctet,
    'The bits of the ToS octet that are compared: the key match.tos-mask. 0 compares none.',
    ({ entry }, { host }) => Buffer.of(maskOf(entry, host.running.config)),
    (open, [mask = 0]) => {
      if (mask === maskOf(open.entry, open.config)) return;
      if (mask === 0)
        open.insist(() => open.entry.match?.tos === undefined, 'a mask of 0 would compare none of the ToS octets');
      const changes =
        mask === 0 ? { tos: undefined, 'tos-mask': undefined } : { 'tos-mask': mask === TOS.max ? undefined : mask };
      open.set('match', unlessEmpty(withKeys(withOctets(open.entry.match, open.config), changes)), 'tos-mask');
    },
  ),
  wholeRange(45, 'SrcIpAddresses', 'src', 'source addresses'),
  wholeRange(46, 'DestIpAddresses', 'dst', 'destination addresses'),
  wholeRange(47, 'Protocols', 'protocol', 'protocols'),
  wholeRange(48, 'SrcPorts', 'src-port', 'source ports'),
  wholeRange(49, 'DestPorts', 'dst-port', 'destination ports'),
  wholeRange(51, 'ClassificationTos', 'tos', 'ToS octets'),
  column(
    54,
    'Operator',
    oneOf('and', 'or'),
    'Whether all conditions must hold, or one: the key match.operator.',
    ({ entry }) => entry.match?.operator ?? 'and',
    (open, operator) =>
      open.set(
        'match',
        unlessEmpty(withKeys(open.entry.match, { operator: operator === 'or' ? operator : undefined })),
        'operator',
      ),
  ),
];
